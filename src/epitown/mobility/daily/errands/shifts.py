"""Work and school by a weekly table for each person, with lateness and rides on the bus."""

from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.random import Key, derive, uniform
from epitown.mobility.daily.errands.settings import ErrandsSettings
from epitown.mobility.diary import Diary, hours_of, is_free, write
from epitown.mobility.permits import Permits, may_go
from epitown.mobility.plans import SCHOOL, TRAVEL, WORK
from epitown.world.geography.catalogue import trait
from epitown.world.kinds import OUTSIDE, SCHOOL_CODES
from epitown.world.model import NOWHERE, WORKER, World

_SHIFT = np.dtype(
    [("place", "i4"), ("bus", "i4"), ("days", "u1"), ("start", "u1"), ("hours", "u1"), ("activity", "u1")]
)
_RELAYS = (6, 14, 22)  # when shifts start where the doors never close
_OFFICE_HOURS, _OFFICE_DAYS = (7, 19), 5  # beyond the town


class Shifts(NamedTuple):
    table: Array  # by person; `days` has a bit for each weekday
    lateness: Array  # the chances summed up to an hour early, on time, and one hour late


def draw_shifts(world: World, settings: ErrandsSettings, buses: Array, rng: np.random.Generator) -> Shifts:
    people, table = world.people, np.zeros(len(world.people.age), _SHIFT)
    who = np.flatnonzero(people.attends != NOWHERE)
    base, works = people.attends[who], people.occupation[who] == WORKER
    is_beyond = world.places.type[base] == OUTSIDE
    opens, closes = np.where(is_beyond[:, None], _OFFICE_HOURS, trait(world, "open_hours")[base]).T
    open_days = np.where(is_beyond, _OFFICE_DAYS, trait(world, "open_days")[base])
    hours = np.minimum(
        rng.integers(settings.shift_hours[0], settings.shift_hours[1] + 1, len(who)), closes - opens
    )
    start = np.where(
        closes - opens == 24, rng.choice(_RELAYS, len(who)), rng.integers(opens, closes - hours + 1)
    )
    # Days in a row, which wrap round within the days that it opens.
    count = np.where(works, np.minimum(settings.shifts_per_week, open_days), open_days)
    days = ((1 << count) - 1) << rng.integers(open_days)
    table["place"], table["bus"] = people.attends, NOWHERE
    table["days"][who] = (days | days >> open_days) & ((1 << open_days) - 1)
    table["start"][who] = np.where(works, start, settings.school_time[0])
    table["hours"][who] = np.where(works, hours, settings.school_time[1] - settings.school_time[0])
    table["activity"][who] = np.where(np.isin(world.places.type[base], SCHOOL_CODES), SCHOOL, WORK)
    riders = who[rng.random(len(who)) < settings.transport_share]
    table["bus"][riders] = buses[riders * len(buses) // len(table)]
    return Shifts(table, np.cumsum(settings.lateness) / sum(settings.lateness))


@inline
def _late(shifts: Shifts, draw: float) -> int:
    return (
        wide(draw >= shifts.lateness[0])
        + wide(draw >= shifts.lateness[1])
        + wide(draw >= shifts.lateness[2])
        - 1
    )


@inline
def _write_free_part(diary: Diary, person: int, place: int, start: int, end: int, activity: int) -> None:
    """Of the hours that fall today, the first run in which the person is free."""
    start, end = max(start, 0), min(end, 24)
    while start < end and diary.busy[person] >> start & 1:
        start += 1
    until = start
    while until < end and not diary.busy[person] >> until & 1:
        until += 1
    if start < until and is_free(diary, person, hours_of(start, until)):
        write(diary, person, place, start, until, activity, False)


@kernel
def write_shifts(key: Key, when: tuple[int, int], shifts: Shifts, permits: Permits, diary: Diary) -> None:
    """`when` is the day and its weekday. A night shift ends on the next day, and a ride may start on the
    last.
    """
    for person in range(len(shifts.table)):
        shift = shifts.table[person]
        if not shift["days"]:
            continue
        place, activity, usual = wide(shift["place"]), wide(shift["activity"]), wide(shift["start"])
        for ahead in range(-wide(usual + shift["hours"] > 20), 1 + wide(usual < 2)):
            if not shift["days"] >> (when[1] + ahead) % 7 & 1:
                continue
            own = derive(derive(key, when[0] + ahead), person)
            start = 24 * ahead + usual + _late(shifts, uniform(own, 0))
            end = max(24 * ahead + usual + shift["hours"] + _late(shifts, uniform(own, 1)), start + 1)
            _write_free_part(diary, person, place, start, end, activity)
            if shift["bus"] != NOWHERE and may_go(
                permits, person, place, activity, 60 * min(max(start, 0), 23)
            ):
                for hour in (start - 1, end):
                    _write_free_part(diary, person, wide(shift["bus"]), hour, hour + 1, TRAVEL)
