"""One run's people in continuous space.

They are stepped ahead of the engine, as far as nobody's health changes. The engine then catches up, and
what was caught in the last step starts with the next.
"""

import math
from collections.abc import Sequence

import numpy as np

from epitown.core.clock import DAY
from epitown.core.jit import Array
from epitown.core.random import Key, generator, stream
from epitown.engine.continuous import state as parts
from epitown.engine.continuous.state import Crowd, Nearness, Round, Touch
from epitown.engine.continuous.step import log_caught, roam
from epitown.engine.kernels.beds import confirm_tested
from epitown.engine.kernels.progression import start_cases
from epitown.engine.kernels.state import RunContext, RunState
from epitown.engine.model import Model
from epitown.engine.transmission import route_codes
from epitown.mobility.continuous.walks import turns_of
from epitown.mobility.geometry import Geometry, new_bodies, new_grid
from epitown.policy.effects import Patrol
from epitown.policy.rules import ActiveEffect, Rules
from epitown.policy.surveillance import SurveillanceRecords, TestResults
from epitown.world.model import NOWHERE

FRAME_MINUTES, MOST_FILMED = 10, 600
FRAME = np.dtype(
    [("minute", "i2"), ("person", "i4"), ("x", "f4"), ("y", "f4"), ("floor", "i2"), ("state", "u1")]
)
_UNIT_TURN_DEGREES = 10


