"""The back end that counts groups of people by area and age."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Self

import numpy as np
import pandas as pd

from epitown.core.errors import SettingError
from epitown.core.jit import Array
from epitown.disease.course import Course, compile_course
from epitown.disease.profile import mix_of, profile, shedding_moments
from epitown.disease.risk import classify
from epitown.engine.past import Past
from epitown.engine.r0 import Solution, first_infections
from epitown.engine.run import Table
from epitown.engine.tables import by_age_columns, policy_columns
from epitown.inputs.comokit import boundary_table
from epitown.metapopulation import rates, tables
from epitown.metapopulation.allowances import named_groups
from epitown.metapopulation.derived import derive_region
from epitown.metapopulation.model import AT_HOME, Region
from epitown.metapopulation.queues import lengths
from epitown.metapopulation.run import RegionModel, RegionRun
from epitown.mobility.plans import no_plans
from epitown.mobility.town import Town
from epitown.policy.runtime.strategy import Strategy
from epitown.results.folder import AGES, AREAS, DAILY, POLICIES, SITES
from epitown.scenario.schema import Scenario, world_seed
from epitown.stored import worlds
from epitown.stored.worlds import Stored
from epitown.study import world_cache
from epitown.study.backends.base import Backend, strategies_in, weather_of
from epitown.study.backends.individuals import Individuals
from epitown.study.checks import memory
from epitown.world.kinds import PLACE_TYPES
from epitown.world.model import World
from epitown.world.tables import people_table


@dataclass(frozen=True, eq=False, kw_only=True)
class Metapopulation(Backend[RegionRun]):
    has_individuals = False
    world_holds_rates = True

    model: RegionModel
    mix: Array  # of the classes of risk, over everyone
    shed_by_day: Array  # since the day of infection

    @classmethod
    def stored_world(cls, scenario: Scenario, hashes: dict[str, str], keep: bool) -> Stored:
        if boundary_table(scenario.world.comokit):
            check_dataset(scenario)
            stored = world_cache.get_world(scenario, hashes, lambda people: None, keep)
            memory.hold_seeds(scenario, worlds.people_in(stored))
            return stored
        town = world_cache.town_in(Individuals.stored_world(scenario, hashes, keep), scenario)
        region = region_of(town, scenario)
        return worlds.pack(region.world, region)

    @classmethod
    def build(cls, scenario: Scenario, stored: Stored) -> Self:
        return cls.in_region(scenario, worlds.region_in(stored))

    @classmethod
    def in_region(cls, scenario: Scenario, region: Region) -> Self:
        if scenario.routes.density:
            region = region._replace(pair_rate=rates.by_density(region, scenario.routes.density))
        world, agenda = region.world, region.agenda
        classes, risk = classify(scenario.disease, world)
        course, band = compile_course(scenario.disease, classes), region.band[region.group]
        mixes = np.array(
            [mix_of(course, risk[band == own], region.heads[band == own]) for own in range(band.max() + 1)]
        )
        age_group = np.zeros(len(region.band), np.int64)
        age_group[region.group] = np.digitize(world.people.age, scenario.report.age_groups) - 1
        model = RegionModel(
            region=region,
            hours=np.array([agenda[24 * day : 24 * day + 24].sum(axis=0, dtype=float) for day in range(7)]),
            disease=scenario.disease,
            course=course,
            mixes=mixes,
            lengths=lengths(course, mixes, scenario.days + 1),
            age_group=age_group,
            variants=scenario.outbreak.variants(),
            transmissibility=scenario.disease.transmissibility or 0.0,
            season=weather_of(scenario).factor,
            has_beds=scenario.care == "unlimited",
            start=scenario.start,
        )
        mix, strategies = mix_of(course, risk, region.heads), _strategies(scenario, region)
        moments, weights = shedding_moments(course, mix)
        return cls(
            model=model,
            initial=scenario.outbreak.initial_conditions(scenario.start, scenario.days),
            strategies=strategies,
            seed=scenario.seed,
            start=scenario.start,
            age_groups=scenario.report.labels(),
            mix=mix,
            shed_by_day=np.bincount(np.clip(np.rint(moments), 0, scenario.days).astype(int), weights),
        )

    def warm_up(self) -> None:
        """Its runs share nothing slow."""

    def solve_r0(self, r0: float, seed: int, is_rough: bool = False) -> Solution:
        return rates.solve(self.model, r0)

    def with_transmissibility(self, transmissibility: float) -> Self:
        return replace(self, model=self.model._replace(transmissibility=transmissibility))

    def compile_strategies(self, scenario: Scenario) -> dict[str, Strategy]:
        return _strategies(scenario, self.model.region)

    @property
    def world(self) -> World:
        return self.model.region.world

    @property
    def weights(self) -> Array:
        return self.model.region.heads

    @property
    def course(self) -> Course:
        return self.model.course

    @property
    def transmissibility(self) -> float:
        return self.model.transmissibility

    def planned_activities(self, scenario: Scenario) -> Array:
        is_planned = np.zeros((AT_HOME + 1, len(PLACE_TYPES)), bool)
        lines = self.model.region.lines
        is_planned[lines["activity"], self.world.places.type[lines["site"]]] = True
        return is_planned

    def warnings(self, scenario: Scenario) -> list[str]:
        keys = [key for key in ("gatherings", "phases") if getattr(scenario.mobility, key, None)]
        return [
            f"Groups repeat one ordinary week, so mobility.{key} does not change their agendas."
            for key in keys
        ]

    def new_run(self, strategy: str, run: int, is_watched: bool = False) -> RegionRun:
        return RegionRun(self.model, self.run_key(run), self.initial, self.strategies[strategy])

    def resume(self, strategy: str, run: int, past: Past) -> RegionRun:
        raise NotImplementedError

    def profile(self) -> dict[str, float]:
        return profile(self.model.course, self.mix)

    def residents(self) -> pd.DataFrame:
        world, table = self.world, people_table(self.world).drop(columns=["person", "household", "attends"])
        area = np.array(world.metadata.districts, object)[world.places.district[world.people.home]]
        own = pd.DataFrame({"group": self.model.region.group, "area": area, "people": self.weights})
        return own.join(table.rename(columns={name: f"{name}_in_file" for name in own}))

    def states(self, run: RegionRun) -> dict[str, Array]:
        people = pd.DataFrame(
            {"group": run.people["group"], "state": run.people["state"], "people": run.people.heads}
        )
        counts = people[people["people"] > 0].groupby(["group", "state"], as_index=False).sum()
        return {name: column.to_numpy() for name, column in counts.items()}

    def daily(self, strategy: str, run: int, days: int, counts_hours: bool) -> dict[str, Array]:
        columns = tables.daily_columns(self.new_run(strategy, run).advance_to(24 * days), self.shed_by_day)
        return {name: own[:days] for name, own in columns.items()}

    def tables(self, run: RegionRun) -> Iterator[Table]:
        yield DAILY, tables.daily_columns(run, self.shed_by_day)
        yield POLICIES, policy_columns(run.switches)
        new = run.new_by_age, run.onsets
        yield AGES, by_age_columns(self.model.course.states, run.census, *new, self.age_groups)
        yield AREAS, tables.area_columns(run)
        yield SITES, tables.site_columns(run)


def region_of(town: Town, scenario: Scenario) -> Region:
    """Without the `density` route, its rates are measured on the individuals."""
    region = derive_region(town.world, town.plans, scenario.report.age_groups)
    if scenario.routes.density:
        return region
    bare = scenario.model_copy(update={"policy": [], "strategy": {}})
    people, seed = Individuals.in_town(bare, town), world_seed(scenario)
    if (r0 := scenario.disease.r0) is not None:
        people = people.with_transmissibility(people.solve_r0(r0, seed).transmissibility)
    contacts = first_infections(people.model, seed) / (people.model.transmissibility or 1)
    return region._replace(
        pair_rate=rates.as_measured(Metapopulation.in_region(bare, region).model, contacts)
    )


def check_dataset(scenario: Scenario) -> None:
    """A Macro dataset settles the people and their agendas."""
    usual = Scenario(preset=scenario.preset).model_dump(mode="json")
    own = scenario.model_dump(mode="json")
    for table in ("world", "mobility"):
        for key, value in own[table].items():
            if key not in ("comokit", "comokit_parameters", "crs", "uses") and value != usual[table].get(key):
                raise SettingError(f"{table}.{key}: has no effect beside a Macro dataset. Remove it.")


def _strategies(scenario: Scenario, region: Region) -> dict[str, Strategy]:
    plans = no_plans(region.world.people.home)
    strategies = strategies_in(Town(region.world, plans), scenario)
    for node in chain(*strategies.values()):
        named_groups(region, node)
    return strategies
