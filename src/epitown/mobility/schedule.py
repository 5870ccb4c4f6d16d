"""A day's schedule in whole hours, into which a planner adds visits without double-booking anyone."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epitown.core.clock import DAY, WEEK
from epitown.core.jit import Array, inline, kernel
from epitown.core.random import Key, below
from epitown.mobility.plans import VISIT, Plans, UnsortedVisits, sorted_plans
from epitown.world.model import FRIENDS, NOWHERE, People, Ties

MAX_VISITS_A_DAY = 8
MAX_PARTY = 12
MAX_INVITED = 4 * MAX_PARTY  # of a person's ties, for one outing
LAST_HOUR = 23  # outings end by then
_PEOPLE_PER_BLOCK = 64


class DaySchedule(NamedTuple):
    """Everyone's visits on the day that is being planned."""

    weekday: int
    busy_hours: Array  # by person: a bit for each hour that is taken
    lunch_hour: Array  # by person: when a lunch out starts that has no place yet, or 0 for none
    duty_end_hour: Array  # by person: when work or school ends, or 0 on a day without either
    visit_counts: Array  # by person
    party: Array  # working space for the people who go on one outing; the leader is first
    owners: Array  # by visit: whose it is
    visits: Array  # in the order of adding; a place may be a `placeholder`
    total: Array  # its one element is the number of visits so far

    def clear(self) -> None:
        """Empties the schedule for another day."""
        for column in (self.busy_hours, self.lunch_hour, self.duty_end_hour, self.visit_counts, self.total):
            column[:] = 0

    def added(self) -> UnsortedVisits:
        """The visits so far. They are views, which the next day overwrites."""
        return UnsortedVisits(self.owners[: self.total[0]], self.visits[: self.total[0]])


def new_schedule(people: int) -> DaySchedule:
    """An empty schedule, with room for as many visits as those people can make in a day."""
    return DaySchedule(
        weekday=0,
        busy_hours=np.zeros(people, np.int32),
        lunch_hour=np.zeros(people, np.int8),
        duty_end_hour=np.zeros(people, np.int8),
        visit_counts=np.zeros(people, np.int8),
        party=np.empty(MAX_PARTY, np.int64),
        owners=np.empty(people * MAX_VISITS_A_DAY, np.int32),
        visits=np.empty(people * MAX_VISITS_A_DAY, VISIT),
        total=np.zeros(1, np.int64),
    )


@inline
def draw_between(key: Key, occasion: int, bounds: tuple[int, int]) -> int:
    """A whole number drawn uniformly from a range that includes both its bounds."""
    least, most = bounds
    return least + below(key, occasion, most - least + 1)


@inline
def hour_bits(start: int, end: int) -> int:
    """A bit for each hour from `start` up to, but not including, `end`."""
    return (1 << end) - (1 << start)


@inline
def placeholder(number: int) -> int:
    """Stands for a place that is chosen once the week is planned.

    It is negative, and carries the number of the person or household that the choice depends on.
    """
    return -1 - number


def numbers_in(placeholders: Array) -> Array:
    """The numbers that were given to `placeholder`."""
    return -1 - placeholders


@inline
def is_free(schedule: DaySchedule, person: int, hours: int) -> bool:
    """Whether a person can take on one more visit in those hours, given as `hour_bits`."""
    has_time = (schedule.busy_hours[person] & hours) == 0
    return bool(has_time and schedule.visit_counts[person] < MAX_VISITS_A_DAY)


@inline
def add_visit(
    schedule: DaySchedule, person: int, place: int, start: int, end: int, activity: int, chained: bool = False
) -> None:
    """Adds a visit from one hour of the day until another, and marks the person as busy then."""
    row = schedule.total[0]
    midnight = schedule.weekday * DAY
    visit = schedule.visits[row]
    visit["place"] = place
    visit["start"] = midnight + 60 * start
    visit["end"] = midnight + 60 * end
    visit["activity"] = activity
    visit["chained"] = chained
    schedule.owners[row] = person
    schedule.total[0] += 1
    schedule.visit_counts[person] += 1
    schedule.busy_hours[person] |= hour_bits(start, end)


@kernel
def book_host(key: Key, people: People, ties: Ties, schedule: DaySchedule, person: int, hours: int) -> int:
    """Keeps a free friend at home for those hours, and returns that home, or NOWHERE if all are busy."""
    first = ties.span[person, FRIENDS, 0]
    friends = ties.span[person, FRIENDS, 1] - first
    offset = below(key, 0, friends)
    for turn in range(friends):
        host = ties.others[first + (offset + turn) % friends]
        if (schedule.busy_hours[host] & hours) == 0:
            schedule.busy_hours[host] |= hours
            return int(people.home[host])
    return NOWHERE


def shuffled_in_blocks(count: int, rng: np.random.Generator) -> Array:
    """A random order of so many people, so that no part of town always comes last.

    They are shuffled in blocks, so that memory is still read in runs.
    """
    blocks = rng.permutation(-(-count // _PEOPLE_PER_BLOCK))
    within_block = rng.permutation(_PEOPLE_PER_BLOCK)
    order = (blocks[:, None] * _PEOPLE_PER_BLOCK + within_block).ravel()
    return np.asarray(order[order < count])


def fill_week(home: Array, fill_day: Callable[[DaySchedule, Array], None], rng: np.random.Generator) -> Plans:
    """Plans a week. `fill_day` gets each day's empty schedule, and the order in which people choose."""
    schedule = new_schedule(len(home))
    visit_counts = np.zeros(len(home), np.int32)
    days = []
    for weekday in range(7):
        schedule.clear()
        fill_day(schedule._replace(weekday=weekday), shuffled_in_blocks(len(home), rng))
        days.append(schedule.added().copy())
        visit_counts += schedule.visit_counts
    del schedule  # to lower the peak of memory
    return sorted_plans(home, visit_counts, days, WEEK)
