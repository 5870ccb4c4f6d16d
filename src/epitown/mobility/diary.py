"""Writing agendas a day at a time, whatever decides what goes into them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epitown.core.clock import DAY, WEEK
from epitown.core.jit import Array, inline, kernel
from epitown.core.random import Key, below
from epitown.mobility.plans import VISIT, Plans
from epitown.world.model import FRIENDS, NOWHERE, People, Ties

MAX_VISITS_A_DAY = 8
MAX_PARTY = 12
LAST_HOUR = 23  # outings end by then
_BLOCK = 64


class Diary(NamedTuple):
    """A day being filled."""

    weekday: int
    busy: Array  # by person: a bit for each hour that is spoken for
    lunch: Array  # by person: the hour of a lunch out, or 0
    finish: Array  # by person: the hour work or school ends, or 0
    load: Array  # by person: visits so far
    party: Array
    owners: Array  # for each visit
    visits: Array  # a negative place is one still to be settled
    written: Array


@inline
def between(key: Key, occasion: int, bounds: tuple[int, int]) -> int:
    return bounds[0] + below(key, occasion, bounds[1] - bounds[0] + 1)


@inline
def hours_of(start: int, end: int) -> int:
    return (1 << end) - (1 << start)


@inline
def is_free(diary: Diary, person: int, hours: int) -> bool:
    return bool((diary.busy[person] & hours) == 0 and diary.load[person] < MAX_VISITS_A_DAY)


@inline
def write(
    diary: Diary, person: int, place: int, start: int, end: int, activity: int, chained: bool = False
) -> None:
    visit, midnight = diary.visits[diary.written[0]], diary.weekday * DAY
    visit["place"], visit["activity"], visit["chained"] = place, activity, chained
    visit["start"], visit["end"] = midnight + 60 * start, midnight + 60 * end
    diary.owners[diary.written[0]] = person
    diary.written[0] += 1
    diary.load[person] += 1
    diary.busy[person] |= hours_of(start, end)


@kernel
def find_host(key: Key, people: People, ties: Ties, diary: Diary, person: int, hours: int) -> int:
    """Keeps a free friend at home for those hours, and returns that home."""
    first = ties.span[person, FRIENDS, 0]
    count = ties.span[person, FRIENDS, 1] - first
    offset = below(key, 0, count)
    for i in range(count):
        host = ties.others[first + (offset + i) % count]
        if (diary.busy[host] & hours) == 0:
            diary.busy[host] |= hours
            return int(people.home[host])
    return NOWHERE


def new_diary(people: int) -> Diary:
    return Diary(
        weekday=0,
        busy=np.zeros(people, np.int32),
        lunch=np.zeros(people, np.int8),
        finish=np.zeros(people, np.int8),
        load=np.zeros(people, np.int8),
        party=np.empty(MAX_PARTY, np.int64),
        owners=np.empty(people * MAX_VISITS_A_DAY, np.int32),
        visits=np.empty(people * MAX_VISITS_A_DAY, VISIT),
        written=np.zeros(1, np.int64),
    )


def wipe(diary: Diary) -> None:
    for column in (diary.busy, diary.lunch, diary.finish, diary.load, diary.written):
        column[:] = 0


def turns(count: int, rng: np.random.Generator) -> Array:
    """Shuffled so that no part of town always comes last; in blocks, so that memory is read in runs."""
    order = (rng.permutation(-(-count // _BLOCK))[:, None] * _BLOCK + rng.permutation(_BLOCK)).ravel()
    return np.asarray(order[order < count])


def fill_week(home: Array, fill_day: Callable[[Diary, Array], None], rng: np.random.Generator) -> Plans:
    """`fill_day` gets each day's empty diary, and an order in which people take their turns."""
    diary, days, counts = new_diary(len(home)), [], np.zeros(len(home), np.int32)
    for weekday in range(7):
        wipe(diary)
        fill_day(diary._replace(weekday=weekday), turns(len(home), rng))
        days.append((diary.owners[: diary.written[0]].copy(), diary.visits[: diary.written[0]].copy()))
        counts += diary.load
    del diary
    return sorted_plans(home, counts, days, WEEK)


def sorted_plans(home: Array, counts: Array, parts: list[tuple[Array, Array]], period: int) -> Plans:
    """Plans from owners and their visits, with `counts` for each person. It empties the list."""
    first = np.zeros(len(home) + 1, np.int32)
    np.cumsum(counts, dtype=np.int32, out=first[1:])
    plans, cursor = Plans(home, first, np.empty(first[-1], VISIT), period), first.copy()
    while parts:
        _merge(*parts.pop(0), cursor, plans)
    return plans


@kernel
def _merge(owners: Array, visits: Array, cursor: Array, plans: Plans) -> None:
    """Inserts visits into their owners' plans, in order of time."""
    for i in range(len(owners)):
        at = cursor[owners[i]]
        cursor[owners[i]] += 1
        while at > plans.first[owners[i]] and plans.visits[at - 1]["start"] > visits[i]["start"]:
            plans.visits[at] = plans.visits[at - 1]
            at -= 1
        plans.visits[at] = visits[i]
