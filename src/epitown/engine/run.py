"""One run: the compiled loop, with booking and each midnight's business in between."""

from functools import partial

import numpy as np

from epitown.behaviour.dynamics import OpinionDynamics
from epitown.core.clock import DAY, minute_of
from epitown.core.errors import InputError
from epitown.core.jit import Array
from epitown.core.random import Key, generator, stream
from epitown.disease.course import SUSCEPTIBLE, state_names
from epitown.disease.profile import longest_days
from epitown.disease.strains import adjusted, allows_reinfection
from epitown.engine.continuous.component import Space
from epitown.engine.inpatients import other_patients
from epitown.engine.kernels import beds, hours_lost, presence, progression, seeding
from epitown.engine.kernels.state import (
    IMPORT_ROUTE,
    NO_TICK,
    SEED_ROUTE,
    TALLIES,
    RunContext,
    RunState,
    new_health,
    with_room,
)
from epitown.engine.kernels.step import advance
from epitown.engine.model import Model
from epitown.engine.outbreak import InitialConditions
from epitown.engine.transmission import Spread, route_codes
from epitown.mobility.agenda import Morning, Planner
from epitown.mobility.plans import planned_minutes
from epitown.mobility.town import Town
from epitown.policy.measures.testing import RoamingTests
from epitown.policy.rules import Rules, permits_of
from epitown.policy.runtime.authority import Authority
from epitown.policy.runtime.strategy import Strategy, efficacies
from epitown.policy.runtime.timing import Switch
from epitown.policy.surveillance import TestResults
from epitown.policy.today import RunView, Today