class Space:
    def __init__(self, model: Model, geometry: Geometry, key: Key, variants: int) -> None:
        people, self._geometry, self._key = len(model.risk), geometry, key
        self.mover, self._step = geometry.mover(stream(key, "mover")), model.clock.step_minutes
        self._has_other_routes = bool(set(model.routes.in_use()) - {"proximity", "surfaces"})
        # It divides an hour, so that a run which is stopped on the hour is no other for it.
        self._every = max(
            math.gcd(60 // self._step, most) for most in range(1, max(FRAME_MINUTES // self._step, 1) + 1)
        )
        own, caught = np.zeros(people, parts.PERSON), np.zeros(people, parts.CAUGHT)
        caught["luck"] = 1
        self._units = np.empty(0, parts.UNIT)
        self.crowd = Crowd(
            bodies=new_bodies(people),
            grid=new_grid(geometry.bounds, geometry.floors, people),
            own=own,
            sources=np.empty(people, np.int32),
            open=np.empty(people, np.int32),
            caught=caught,
            newly_caught=np.empty(people, np.int32),
            counts=np.zeros(1, parts.COUNTS),
            transmissibility=model.transmissibility * float(model.weather.factor.max()),
            nearness=_nearness(model, geometry, key),
            touch=_touch(model, geometry, key, variants),
            round=self._round(None, False),
        )
        self.frames: list[Array] = []

    def open_day(self, rules: Rules, active_effects: Sequence[ActiveEffect]) -> None:
        patrol = next((one for one, _, _ in active_effects if isinstance(one, Patrol)), None)
        self.crowd = self.crowd._replace(round=self._round(patrol, bool(rules.borders.bans)))

    def close_day(self, health: RunState, surveillance: SurveillanceRecords, day: int) -> None:
        surveillance.counts["tests"][day] += self.crowd.counts[0]["tests"]
        self.crowd.counts["tests"] = 0
        if len(found := np.flatnonzero(self.crowd.round.positives)):
            confirm_tested(health, found, day)
            surveillance.results_due[day + 1].append(TestResults(found, *[np.ones(len(found), bool)] * 2))

    def can_infect(self) -> bool:
        """Whether it can even while nobody is infected."""
        return bool(self.crowd.counts[0]["caught"] or len(self.crowd.touch.patches) or self._has_other_routes)

    def start_caught(self, setting: RunContext, rules: Rules, health: RunState, tick: int) -> None:
        if self.crowd.counts[0]["caught"]:
            first = int(health.filled[0]["infections"])
            log_caught(setting, health, self.crowd, tick)
            start_cases(setting, rules, health, first, tick, tick)

    def go_ahead(
        self, setting: RunContext, rules: Rules, health: RunState, ticks: range, is_filming: bool
    ) -> int:
        """Returns the tick that the engine must now reach."""
        every, until = self._every, ticks.stop
        # What other routes do to people is only seen at a stop.
        if is_filming or self._has_other_routes:
            until = min(until, (ticks.start // every + 1) * every)
        tick = roam(setting, rules, health, self.crowd, self.mover, ticks.start, until)
        if is_filming and tick % every == 0:
            if not self.frames:
                order = generator("filmed").permutation(len(self.crowd.bodies))
                self._filmed = np.sort(order[np.diff(setting.plans.first)[order] > 0][:MOST_FILMED])
            people = self._filmed[self.crowd.bodies["place"][self._filmed] != NOWHERE]
            frame = np.empty(len(people), FRAME)
            frame["minute"], frame["person"] = (tick * self._step - 1) % DAY + 1, people
            frame["state"] = health.state[people]
            for name in ("x", "y", "floor"):
                frame[name] = self.crowd.bodies[name][people]
            self.frames.append(frame)
        return tick

    def _round(self, patrol: Patrol | None, keeps_to_zones: bool) -> Round:
        geometry, speed = self._geometry, patrol and patrol.speed_m_per_day
        step_m = speed * self._step / DAY if speed else geometry.metres_per_step
        turns = turns_of(_UNIT_TURN_DEGREES, step_m)
        if patrol is None:
            nobody, none = np.empty(0, bool), np.empty(0, np.int64)
            terms = 0.0, turns, 0.0, self._key
            return Round(self._units[:0], np.empty((0, 4)), none, *terms, nobody, none, nobody, nobody)
        zones = geometry.bounds[geometry.bounds[:, 2] > geometry.bounds[:, 0]]
        beats = zones[np.arange(len(patrol.stock)) % len(zones)]
        if len(self._units) != len(beats):
            self._units = np.zeros(len(beats), parts.UNIT)
            angle = generator(self._key, "units").uniform(0, 2 * np.pi, len(beats))
            self._units["x"], self._units["dx"], self._units["dy"] = np.nan, np.cos(angle), np.sin(angle)
        units, middles = self._units, (beats[:, :2] + beats[:, 2:]) / 2
        if not keeps_to_zones:
            beats[:] = *zones[:, :2].min(axis=0), *zones[:, 2:].max(axis=0)
        at = np.column_stack([units["x"], units["y"]])
        is_stray = ~((beats[:, :2] <= at) & (at < beats[:, 2:])).all(axis=1)
        units["x"][is_stray], units["y"][is_stray] = middles[is_stray].T
        return Round(
            units,
            beats,
            patrol.stock,
            step_m,
            turns,
            float(patrol.within_m),
            stream(self._key, "units"),
            np.asarray(patrol.people),
            patrol.tested_in,
            patrol.is_held,
            np.zeros(len(patrol.is_held), bool),
        )


def _nearness(model: Model, geometry: Geometry, key: Key) -> Nearness:
    route, terms = model.routes.proximity, (0.0, 0.0, 0.0)
    if route:
        per_step = route.contacts_per_hour * model.clock.step_minutes / 60
        terms = per_step, float(route.within_m), float(route.full_within_m or route.within_m)
    code, key = route_codes(model).get("proximity", 0), stream(key, "route", "proximity")
    return Nearness(code, key, *terms, geometry.walls, geometry.first_wall, geometry.steers)


def _touch(model: Model, geometry: Geometry, key: Key, variants: int) -> Touch:
    route, terms, days = model.routes.surfaces, (0.0, 0.0, 0.0), model.clock.step_minutes / DAY
    bounds = geometry.bounds if route else geometry.bounds[:0]
    tilings = np.zeros(len(bounds), parts.TILING)
    tilings["west"], tilings["south"] = bounds[:, :2].T
    tilings["columns"], tilings["rows"] = (bounds[:, 2:] - bounds[:, :2]).T + 1
    sizes = tilings["columns"].astype(np.int64) * tilings["rows"]
    tilings["first"] = np.cumsum(sizes) - sizes
    if route:
        terms = 24 * route.contacts_per_hour * days, route.release_per_day * days, route.decay_per_day * days
    code, key = route_codes(model).get("surfaces", 0), stream(key, "route", "surfaces")
    return Touch(code, key, *terms, tilings, np.zeros(sizes.sum() * variants, parts.PATCH))
