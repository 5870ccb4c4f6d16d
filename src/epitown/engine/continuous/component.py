"""One run's people in continuous space.

They are stepped ahead of the engine for as long as nobody's health changes. The engine then catches up, and
what was caught in the last step starts with the next.
"""

import math
from collections.abc import Iterator

import numpy as np

from epitown.core.jit import Array
from epitown.core.random import stream
from epitown.disease.course import SUSCEPTIBLE, infected_states
from epitown.engine.continuous.film import FRAME_MINUTES, Film
from epitown.engine.continuous.fomites import fomite_params
from epitown.engine.continuous.mobile_testing import Fleet
from epitown.engine.continuous.proximity import proximity_params
from epitown.engine.continuous.state import COUNTERS, HEALTH, NO_PENDING_DRAW, PENDING_INFECTION, SpatialState
from epitown.engine.continuous.step import log_pending_infections, walk_ahead
from epitown.engine.kernels.beds import confirm_all
from epitown.engine.kernels.progression import start_cases
from epitown.engine.run import Component, Run, Table
from epitown.mobility.geometry import new_bodies, new_grid
from epitown.policy.effects import MobileTesting
from epitown.policy.surveillance import TestResults
from epitown.results.folder import POSITIONS


class ContinuousSpace(Component):
    """It must be the last component, since its `next_stop` does the walking up to that stop."""

    @classmethod
    def is_needed(cls, run: Run) -> bool:
        return run.town.geometry is not None

    def __init__(self, run: Run) -> None:
        model = run.model
        key = run.spec.key
        geometry = model.town.geometry
        assert geometry
        routes = model.routes.in_use()
        mechanisms = {
            name: route.build(model.town) for name, route in routes.items() if route.needs_positions
        }
        self._has_other_routes = len(mechanisms) < len(routes)
        self._ticks_per_frame = _ticks_per_frame(model.clock.step_minutes)
        self._fleet = Fleet(geometry, key, model.clock.step_minutes)
        self._film = Film()
        self._is_at_rest = False
        self.mover = geometry.new_mover(stream(key, "mover"))
        self.space = SpatialState(
            bodies=new_bodies(run.people),
            grid=new_grid(geometry.bounds, geometry.floors, run.people),
            health=np.zeros(run.people, HEALTH),
            infectious=np.empty(run.people, np.int32),
            susceptible=np.empty(run.people, np.int32),
            pending=np.zeros(run.people, PENDING_INFECTION),
            newly_infected=np.empty(run.people, np.int32),
            counters=np.zeros(1, COUNTERS),
            transmissibility=model.peak_transmissibility,
            proximity=proximity_params(model, geometry, mechanisms, key),
            fomites=fomite_params(model, geometry, mechanisms, key),
            test_units=self._fleet.off_duty(),
        )
        self.space.pending["acceptance_draw"] = NO_PENDING_DRAW

    def start_day(self, run: Run, day: int) -> None:
        test_units = self._fleet.off_duty()
        for active in run.authority.active_effects:
            if isinstance(active.effect, MobileTesting):
                test_units = self._fleet.on_duty(active.effect, keeps_to_zones=bool(run.rules.borders.bans))
                break
        self.space = self.space._replace(test_units=test_units)
        self._is_at_rest = not self._do_positions_matter(run, day)

    def next_stop(self, run: Run, until: int) -> int:
        if self._is_at_rest:
            return until
        self._start_pending_cases(run)
        is_filming = run.day == run.spec.replay_day
        # What other routes do to people is seen only at a stop.
        if is_filming or self._has_other_routes:
            until = min(until, run.next_multiple(self._ticks_per_frame))
        stop = walk_ahead(run.context, run.rules, run.state, self.space, self.mover, run.tick, until)
        if is_filming and stop % self._ticks_per_frame == 0:
            self._film.add_frame(run, self.space.bodies, stop)
        return stop

    def end_day(self, run: Run, day: int) -> None:
        """Hands the mobile units' tests to surveillance."""
        surveillance = run.authority.surveillance
        surveillance.counts["tests"][day] += self.space.counters[0]["tests"]
        self.space.counters["tests"] = 0
        cases = np.flatnonzero(self.space.test_units.is_found_today)
        if len(cases):
            confirm_all(run.state, cases, day)
            surveillance.results_due[day + 1].append(TestResults.true_positives(cases))

    def positions(self) -> Array:
        return self.space.bodies

    def tables(self, run: Run) -> Iterator[Table]:
        if self._film.frames:
            yield POSITIONS, self._film.columns(run)

    def _start_pending_cases(self, run: Run) -> None:
        if self.space.counters[0]["newly_infected"]:
            run.make_room()
            first_row = len(run.infections)
            log_pending_infections(run.context, run.state, self.space, run.tick)
            start_cases(run.context, run.rules, run.state, first_row, run.tick, run.tick)

    def _do_positions_matter(self, run: Run, day: int) -> bool:
        """Whether anything that is left of the run can depend on where people stand."""
        if day <= (run.spec.replay_day or 0) or run.has_reinfection:
            return True
        if any(component.may_introduce_cases(day) for component in run.components):
            return True
        if any(compiled.scheduled.policy._acts_on_positions for compiled in run.spec.strategy):
            return True
        people_by_state = run.state.prevalence.sum(axis=0)
        if not people_by_state[SUSCEPTIBLE]:
            return False
        is_infected_state = infected_states(run.model.course)
        has_cases = people_by_state[is_infected_state].any() or self.space.counters[0]["newly_infected"]
        may_linger = len(self.space.fomites.patches) or self._has_other_routes
        return bool(has_cases or may_linger)


def _ticks_per_frame(step_minutes: int) -> int:
    """The most within FRAME_MINUTES that divides an hour, so that stopping on the hour adds no stop."""
    most = max(FRAME_MINUTES // step_minutes, 1)
    return max(math.gcd(60 // step_minutes, ticks) for ticks in range(1, most + 1))