class Run:
    """One history. Under one key, two strategies share it until a policy makes them differ."""

    def __init__(
        self,
        model: Model,
        key: Key,
        start: InitialConditions,
        strategy: Strategy,
        last_generation: int = NO_TICK,
    ) -> None:
        """Cases after `last_generation` infect nobody; the seeds are generation 0."""
        self.model, self._key, self._start, self._last_generation = model, key, start, last_generation
        town, clock = model.town, model.clock
        self.people, self.ticks_per_day, self.tick = len(model.risk), DAY // clock.step_minutes, 0
        season, household = model.weather.factor, model.routes.household
        course, strains = adjusted(model.disease, model.course, model.variants, list(efficacies(strategy)))
        self._setting = setting = RunContext(
            clock,
            course,
            strains,
            stream(key, "course"),
            town.plans,
            model.risk,
            model.age_group,
            town.world.people.attends,
            town.world.places.type,
            model.building,
            season / season.max() if np.ptp(season) else np.empty(0),
            (route_codes(model).get("household", 0), household.share if household else 0.0),
            model.wards,
        )
        self.health = health = new_health(setting, clock.days * self.ticks_per_day, len(strategy))
        health.pools[0]["beds"] = beds.UNLIMITED * model.has_beds
        has_reinfection = allows_reinfection(strains)
        # Immunity wanes at midnight, so under daily agendas it cannot reopen anyone to what is booked.
        can_reopen = strains.after_recovery[1:].any() if town.agenda else has_reinfection
        self._spread = Spread(
            model, key, setting, np.zeros(self.people, np.uint8) if can_reopen else health.state
        )
        self._town, self._had_bed = town, np.zeros(self.people if town.agenda else 0, bool)
        self._planner = town.agenda(stream(key, "agenda"), model.start.toordinal()) if town.agenda else None
        if not town.agenda:
            self._spread.take_up(model.built())
        self.planned_minutes = model.planned_minutes[(clock.first_weekday + np.arange(clock.days)) % 7]
        self.load_maps: dict[int, tuple[Array, Array]] = {}  # by day: places, and their load per volume

        tallies = dict(zip(TALLIES, health.tallies, strict=True))
        views = health.state, health.status_flags, health.vaccine_status
        self.opinion_dynamics = (
            OpinionDynamics(model.opinion_model, stream(key, "opinions"), clock.days)
            if model.opinion_model
            else None
        )
        self._view = RunView(
            town,
            course,
            state_names(model.disease),
            clock,
            model.start,
            key,
            *views,
            tallies,
            has_reinfection,
            self.opinion_dynamics,
        )
        self.authority = Authority(strategy, self._view)
        self._has_hospitals = False
        self.recorded = {name: np.zeros(clock.days) for name in model.quantities}
        self._memories: dict[str, dict[str, object]] = {name: {} for name in model.quantities}
        self._is_daily = bool(
            strategy
            or start.imports
            or start.outside_per_hour
            or len(health.wanes)
            or model.quantities
            or model.opinion_model
            or town.agenda
            or town.geometry
            or start.hour
            or model.routes.room
            or model.routes.load
        )
        self._seed_tick = 60 * start.hour // clock.step_minutes
        self.space = Space(model, town.geometry, key, len(strains.strength)) if town.geometry else None
        self._mean_load = np.zeros(len(model.building) if self.space else 0, np.float32)
        self.replay_day: int | None = None  # set it to have that day filmed
        self.counts_hours = True  # unset it to spare the passes over everyone that hours lost take
        self._can_rest = not (
            has_reinfection
            or start.imports
            or start.outside_per_hour
            or any(isinstance(node.branch.policy, RoamingTests) for node in strategy)
        )
        if not self._seed_tick:
            self._seed()

    @property
    def infections(self) -> Array:
        return self.health.infections[: self.health.filled[0]["infections"]]

    @property
    def switches(self) -> list[Switch]:
        return self.authority.switches

    def whereabouts(self) -> Array:
        """By person, their place in the step just done; NOWHERE for those in hospital or dead."""
        places, minute = self._setting.plans.home.copy(), minute_of(self.model.clock, self.tick - 1)
        if self.tick:
            presence.find(self._rules, self._setting.plans, self.health.status_flags, minute, places)
        return places

    @property
    def _rules(self) -> Rules:
        return self.authority.rules

    def run(self, hours: int | None = None) -> "Run":
        """Goes on until so many hours from the start, or to the end. Where it stops changes nothing."""
        days, per_day = self.model.clock.days, self.ticks_per_day
        until = days * per_day if hours is None else min(days * 24, hours) * per_day // 24
        stretch = per_day if self._is_daily else days * per_day
        while self.tick < until:
            day = self.tick // per_day
            if self.tick % stretch == 0:
                self._open_day(day)
            every = per_day // 24 if self._maps_by_hour else stretch
            stop = min(until, (self.tick // every + 1) * every)
            self._go_on(min(stop, self._seed_tick) if self.tick < self._seed_tick else stop, day)
            if self._maps_by_hour:
                self._add_to_map()
            if self.tick % stretch == 0:
                self._record(day)
            if self.tick == self._seed_tick:
                self._seed()
        return self

    def settled(self) -> RunState:
        """With the hours lost counted up to now."""
        self._settle(self._setting, self._rules)
        return self.health

    def _settle(self, setting: RunContext, rules: Rules) -> None:
        if self.counts_hours:
            hours_lost.settle(setting, rules, self.health, self.tick)

    @property
    def _maps_by_hour(self) -> bool:
        """Indoors a load comes and goes within a day, so its map is the day's mean."""
        return self.replay_day is not None and bool(self.space and self.model.routes.map_every_days(True))

    def _add_to_map(self) -> None:
        places, loads = self._spread.room_loads()
        self._mean_load[places] += loads / 24

    def _go_on(self, until: int, day: int) -> None:
        space = None if self._is_at_rest(day) else self.space
        while space and self.tick < until:
            self.health = with_room(self.health)
            now = self._setting, self._rules, self.health
            space.start_caught(*now, self.tick)
            self._advance(space.go_ahead(*now, range(self.tick, until), day == self.replay_day))
        self._advance(until)

    def _is_at_rest(self, day: int) -> bool:
        """Whether nothing that is left of the run can depend on where people stand."""
        if not (self.space and self._can_rest) or day <= max(self.replay_day or 0, self._start.hour // 24):
            return False
        counts, is_ongoing = self.health.in_state.sum(axis=0), np.diff(self.model.course.first_branch) > 0
        return not (counts[SUSCEPTIBLE] and (counts[is_ongoing].any() or self.space.can_infect()))

    def _advance(self, until: int) -> None:
        while self.tick < until:
            # Only when due, so that how a run is booked never depends on where it stops.
            if self.health.filled[0]["first_unbooked_tick"] <= self.tick:
                self._book()
            self.health, spread = with_room(self.health), self._spread
            self.tick = advance(
                self._setting, self._rules, self.health, spread.bookings, spread.loads, self.tick, until
            )

    def _seed(self) -> None:
        start, setting, rng = self._start, self._setting, generator(self._key, "seeds")
        first, self.health = len(self.infections), with_room(self.health)
        seeding.introduce(
            setting, self._rules, self.health, (start.infected, SEED_ROUTE, start.variant), self.tick, rng
        )
        if start.ongoing:
            oldest = int(longest_days(self.model.course, setting.risk) * self.ticks_per_day)
            seeding.introduce(
                setting,
                self._rules,
                self.health,
                (start.ongoing, SEED_ROUTE, start.variant),
                self.tick,
                rng,
                oldest,
            )
        if start.immune is not None:
            is_immune = (
                generator(self._key, "immune").random(self.people) < start.immune[self._town.world.people.age]
            )
            seeding.immunise(setting, self.health, np.flatnonzero(is_immune))
        if start.reported:
            seeds = self.infections["person"][first:].copy()
            known = np.ones(len(seeds), bool)
            self.authority.surveillance.results_due[-(-self.tick // self.ticks_per_day)].append(
                TestResults(seeds, known, known)
            )

    def _open_day(self, day: int) -> None:
        old, setting, start = self._rules, self._setting, self._start
        if len(self.health.wanes):
            progression.wane(setting, self.health, day)
        self.authority.open_day(day, partial(self._plan, self._planner, day) if self._planner else None)
        if self._planner or self._rules.bits is not old.bits or self._rules.by_visit is not old.by_visit:
            self._settle(setting, old)
        elif self._rules is not old and self.counts_hours:
            hours_lost.settle_changed(setting, old, self.health, self._rules.by_person, self.tick)
        if self._rules.bits is not old.bits:
            self._has_hospitals |= beds.open_beds(self._rules, self.authority.active_effects, self.health)
        setting = self._setting
        if len(self.authority.surveillance.new_cases):
            beds.confirm_tested(self.health, self.authority.surveillance.new_cases, day)
        self._spread.tidy()
        if self.space:
            self.space.open_day(self._rules, self.authority.active_effects)
        if self._has_hospitals:
            beds.make_rounds(setting, self._rules, self.health, self.tick)
        for number, (variant, by_day) in enumerate(start.imports):
            if by_day[day]:
                rng, self.health = generator(self._key, "imports", number, day), with_room(self.health)
                what = int(by_day[day] + rng.random()), IMPORT_ROUTE, variant
                seeding.introduce(setting, self._rules, self.health, what, self.tick, rng)
        if start.outside_per_hour:
            rng = generator(self._key, "outside", day)
            attempts = seeding.attempts_from_outside(self._town, setting, start.outside_per_hour, day, rng)
            self._spread.add_attempts(attempts, IMPORT_ROUTE)

    def _plan(self, planner: Planner, day: int, rules: Rules, delays: Array) -> Town:
        """Draws the day's agendas, and books what is left of every spell against them."""
        health, has_bed = self.health, self.health.bed != 0
        permits = permits_of(rules, health.status_flags, minute_of(self.model.clock, self.tick))
        plans = planner(Morning(day, permits, np.flatnonzero(has_bed & ~self._had_bed), delays))
        self._town, self._had_bed = (
            Town(self._town.world, plans, day=day, is_immune=self._spread.is_immune),
            has_bed,
        )
        self._setting = self._setting._replace(plans=plans)
        self.planned_minutes[day] = planned_minutes(plans)[0]
        if len(health.patients):
            health.patients[:, 1] = other_patients(self.model.wards, plans)
        self._spread.take_up(
            self.model.routes.build(self._town), range(self.tick, self.tick + self.ticks_per_day)
        )
        return self._town

    def _book(self) -> None:
        health = self.health
        spells = health.spells[: health.filled[0]["spells"]]
        health.filled["spells"], health.filled["first_unbooked_tick"] = 0, NO_TICK
        if self._last_generation != NO_TICK:
            spells = spells[
                health.infections["generation"][health.own["case"][spells["person"]]] <= self._last_generation
            ]
        self._spread.add(spells)

    def _record(self, day: int) -> None:
        if self.space:
            self.space.close_day(self.health, self.authority.surveillance, day)
        if (every := self.model.routes.map_every_days(self.space is not None)) and (day + 1) % every == 0:
            places = np.flatnonzero(self._mean_load).astype(np.int32)
            self.load_maps[day] = (
                (places, self._mean_load[places]) if self.space else self._spread.room_loads()
            )
        self._mean_load[:] = 0
        for name, quantity in self.model.quantities.items():
            value = quantity(Today(self._view, self.authority.surveillance, day, self._memories[name]))
            if not isinstance(value, int | float | np.number | np.bool_):
                raise InputError(f"record: {name} must return one number, and gave a {type(value).__name__}.")
            self.recorded[name][day] = value
