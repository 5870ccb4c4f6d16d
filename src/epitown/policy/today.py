"""What a policy or a recorded quantity gets to see."""

import datetime
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epitown.behaviour.dynamics import OpinionDynamics
from epitown.core.clock import Clock
from epitown.core.errors import InputError, suggest
from epitown.core.jit import Array
from epitown.core.random import Key, generator
from epitown.disease.course import AWAY, ROLES, SYMPTOMATIC, Course
from epitown.mobility.town import Town
from epitown.policy.surveillance import SurveillanceRecords
from epitown.world.tables import people_table, places_table


class RunView(NamedTuple):
    """A run as the engine shows it to the authority. The arrays are the live ones."""

    town: Town
    course: Course
    state_names: list[str]
    clock: Clock
    start: datetime.date
    key: Key
    state: Array
    status_flags: Array
    vaccine_status: Array
    tallies: Mapping[str, Array]  # by day
    has_reinfection: bool  # whether anyone can be infected twice
    opinion_dynamics: OpinionDynamics | None


class Today:
    """One run at one midnight. Arrays have a value for each resident, in the order of `residents`."""

    def __init__(
        self,
        view: RunView,
        surveillance: SurveillanceRecords,
        day: int,
        memory: dict[str, Any],
        first_vaccine_status: int = 0,
        covered: Callable[[], Array] | None = None,
    ) -> None:
        self._view, self._surveillance, self._first_vaccine_status, self._covered = (
            view,
            surveillance,
            first_vaccine_status,
            covered,
        )
        self.day = day
        self.date = view.start + datetime.timedelta(day)
        self.memory = memory

    @cached_property
    def people(self) -> Array:
        """Those whom the policy covers today."""
        return self._covered().copy() if self._covered else np.ones(len(self._view.state), bool)

    @property
    def residents(self) -> pd.DataFrame:
        """The table of `residents.parquet`."""
        return self._table(people_table)

    @property
    def places(self) -> pd.DataFrame:
        """The table of `places.parquet`."""
        return self._table(places_table)

    @property
    def symptomatic(self) -> Array:
        return np.asarray(self._view.status_flags & SYMPTOMATIC != 0)

    @property
    def in_town(self) -> Array:
        """Alive, and not in hospital."""
        return np.asarray(self._view.status_flags & AWAY == 0)

    @property
    def accepting(self) -> Array:
        """Those who accept the measures. It needs `[opinions]`."""
        return self._opinion_dynamics.accepting

    @property
    def _opinion_dynamics(self) -> OpinionDynamics:
        if self._view.opinion_dynamics is None:
            raise InputError("Nobody has opinions in this scenario. Add opinions = true.")
        return self._view.opinion_dynamics

    def positive_within(self, days: int) -> Array:
        """Those with a positive result in the last so many days, today included."""
        return np.asarray(self._surveillance.positive_day > self.day - min(days, self.day + 1))

    def history(self, name: str) -> Array:
        """A count on each day before this one, such as `reported`, `admissions`, `icu` or `deaths`."""
        known = {**self._surveillance.counts, **self._view.tallies}
        if name not in known:
            raise InputError(f'There is no history of "{name}". {suggest(name, known)}')
        return np.array(known[name][: self.day])

    def truly(self, *names: str) -> Array:
        """Those in any of these states or roles of the disease, which no real authority knows."""
        states, roles = self._view.state_names, np.array(ROLES)[self._view.course.states["role"]]
        for name in sorted(set(names) - {*states, *ROLES}):
            raise InputError(
                f'"{name}" is no state or role. {suggest(name, dict.fromkeys([*states, *ROLES]))}'
            )
        return np.asarray((np.isin(states, names) | np.isin(roles, names)).take(self._view.state))

    def random(self, name: str = "") -> np.random.Generator:
        """Random numbers that depend on the run, the day and the name alone."""
        return generator(self._view.key, "today", name, self.day)

    def _table(self, make: Callable[[Any], pd.DataFrame]) -> pd.DataFrame:
        if make not in self._surveillance.tables:
            self._surveillance.tables[make] = make(self._view.town.world)
        return self._surveillance.tables[make].copy(deep=False)
