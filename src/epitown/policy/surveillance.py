"""What the authority has on record in one run."""

from collections import defaultdict, deque
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from epitown.core.jit import Array
from epitown.mobility.town import Town
from epitown.policy.rules import Rules

LONG_AGO = -20_000  # as a day; far enough back for any span to have passed, within 16 bits
COUNTS = ("tests", "reported", "false_reports", "traced", "doses")
SAME_CASE_DAYS = 90  # where reinfection is possible, a positive this long after a report is a new case
_SAME_ILLNESS_DAYS = 21


class TestResults(NamedTuple):
    people: Array
    positive: Array
    infected: Array


class SurveillanceRecords:
    """Columns by person are made when first used, so a run with no policies pays for none."""

    def __init__(self, people: int, days: int, has_reinfection: bool) -> None:
        self._people, self._same_case_days = people, SAME_CASE_DAYS if has_reinfection else days
        self.counts = {name: np.zeros(days, np.int64) for name in COUNTS}
        self.results_due: dict[int, list[TestResults]] = defaultdict(list)
        self.protection_due: dict[int, list[tuple[Array, int | None, int]]] = defaultdict(
            list
        )  # who, from, to
        self.tested_day: dict[str, Array] = defaultdict(self._days)  # by who was eligible
        # By vaccine and dose: who, and from when.
        self.awaiting_dose: dict[object, list[tuple[Array, Array]]] = {}
        self.tables: dict[object, Any] = {}  # the residents and places, once asked for
        self.new_positives: Array = np.empty(0, np.int64)
        self.new_cases: Array = np.empty(0, np.int64)  # those with a positive result today who do have it
        self.past: deque[tuple[Rules, Array, Town]] = deque(maxlen=0)  # each morning's, with the standings

    def _days(self) -> Array:
        return np.full(self._people, LONG_AGO, np.int16)

    @cached_property
    def reported_day(self) -> Array:
        return self._days()

    @cached_property
    def positive_day(self) -> Array:
        """When the latest positive result came."""
        return self._days()

    @cached_property
    def is_positive(self) -> Array:
        """By the latest result."""
        return np.zeros(self._people, bool)

    @cached_property
    def contact_until(self) -> Array:
        return self._days()

    @cached_property
    def dosed_day(self) -> Array:
        return self._days()

    @cached_property
    def tested_in(self) -> Array:
        """As `Patrol` has it."""
        return np.zeros(self._people, np.int64)

    @cached_property
    def is_held(self) -> Array:
        """By a roaming unit's test."""
        return np.zeros(self._people, bool)

    def take_results(self, day: int) -> None:
        """`new_positives` leaves out those who only confirm their last result."""
        found, true = [self.new_positives[:0]], [self.new_cases[:0]]
        for people, positive, infected in self.results_due.pop(day, ()):
            is_new = positive & (self.reported_day[people] < day - self._same_case_days)
            is_known = self.is_positive[people] & (self.positive_day[people] >= day - _SAME_ILLNESS_DAYS)
            found.append(people[positive & ~is_known])
            true.append(people[positive & infected])
            self.counts["reported"][day] += np.count_nonzero(is_new)
            self.counts["false_reports"][day] += np.count_nonzero(is_new & ~infected)
            self.is_positive[people] = positive
            self.reported_day[people[is_new]] = self.positive_day[people[positive]] = day
        self.new_positives, self.new_cases = np.concatenate(found), np.concatenate(true)
