"""Mobile units that roam the plane, and test whoever comes near."""

import numpy as np

from epitown.core.clock import DAY
from epitown.core.jit import Array, inline, wide
from epitown.core.random import Key, below, derive, generator, stream
from epitown.disease.course import is_final
from epitown.engine.continuous.state import UNIT, MobileTestUnits, SpatialState
from epitown.engine.kernels.state import RunContext, RunState
from epitown.mobility.continuous.walks.walkers import heading_changes, random_walk_step
from epitown.mobility.geometry import Geometry, find_near
from epitown.policy.effects import MobileTesting

_TURN_DEGREES = 10


class Fleet:
    """One run's units. They stay where they are from one day to the next."""

    def __init__(self, geometry: Geometry, key: Key, step_minutes: int) -> None:
        self._geometry = geometry
        self._key = key
        self._step_minutes = step_minutes
        self._units = np.empty(0, UNIT)

    def off_duty(self) -> MobileTestUnits:
        nobody = np.empty(0, bool)
        no_counts = np.empty(0, np.int64)
        return MobileTestUnits(
            units=self._units[:0],
            bounds=np.empty((0, 4)),
            stock=no_counts,
            step_m=0.0,
            turns=np.empty((0, 2)),
            within_m=0.0,
            key=self._key,
            is_eligible=nobody,
            tested_in=no_counts,
            is_held=nobody,
            is_found_today=nobody,
        )

    def on_duty(self, patrol: MobileTesting, keeps_to_zones: bool) -> MobileTestUnits:
        """The units for one day. They are shared out among the zones."""
        step_m = self._geometry.metres_per_step
        if patrol.speed_m_per_day:
            step_m = patrol.speed_m_per_day * self._step_minutes / DAY
        places = self._geometry.bounds
        zones = places[places[:, 2] > places[:, 0]]  # homes are points
        home_zones = zones[np.arange(len(patrol.stock)) % len(zones)]
        bounds = home_zones.copy()
        if not keeps_to_zones:
            bounds[:, :2] = zones[:, :2].min(axis=0)
            bounds[:, 2:] = zones[:, 2:].max(axis=0)
        self._put_within(bounds, home_zones)
        return MobileTestUnits(
            units=self._units,
            bounds=bounds,
            stock=patrol.stock,
            step_m=step_m,
            turns=heading_changes(_TURN_DEGREES, step_m),
            within_m=float(patrol.within_m),
            key=stream(self._key, "units"),
            is_eligible=np.asarray(patrol.people),
            tested_in=patrol.tested_in,
            is_held=patrol.is_held,
            is_found_today=np.zeros(len(patrol.is_held), bool),
        )

    def _put_within(self, bounds: Array, home_zones: Array) -> None:
        """A unit that is new, or out of its bounds, starts from the middle of its zone."""
        if len(self._units) != len(bounds):
            heading = generator(self._key, "units").uniform(0, 2 * np.pi, len(bounds))
            self._units = np.zeros(len(bounds), UNIT)
            self._units["x"] = np.nan
            self._units["dx"] = np.cos(heading)
            self._units["dy"] = np.sin(heading)
        position = np.column_stack([self._units["x"], self._units["y"]])
        is_within = ((bounds[:, :2] <= position) & (position < bounds[:, 2:])).all(axis=1)
        middle = (home_zones[:, :2] + home_zones[:, 2:]) / 2
        self._units["x"][~is_within] = middle[~is_within, 0]
        self._units["y"][~is_within] = middle[~is_within, 1]


@inline
def step_test_units(context: RunContext, state: RunState, space: SpatialState, tick: int) -> None:
    """Each unit takes a step, and tests those near it: everyone once, and again after each infection."""
    fleet = space.test_units
    counters = space.counters[0]
    for i in range(len(fleet.units)):
        unit = fleet.units[i]
        turn = fleet.turns[below(derive(fleet.key, tick), i, len(fleet.turns))]
        random_walk_step(unit, unit, turn, fleet.step_m, fleet.bounds[i])
        count = find_near(space.grid, space.bodies, unit["x"], unit["y"], 0, fleet.within_m)
        for person in space.grid.found[:count]:
            episode = state.case_record[person]["episodes"] + 1
            if not (fleet.stock[i] and fleet.is_eligible[person]) or fleet.tested_in[person] == episode:
                continue
            fleet.tested_in[person] = episode
            fleet.stock[i] -= 1
            counters["tests"] += 1
            if not is_final(context.course, wide(state.disease_state[person])):
                fleet.is_found_today[person] = True
                fleet.is_held[person] = True
                # They are sent home with the next step.
                space.health[person]["steady_until"] = 0
                counters["next_change"] = 0
