"""A scenario laid out for a town of individuals."""

import functools
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from epitown.behaviour import opinion_model
from epitown.core.clock import Clock
from epitown.core.jit import Array
from epitown.core.random import stream
from epitown.disease.course import compile_course
from epitown.disease.profile import mix_of, profile
from epitown.disease.risk import classify
from epitown.engine import tables
from epitown.engine.inpatients import NO_WARDS
from epitown.engine.model import Model
from epitown.engine.outbreak import InitialConditions
from epitown.engine.r0 import Solution, solve
from epitown.engine.run import Run
from epitown.mobility.plans import planned_minutes
from epitown.mobility.town import Town
from epitown.policy.runtime.strategy import Strategy, compile_strategy
from epitown.results.folder import (
    AGES,
    DAILY,
    HOSPITALS,
    INFECTIONS,
    LOADS,
    NEEDS,
    OPINIONS,
    POLICIES,
    POSITIONS,
)
from epitown.scenario.plugins import name_of
from epitown.scenario.schema import Scenario, strategies, world_seed
from epitown.transmission.season import Weather, steady
from epitown.world.model import World
from epitown.world.tables import people_table

T = TypeVar("T")


class Study(NamedTuple):
    """A scenario laid out for its town."""

    model: Model
    start: InitialConditions
    strategies: dict[str, Strategy]
    seed: int
    age_groups: list[str]
    replay_day: int

    def simulation(self, strategy: str, run: int) -> Run:
        # The key leaves the strategy out, which is what pairs run k of each with run k of the baseline.
        simulation = Run(self.model, stream(self.seed, "run", run), self.start, self.strategies[strategy])
        simulation.replay_day = None if run else self.replay_day
        return simulation

    @property
    def world(self) -> World:
        return self.model.town.world

    @property
    def heads(self) -> None:
        """Each row of the world's people is one person."""

    def solve(self, r0: float, seed: int, is_rough: bool = False) -> Solution:
        return solve(self.model, r0, seed, is_rough)

    def at(self, transmissibility: float) -> "Study":
        return self._replace(model=self.model._replace(transmissibility=transmissibility))

    def under(self, scenario: Scenario) -> "Study":
        """With the policies and the outbreak of a scenario that is otherwise the same."""
        return self._replace(
            start=scenario.outbreak.laid_out(scenario.start, scenario.days),
            strategies=laid_out(scenario, self.model.town),
        )

    def profile(self) -> dict[str, float]:
        return profile(self.model.course, mix_of(self.model.course, self.model.risk))

    def residents(self) -> pd.DataFrame:
        return people_table(self.world)

    def states(self, run: Run) -> dict[str, Array]:
        return {"person": np.arange(run.people, dtype=np.int32), "state": run.health.state.copy()}

    def daily(self, strategy: str, run: int, days: int, counts_hours: bool) -> dict[str, Array]:
        """The columns of one run, for its first days."""
        simulation = self.simulation(strategy, run)
        simulation.counts_hours, simulation.replay_day = counts_hours, None
        return {name: own[:days] for name, own in tables.daily_columns(simulation.run(24 * days)).items()}

    def tables(self, finished: Run) -> Iterator[tuple[str, dict[str, Any]]]:
        yield DAILY, tables.daily_columns(finished)
        yield INFECTIONS, tables.infection_columns(finished)
        yield POLICIES, tables.policy_columns(finished.switches)
        yield AGES, tables.age_columns(finished, self.age_groups)
        if len(self.model.wards.place):
            yield HOSPITALS, tables.hospital_columns(finished)
        if finished.space and finished.space.frames:
            yield POSITIONS, tables.position_columns(finished, finished.space.frames)
        if self.model.routes.map_every_days(finished.space is not None) and finished.replay_day is not None:
            yield LOADS, tables.load_columns(finished)
        if finished.opinion_dynamics:
            yield OPINIONS, tables.opinion_columns(finished.opinion_dynamics)
            yield NEEDS, tables.need_columns(finished.opinion_dynamics)


def _once(build: Callable[[], T]) -> Callable[[], T]:
    """Calls it when first asked, from whichever thread."""
    lock, cached = threading.Lock(), functools.cache(build)

    def get() -> T:
        with lock:
            return cached()

    return get


def weather_of(scenario: Scenario) -> Weather:
    return (
        scenario.season.weather(scenario.start, scenario.days) if scenario.season else steady(scenario.days)
    )


def laid_out(scenario: Scenario, town: Town) -> dict[str, Strategy]:
    return {name: compile_strategy(branches, town) for name, branches in strategies(scenario).items()}


def prepare_study(scenario: Scenario, town: Town) -> Study:
    classes, risk = classify(scenario.disease, town.world)
    age_groups = dict(zip(scenario.report.labels(), scenario.report.age_groups, strict=True))
    model = Model(
        town=town,
        building=town.world.places.first_in_building(),
        planned_minutes=planned_minutes(town.plans),
        disease=scenario.disease,
        course=compile_course(scenario.disease, classes),
        risk=risk,
        age_group=(np.digitize(classes.age, scenario.report.age_groups) - 1).astype(np.uint8),
        variants=scenario.outbreak.variants(),
        routes=scenario.routes,
        built=_once(lambda: scenario.routes.build(town)),
        transmissibility=scenario.disease.transmissibility or 0.0,
        weather=weather_of(scenario),
        wards=scenario.inpatients.wards(town.world, scenario.disease.hospital_benefit)
        if scenario.inpatients
        else NO_WARDS,
        has_beds=scenario.care == "unlimited",
        start=scenario.start,
        clock=Clock(scenario.step_minutes, scenario.days, scenario.start.weekday()),
        opinion_model=opinion_model.build_opinion_model(
            scenario.opinions, town.world, world_seed(scenario), age_groups
        )
        if scenario.opinions
        else None,
        quantities={name_of(quantity): quantity for quantity in scenario.record},
    )
    return Study(
        model,
        scenario.outbreak.laid_out(scenario.start, scenario.days),
        laid_out(scenario, town),
        scenario.seed,
        list(age_groups),
        min(scenario.days // 2, 10) if scenario.report.replay_day is None else scenario.report.replay_day,
    )
