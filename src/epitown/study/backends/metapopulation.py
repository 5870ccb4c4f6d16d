"""A scenario laid out for a region of groups."""

from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epitown.core.errors import SettingError
from epitown.core.jit import Array
from epitown.core.random import stream
from epitown.disease.course import compile_course
from epitown.disease.profile import mix_of, profile, shedding_moments
from epitown.disease.risk import classify
from epitown.engine.outbreak import InitialConditions
from epitown.engine.r0 import Solution, first_infections
from epitown.engine.tables import by_age_columns, policy_columns
from epitown.metapopulation import rates, tables
from epitown.metapopulation.allowances import named_groups
from epitown.metapopulation.derived import derive_region
from epitown.metapopulation.model import Region
from epitown.metapopulation.queues import lengths
from epitown.metapopulation.run import RegionModel, RegionRun
from epitown.mobility.plans import VISIT, Plans
from epitown.mobility.town import Town
from epitown.policy.runtime.strategy import Strategy
from epitown.results.folder import AGES, AREAS, DAILY, POLICIES, SITES
from epitown.scenario.schema import Scenario, world_seed
from epitown.study.backends.individuals import laid_out, prepare_study, weather_of
from epitown.world.model import World
from epitown.world.tables import people_table


class RegionStudy(NamedTuple):
    """It does what a `Study` does."""

    model: RegionModel
    start: InitialConditions
    strategies: dict[str, Strategy]
    seed: int
    age_groups: list[str]
    mix: Array  # of the classes of risk, over everyone
    shed_by_day: Array  # since the day of infection

    def simulation(self, strategy: str, run: int) -> RegionRun:
        return RegionRun(self.model, stream(self.seed, "run", run), self.start, self.strategies[strategy])

    @property
    def world(self) -> World:
        return self.model.region.world

    @property
    def heads(self) -> Array:
        return self.model.region.heads

    def solve(self, r0: float, seed: int, is_rough: bool = False) -> Solution:
        return rates.solve(self.model, r0)

    def at(self, transmissibility: float) -> "RegionStudy":
        return self._replace(model=self.model._replace(transmissibility=transmissibility))

    def under(self, scenario: Scenario) -> "RegionStudy":
        """With the policies and the outbreak of a scenario that is otherwise the same."""
        return self._replace(
            start=scenario.outbreak.laid_out(scenario.start, scenario.days),
            strategies=_strategies(scenario, self.model.region),
        )

    def profile(self) -> dict[str, float]:
        return profile(self.model.course, self.mix)

    def residents(self) -> pd.DataFrame:
        world, table = self.world, people_table(self.world).drop(columns=["person", "household", "attends"])
        area = np.array(world.metadata.districts, object)[world.places.district[world.people.home]]
        own = pd.DataFrame({"group": self.model.region.group, "area": area, "people": self.heads})
        return own.join(table.rename(columns={name: f"{name}_in_file" for name in own}))

    def states(self, run: RegionRun) -> dict[str, Array]:
        people = pd.DataFrame(
            {"group": run.people["group"], "state": run.people["state"], "people": run.people.heads}
        )
        counts = people[people["people"] > 0].groupby(["group", "state"], as_index=False).sum()
        return {name: column.to_numpy() for name, column in counts.items()}

    def daily(self, strategy: str, run: int, days: int, counts_hours: bool) -> dict[str, Array]:
        columns = tables.daily_columns(self.simulation(strategy, run).run(24 * days), self.shed_by_day)
        return {name: own[:days] for name, own in columns.items()}

    def tables(self, finished: RegionRun) -> Iterator[tuple[str, dict[str, Any]]]:
        yield DAILY, tables.daily_columns(finished, self.shed_by_day)
        yield POLICIES, policy_columns(finished.switches)
        new = finished.new_by_age, finished.onsets
        yield AGES, by_age_columns(self.model.course.states, finished.census, new, self.age_groups)
        yield AREAS, tables.area_columns(finished)
        yield SITES, tables.site_columns(finished)


def region_of(town: Town, scenario: Scenario) -> Region:
    """Without the `density` route, its rates are measured on the individuals."""
    region = derive_region(town.world, town.plans, scenario.report.age_groups)
    if scenario.routes.density:
        return region
    bare = scenario.model_copy(update={"policy": [], "strategy": {}})
    people, seed = prepare_study(bare, town), world_seed(scenario)
    if (r0 := scenario.disease.r0) is not None:
        people = people.at(people.solve(r0, seed).transmissibility)
    contacts = first_infections(people.model, seed) / (people.model.transmissibility or 1)
    return region._replace(pair_rate=rates.as_measured(prepare_region(bare, region).model, contacts))


def check_dataset(scenario: Scenario) -> None:
    """A Macro dataset settles the people and their agendas."""
    usual = Scenario(preset=scenario.preset).model_dump(mode="json")
    own = scenario.model_dump(mode="json")
    for table in ("world", "mobility"):
        for key, value in own[table].items():
            if key not in ("comokit", "comokit_parameters", "crs", "uses") and value != usual[table].get(key):
                raise SettingError(f"{table}.{key}: has no effect beside a Macro dataset. Remove it.")


def _strategies(scenario: Scenario, region: Region) -> dict[str, Strategy]:
    plans = Plans(region.world.people.home, np.empty(0, np.int32), np.empty(0, VISIT))
    strategies = laid_out(scenario, Town(region.world, plans))
    for node in chain(*strategies.values()):
        named_groups(region, node)
    return strategies


def prepare_region(scenario: Scenario, region: Region) -> RegionStudy:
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
    return RegionStudy(
        model,
        scenario.outbreak.laid_out(scenario.start, scenario.days),
        strategies,
        scenario.seed,
        scenario.report.labels(),
        mix,
        np.bincount(np.clip(np.rint(moments), 0, scenario.days).astype(int), weights),
    )
