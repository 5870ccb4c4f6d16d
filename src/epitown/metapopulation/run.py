"""One run of a region. People mix hour by hour, and change state at midnight."""

import datetime
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from epitown.core.jit import Array
from epitown.core.random import Key, generator
from epitown.disease.course import (
    DEAD,
    HOUSEBOUND,
    ICU_BED,
    RECOVERED,
    ROLES,
    SUSCEPTIBLE,
    SYMPTOMATIC,
    WARD_BED,
    Course,
)
from epitown.disease.settings import Disease
from epitown.disease.strains import adjusted, allows_reinfection
from epitown.engine.kernels.state import TALLIES
from epitown.engine.outbreak import InitialConditions
from epitown.metapopulation.allowances import Allowance, allowance_under, housebound
from epitown.metapopulation.care import Beds, mark
from epitown.metapopulation.cohorts import Cohorts
from epitown.metapopulation.measures import Measures, report
from epitown.metapopulation.mixing import Mixing
from epitown.metapopulation.model import AT_HOME, Region
from epitown.metapopulation.queues import Queues
from epitown.policy.effects import confine
from epitown.policy.measures.hospitals import Hospitals
from epitown.policy.measures.testing import IsolatePositive
from epitown.policy.runtime.strategy import Strategy, efficacies
from epitown.policy.runtime.timing import Switch, turn_all
from epitown.policy.surveillance import COUNTS

_TINY = 1e-300
_CASES = [ROLES.index(role) for role in ("infectious", "ward", "icu")]
_ISOLATED = 4  # in a standing: the first of a bit for each policy that isolates the positive


class RegionModel(NamedTuple):
    """Everything that the runs of a study share."""

    region: Region
    hours: Array  # by weekday and line: planned, for one person of the group
    disease: Disease
    course: Course
    mixes: Array  # by band: the share of each class of risk
    lengths: Array
    age_group: Array  # by group
    variants: list[str]
    transmissibility: float
    season: Array  # by day, a factor on that
    has_beds: bool
    start: datetime.date


