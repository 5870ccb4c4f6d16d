"""Each person's visits, for a week that repeats or for one day. Outside them a person is at home."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from epitown.core.clock import DAY, WEEK
from epitown.core.jit import Array, inline, kernel
from epitown.core.memory import prefetch
from epitown.core.settings import one_of

ACTIVITIES = (
    "school",
    "work",
    "shopping",
    "eating",
    "leisure",
    "visiting",
    "neighbours",
    "outdoors",
    "sport",
    "other",
    "relatives",
    "travel",
    "gathering",
)
SCHOOL, WORK, SHOPPING, EATING, LEISURE, VISITING, CALLING, OUTDOORS, SPORT, OTHER = range(10)
RELATIVES, TRAVEL, GATHERING = range(10, 13)
# An emergency in hospital, one's own or a housemate's. No policy forbids it, and its hours are not counted.
EMERGENCY = len(ACTIVITIES)
Activity = Annotated[str, one_of(ACTIVITIES)]

# Times are minutes from the start of the period: Monday for a week. A visit lies within one day, and is never
# to the person's own home. One that is `chained` is made from the last that is not, and falls with it.
VISIT = np.dtype([("place", "i4"), ("start", "u2"), ("end", "u2"), ("activity", "u1"), ("chained", "?")])


class Plans(NamedTuple):
    """Person p's visits are `visits[first[p]:first[p + 1]]`, in order of time."""

    home: Array
    first: Array
    visits: Array
    period: int = WEEK  # or DAY, for agendas that are drawn afresh each midnight

    def only(self, is_kept: Array) -> "Plans":
        first = np.append(0, np.cumsum(is_kept))[self.first].astype(np.int32)
        return self._replace(first=first, visits=self.visits[is_kept])

    def owners(self) -> Array:
        return np.repeat(np.arange(len(self.home), dtype=np.int32), np.diff(self.first))


def no_plans(home: Array) -> Plans:
    """Stands in where plans are drawn later or not at all. It has no rows, so kernels must not read it."""
    return Plans(home, np.empty(0, np.int32), np.empty(0, VISIT))


@inline
def within_period(plans: Plans, minute: int) -> int:
    return minute % DAY if plans.period == DAY else minute % WEEK  # constants spare a division


@inline
def visit_at(plans: Plans, person: int, minute: int) -> int:
    """The visit a person has planned for that minute of the period, or -1."""
    for v in range(plans.first[person], plans.first[person + 1]):
        if minute < plans.visits[v]["end"]:
            return v if minute >= plans.visits[v]["start"] else -1
    return -1


@inline
def origin_of(visits: Array, v: int) -> int:
    """The visit that one is made from, or itself."""
    while visits[v]["chained"]:
        v -= 1
    return v


@inline
def is_return(visits: Array, origin: int, v: int) -> bool:
    """Whether a visit only goes on with its origin, as at one's desk after lunch."""
    one, other = visits[origin], visits[v]
    return bool(v != origin and one["place"] == other["place"] and one["activity"] == other["activity"])


@inline
def steady_minutes(plans: Plans, person: int, minute: int) -> int:
    """The time until a person's plan next moves them, or until midnight if that is sooner."""
    left = DAY - minute % DAY
    for visit in plans.visits[plans.first[person] : plans.first[person + 1]]:
        if minute < visit["end"]:
            edge = visit["start"] if minute < visit["start"] else visit["end"]
            return min(left, int(edge - minute))
    return left


@inline
def planned_place(plans: Plans, person: int, minute: int) -> int:
    v = visit_at(plans, person, minute)
    return int(plans.home[person] if v < 0 else plans.visits[v]["place"])


@inline
def prefetch_plans(plans: Plans, soon: int, later: int) -> None:
    """Asks for one person's visits, and for where those of the next in line are kept."""
    prefetch(plans.first, later)
    prefetch(plans.home, later)
    for v in range(plans.first[soon], plans.first[soon + 1] + 6, 7):
        prefetch(plans.visits, v)


def planned_minutes(plans: Plans) -> Array:
    """Everyone's, by day of the period and activity."""
    minutes = np.zeros((plans.period // DAY, EMERGENCY + 1), np.int64)
    _add_up(plans.visits, minutes)
    return minutes


@kernel
def _add_up(visits: Array, minutes: Array) -> None:
    for visit in visits:
        minutes[visit["start"] // DAY, visit["activity"]] += visit["end"] - visit["start"]


def joined(days: Sequence[Plans]) -> Plans:
    """The plans of seven days from a Monday on, as one week."""
    first = np.asarray(np.sum([day.first for day in days], axis=0), np.int32)
    week, cursor = Plans(days[0].home, first, np.empty(first[-1], VISIT)), first.copy()
    for number, day in enumerate(days):
        _append(day, number * DAY, cursor, week.visits)
    return week


@kernel
def _append(day: Plans, midnight: int, cursor: Array, visits: Array) -> None:
    for person in range(len(day.home)):
        for v in range(day.first[person], day.first[person + 1]):
            visits[cursor[person]] = day.visits[v]
            visits[cursor[person]]["start"] += midnight
            visits[cursor[person]]["end"] += midnight
            cursor[person] += 1
