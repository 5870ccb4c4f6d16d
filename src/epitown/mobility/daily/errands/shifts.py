"""Work and school by a weekly table for each person, with lateness and rides on the bus."""

from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.random import Key, derive, uniform
from epitown.mobility.daily.errands.settings import ErrandsSettings
from epitown.mobility.permits import Permits, may_go
from epitown.mobility.plans import SCHOOL, TRAVEL, WORK
from epitown.mobility.schedule import DaySchedule, add_visit, hour_bits, is_free
from epitown.world.geography.catalogue import place_attribute
from epitown.world.kinds import OUTSIDE, SCHOOL_CODES
from epitown.world.model import NOWHERE, WORKER, World

# `days` has a bit for each weekday, and `bus` is NOWHERE for someone who does not ride.
_SHIFT = np.dtype(
    [("place", "i4"), ("bus", "i4"), ("days", "u1"), ("start", "u1"), ("hours", "u1"), ("activity", "u1")]
)
_ROUND_THE_CLOCK_STARTS = (6, 14, 22)  # of the shifts at a place that never closes
# When a workplace beyond the town is open.
_OUTSIDE_HOURS = (7, 19)
_OUTSIDE_DAYS = 5
# With lateness and the bus, a shift that ends after this hour can run into the next day, and one that starts
# before this hour can begin on the day before.
_LATE_END_HOUR = 20
_EARLY_START_HOUR = 2


class Shifts(NamedTuple):
    """Everyone's usual hours at work or school."""

    by_person: Array
    lateness: Array  # the cumulative chances of being an hour early, on time, and one or two hours late


def draw_shifts(world: World, settings: ErrandsSettings, buses: Array, rng: np.random.Generator) -> Shifts:
    """Gives each worker a shift within the workplace's opening hours, and each pupil the school's hours."""
    people = world.people
    attendees = np.flatnonzero(people.attends != NOWHERE)
    attends = people.attends[attendees]
    works = people.occupation[attendees] == WORKER
    is_outside = world.places.type[attends] == OUTSIDE
    opens, closes = np.where(
        is_outside[:, None], _OUTSIDE_HOURS, place_attribute(world, "open_hours")[attends]
    ).T
    open_days = np.where(is_outside, _OUTSIDE_DAYS, place_attribute(world, "open_days")[attends])

    shortest, longest = settings.shift_hours
    work_hours = np.minimum(rng.integers(shortest, longest + 1, len(attendees)), closes - opens)
    round_the_clock_start = rng.choice(_ROUND_THE_CLOCK_STARTS, len(attendees))
    daytime_start = rng.integers(opens, closes - work_hours + 1)
    work_start = np.where(closes - opens == 24, round_the_clock_start, daytime_start)
    days_a_week = np.where(works, np.minimum(settings.shifts_per_week, open_days), open_days)
    school_start, school_end = settings.school_time

    shifts = np.zeros(len(people.age), _SHIFT)
    shifts["place"] = people.attends
    shifts["days"][attendees] = _draw_days_in_a_row(days_a_week, open_days, rng)
    shifts["start"][attendees] = np.where(works, work_start, school_start)
    shifts["hours"][attendees] = np.where(works, work_hours, school_end - school_start)
    shifts["activity"][attendees] = np.where(np.isin(world.places.type[attends], SCHOOL_CODES), SCHOOL, WORK)
    riders = attendees[rng.random(len(attendees)) < settings.transport_share]
    shifts["bus"] = NOWHERE
    shifts["bus"][riders] = buses[riders * len(buses) // len(shifts)]
    return Shifts(shifts, np.cumsum(settings.lateness) / sum(settings.lateness))


def _draw_days_in_a_row(count: Array, open_days: Array, rng: np.random.Generator) -> Array:
    """A bit for each of so many days from a random one on. They wrap round within the days of opening."""
    days = ((1 << count) - 1) << rng.integers(open_days)
    return np.asarray((days | days >> open_days) & ((1 << open_days) - 1))


@kernel
def add_shifts(
    key: Key, day: int, weekday: int, shifts: Shifts, permits: Permits, schedule: DaySchedule
) -> None:
    """Adds the hours of work, school and the bus that fall on this day.

    They can belong to yesterday's night shift, or to a shift that starts early tomorrow.
    """
    for person in range(len(shifts.by_person)):
        shift = shifts.by_person[person]
        if not shift["days"]:
            continue
        place = wide(shift["place"])
        activity = wide(shift["activity"])
        usual_start = wide(shift["start"])
        usual_end = usual_start + shift["hours"]
        earliest = -1 if usual_end > _LATE_END_HOUR else 0
        latest = 1 if usual_start < _EARLY_START_HOUR else 0
        for days_ahead in range(earliest, latest + 1):
            if not (shift["days"] >> (weekday + days_ahead) % 7) & 1:
                continue
            shift_key = derive(derive(key, day + days_ahead), person)
            start = 24 * days_ahead + usual_start + _hours_late(shifts, uniform(shift_key, 0))
            end = max(24 * days_ahead + usual_end + _hours_late(shifts, uniform(shift_key, 1)), start + 1)
            _add_free_part(schedule, person, place, start, end, activity)
            if shift["bus"] == NOWHERE:
                continue
            # Someone who is kept from their shift does not take the bus either.
            if may_go(permits, person, place, activity, 60 * min(max(start, 0), 23)):
                for hour in (start - 1, end):
                    _add_free_part(schedule, person, wide(shift["bus"]), hour, hour + 1, TRAVEL)


@inline
def _hours_late(shifts: Shifts, draw: float) -> int:
    """From -1 to 2. Comparisons are added up, which spares unpredictable branches."""
    lateness = shifts.lateness
    return wide(draw >= lateness[0]) + wide(draw >= lateness[1]) + wide(draw >= lateness[2]) - 1


@inline
def _add_free_part(
    schedule: DaySchedule, person: int, place: int, start: int, end: int, activity: int
) -> None:
    """Of those hours that fall today, adds the first unbroken run in which the person is free."""
    start = max(start, 0)
    end = min(end, 24)
    while start < end and schedule.busy_hours[person] >> start & 1:
        start += 1
    until = start
    while until < end and not schedule.busy_hours[person] >> until & 1:
        until += 1
    if start < until and is_free(schedule, person, hour_bits(start, until)):
        add_visit(schedule, person, place, start, until, activity)