class RegionRun:
    def __init__(self, model: RegionModel, key: Key, start: InitialConditions, strategy: Strategy) -> None:
        self.model, self._key, self._start, self._strategy, self.day = model, key, start, strategy, 0
        region, days = model.region, len(model.season)
        course, self._strains = adjusted(
            model.disease, model.course, model.variants, list(efficacies(strategy))
        )
        self._states, self._mixing = course.states, Mixing(region)
        self._queues = Queues(course, self._strains, model.mixes, model.lengths)
        self.people = Cohorts.susceptible(region.sizes)
        self._area = region.world.places.district[region.home]
        self._rows_when_merged = len(self.people)
        self._measures = Measures(region, course, strategy, self._tally, allows_reinfection(self._strains))
        self.switches = [Switch(node.branch) for node in strategy]
        self._beds = Beds([], model.has_beds)
        self._in_force: list[int] = []
        self._allowances: dict[int, Allowance] = {}  # by standing, under the policies in force

        ages, areas = int(model.age_group.max()) + 1, len(region.world.metadata.districts)
        self.tallies = {name: np.zeros(days, np.int64) for name in (*TALLIES, *COUNTS, "introduced")}
        self.census = np.zeros((days, ages, len(course.states)), np.int64)
        self.onsets, self.new_by_age = np.zeros((2, days, ages), np.int64)
        self.by_variant = np.zeros((days, len(self._strains.strength)), np.int64)
        self.by_area = {
            name: np.zeros((days, areas), np.int64) for name in ("new_infections", "infectious", "dead")
        }
        self.by_site = np.zeros(len(region.pair_rate))
        self.hours_done, self.hours_lost = np.zeros((2, days, AT_HOME + 1))
        if not start.hour:
            self._seed()

    def _seed(self) -> None:
        start, region, rng = self._start, self.model.region, generator(self._key, "seeds")
        seeds = self._introduce(start.infected, start.variant, rng)
        if start.reported:
            report(self.people, seeds, self.day)
        if start.immune is not None:
            rows = self._open_rows()
            share = np.minimum(region.mean_of(start.immune[region.world.people.age]), 1)
            rows = self.people.thin(rows, share[self.people["group"][rows]], rng)
            self.people["coming"][rows], self.people["due"][rows] = len(self._states) - 2, self.day
        self._move_on(self.day, rng, is_opening=True)

    def advance_to(self, hour: int | None = None) -> Self:
        """Goes on through the days that are over so many hours from the start, or to the end."""
        days = len(self.model.season)
        while self.day < (days if hour is None else min(hour // 24, days)):
            if self.day and 24 * self.day == self._start.hour:
                self._seed()
            self._open_day()
            self._spread(generator(self._key, "spread", self.day))
            is_waiting = self._states["need"][self.people["state"]] > self.people["bed"]
            self.people["waited"][is_waiting] += 1
            self._move_on(self.day + 1, generator(self._key, "course", self.day))
            if len(self.people) > 1.3 * self._rows_when_merged:
                self.people = self.people.merged()
                self._rows_when_merged = len(self.people)
            self._record()
            self.day += 1
        return self

    def _tally(self, name: str, count: int) -> None:
        self.tallies[name][self.day] += count

    def _count(self, table: Array, people: Cohorts, rows: Array, label: Array) -> None:
        """Adds to today's row of a table, by a label for each group."""
        np.add.at(table[self.day], label[people["group"][rows]], people.heads[rows])

    def _open_day(self) -> None:
        day, people, rng = self.day, self.people, generator(self._key, "morning", self.day)
        in_force = turn_all(self.switches, self.tallies, day, int(people.heads.sum()))
        if in_force != self._in_force:
            self._in_force, self._allowances = in_force, {}
        policies = [self._strategy[number].branch.policy for number in in_force]
        self._beds = Beds([one for one in policies if isinstance(one, Hospitals)], self.model.has_beds)
        for number in in_force:
            self._measures.act(people, number, day, rng)
        self._measures.take_effect(people, day)
        self._beds.discharge(people, self._states["need"], rng)
        for variant, by_day in self._start.imports:
            self._introduce(int(by_day[day] + rng.random()), variant, rng)
        self._move_on(day, rng)

    def _susceptibility(self, rows: Array, variant: int) -> Array:
        people, strains = self.people, self._strains
        return np.asarray(
            strains.after_recovery[people["had"][rows], variant]
            * strains.after_vaccine[people["vaccine_status"][rows], variant]
        )

    def _open_rows(self) -> Array:
        people = self.people
        return people.where(
            self._strains.is_susceptible[people["state"]] & (people["bed"] == 0) & (people["coming"] == 0)
        )

    def _introduce(self, count: int, variant: int, rng: np.random.Generator) -> Array:
        rows = self._open_rows()
        offered = rng.binomial(self.people.heads[rows], self._susceptibility(rows, variant))
        heads = rng.multivariate_hypergeometric(offered, min(count, offered.sum()))
        self._tally("introduced", heads.sum())
        return self._infect(rows, heads, variant, self.day)

    def _infect(self, rows: Array, heads: Array, variant: int, midnight: int) -> Array:
        people = self.people
        rows = people.split(rows, heads)
        self._tally("reinfections", people.heads[rows].sum() - mark(people, rows, "was_infected"))
        people["coming"][rows], people["due"][rows], people["variant"][rows] = 1, midnight, variant
        people["state"][rows], people["vaccine_status_at_infection"][rows] = (
            SUSCEPTIBLE,
            people["vaccine_status"][rows],
        )
        for flag in ("was_admitted", "is_confirmed", "has_told"):
            people[flag][rows] = False
        self.by_variant[self.day, variant] += heads.sum()
        self._count(self.new_by_age, people, rows, self.model.age_group)
        self._count(self.by_area["new_infections"], people, rows, self._area)
        return rows

    def _isolating(self) -> list[tuple[int, IsolatePositive]]:
        policies = ((number, self._strategy[number].branch.policy) for number in self._in_force)
        return [(number, policy) for number, policy in policies if isinstance(policy, IsolatePositive)]

    def _allowance(self, status_flags: int) -> Allowance:
        if status_flags not in self._allowances:
            nodes, region = self._strategy, self.model.region
            effects = [
                (nodes[number], effect) for number in self._in_force for effect in nodes[number].lasting
            ]
            effects = [one for one in effects if status_flags & SYMPTOMATIC or not one[1].only_with_symptoms]
            for bit, (number, policy) in enumerate(self._isolating()):
                if status_flags & _ISOLATED << bit:
                    effects += [(nodes[number], one) for one in confine(home_emission=policy.home_emission)]
            allowance = allowance_under(region, effects)
            self._allowances[status_flags] = (
                housebound(region, allowance) if status_flags & HOUSEBOUND else allowance
            )
        return self._allowances[status_flags]

    def _spread(self, rng: np.random.Generator) -> None:
        people, model, mixing, groups = self.people, self.model, self._mixing, len(self._area)
        status_flags = self._states["status_flags"][people["state"]].astype(np.int64) & (
            SYMPTOMATIC | HOUSEBOUND
        )
        for bit, (_, policy) in enumerate(self._isolating()):
            status_flags |= self._measures.is_isolated(people, policy, self.day) * (_ISOLATED << bit)
        kind, all_flags = pd.factorize(status_flags, sort=True)
        allowances = [self._allowance(one) for one in all_flags.tolist()]
        cell = kind * groups + people["group"]
        about = people.heads * ((people["bed"] == 0) & (self._states["role"] != DEAD)[people["state"]])

        def summed(cells: Array, weights: Array) -> Array:
            return np.bincount(cells, weights, len(allowances) * groups).reshape(-1, groups)

        weekday = (model.start.weekday() + self.day) % 7
        for own, allowance, heads in zip(all_flags, allowances, summed(cell, about), strict=True):
            if not own & HOUSEBOUND:
                self._add_hours(heads[mixing.group] * model.hours[weekday], allowance)

        shedding, rows = about * self._states["shedding"][people["state"]], self._open_rows()
        present = np.unique(people["variant"][shedding > 0]).tolist()
        taken, doses, hazards = [], [], np.zeros((len(present), len(rows)))
        for i, variant in enumerate(present):
            shed = summed(cell, shedding * (people["variant"] == variant))
            met = mixing.meet(weekday, list(zip(allowances, shed, strict=True)))
            taken.append([mixing.taken(met, allowance) for allowance in allowances])
            doses.append(np.array([mixing.by_group(one) for one in taken[-1]]))
            strength = model.transmissibility * model.season[self.day] * self._strains.strength[variant]
            hazards[i] = strength * doses[-1].ravel()[cell[rows]] * self._susceptibility(rows, variant)
        left = rng.binomial(people.heads[rows], -np.expm1(-hazards.sum(axis=0)))
        for i, variant in enumerate(present):
            heads = rng.binomial(left, hazards[i] / np.maximum(hazards[i:].sum(axis=0), _TINY))
            left -= heads
            self._infect(rows, heads, variant, self.day + 1)
            for one, share in zip(
                taken[i], summed(cell[rows], heads) / np.maximum(doses[i], _TINY), strict=True
            ):
                self.by_site += mixing.by_site(one, share) if share.any() else 0

    def _add_hours(self, planned: Array, allowance: Allowance) -> None:
        """`planned` is by line."""
        activity = self.model.region.lines["activity"]
        self.hours_done[self.day] += np.bincount(activity, planned * allowance.going, AT_HOME + 1)
        self.hours_lost[self.day] += np.bincount(activity, planned * (1 - allowance.going), AT_HOME + 1)

    def _move_on(self, midnight: int, rng: np.random.Generator, is_opening: bool = False) -> None:
        """A state can last no day at all, so this goes round until nobody is due."""
        people = self.people
        while True:
            rows = people.where(people["due"] <= midnight)
            if len(rows):
                moving = people.take_out(rows, people.heads[rows])
                self._die_waiting(moving, midnight, rng)
                moving, band = self._enter(moving, midnight), self.model.region.band
                people.add(self._queues.join(moving, band, midnight, midnight > self.day, rng))
            if is_opening:
                return  # the first morning says which beds there are
            self._beds.assign(people, self._states["need"], self._tally, rng)
            if not len(people.where(people["due"] <= midnight)):
                return

    def _die_waiting(self, moving: Cohorts, midnight: int, rng: np.random.Generator) -> None:
        state, days = self._states[moving["state"]], midnight - moving["entered"]
        unmet = np.where(days > 0, moving["waited"] / np.maximum(days, 1), state["need"] > moving["bed"])
        chance = state["death_without_bed"] * unmet * (self._states["role"][moving["coming"]] != DEAD)
        rows = moving.thin(np.flatnonzero(chance), chance[chance > 0], rng)
        moving["coming"][rows] = len(self._states) - 1
        self._tally("deaths_without_bed", moving.heads[rows].sum())

    def _enter(self, moving: Cohorts, midnight: int) -> Cohorts:
        before, now, bed = self._states[moving["state"]], self._states[moving["coming"]], moving["bed"]
        moving["state"][:] = moving["coming"]
        moving["entered"][:] = midnight * (now["need"] > 0)
        moving["waited"][:] = 0
        falls_ill = now["status_flags"] & ~before["status_flags"] & SYMPTOMATIC != 0
        self._count(self.onsets, moving, np.flatnonzero(falls_ill), self.model.age_group)
        is_recovered, dead = now["role"] == RECOVERED, np.flatnonzero(now["role"] == DEAD)
        is_held = is_recovered & bool(self._beds.negative_tests)
        bed *= np.where(bed == WARD_BED, (now["need"] > 0) | is_held, now["need"] == ICU_BED)
        moving["had"][is_recovered] |= 1 << moving["variant"][is_recovered]
        moving["had"][moving["state"] == SUSCEPTIBLE] = 0
        self._tally("deaths", moving.heads[dead].sum())
        self._tally("confirmed", mark(moving, dead, "is_confirmed"))
        return moving

    def _record(self) -> None:
        people, states, day, count = self.people, self._states, self.day, len(self._states)
        cells = people["group"].astype(np.int64) * count + people["state"]
        by_group = (
            np.bincount(cells, people.heads, len(self._area) * count).astype(np.int64).reshape(-1, count)
        )
        np.add.at(self.census[day], self.model.age_group, by_group)
        np.add.at(
            self.by_area["infectious"][day],
            self._area,
            by_group[:, np.isin(states["role"], _CASES)].sum(axis=1),
        )
        np.add.at(self.by_area["dead"][day], self._area, by_group[:, states["role"] == DEAD].sum(axis=1))
        self._tally("icu", by_group[:, states["need"] == ICU_BED].sum())
        for name, kind in (("ward_occupied", WARD_BED), ("icu_occupied", ICU_BED)):
            self._tally(name, people.heads[people["bed"] == kind].sum())
