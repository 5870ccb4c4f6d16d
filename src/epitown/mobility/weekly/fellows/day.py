"""One day of the `fellows` model, after COMOKIT (ODD description 2.0, "Synthetic agenda").

All times are hours. An outing's place is left as a placeholder for its leader, and is chosen for the whole
party once the week is planned.
"""

import math
from typing import NamedTuple

from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.random import Key, below, derive, exponential, uniform
from epitown.mobility.plans import EATING, NEIGHBOUR_VISIT, SCHOOL, SHOPPING, VISITING, WORK
from epitown.mobility.schedule import (
    LAST_HOUR,
    MAX_INVITED,
    MAX_PARTY,
    DaySchedule,
    add_visit,
    book_host,
    draw_between,
    hour_bits,
    is_free,
    placeholder,
)
from epitown.world.model import (
    CLASSMATES,
    COLLEAGUES,
    FRIENDS,
    HOUSEHOLD,
    NONE,
    NOWHERE,
    WORKER,
    People,
    Ties,
)


class DayParams(NamedTuple):
    """The numbers of `[mobility]` under the same names, and two ages from `[world.uses]`."""

    work_start_hour: tuple[int, int]
    work_end_hour: tuple[int, int]
    school_start_hour: tuple[int, int]
    school_end_hour: tuple[int, int]
    lunch_hour: tuple[int, int]
    lunch_hours: tuple[int, int]
    free_day_outings: tuple[int, int]
    unemployed_outings: tuple[int, int]
    retired_outings: tuple[int, int]
    first_outing_hour: tuple[int, int]
    outing_hours: tuple[int, int]
    lunch_away: float
    lunch_at_home: float
    evening_outing: float
    fellows_mean: float
    fellows_sd: float
    evening_age: int
    school_age: int  # anyone younger stays at home
    retirement_age: int


class _Outing(NamedTuple):
    leader: int
    activity: int
    start: int
    end: int


@inline
def _draw_party_size(key: Key, params: DayParams) -> int:
    """The leader, and a rounded normal number of companions (by the Box–Muller transform)."""
    normal_draw = math.sqrt(2 * exponential(key, 10)) * math.cos(2 * math.pi * uniform(key, 11))
    companions = max(round(params.fellows_mean + params.fellows_sd * normal_draw), 0)
    return min(1 + companions, MAX_PARTY)


@kernel
def add_duties(key: Key, people: People, params: DayParams, lunch_ends: Array, schedule: DaySchedule) -> None:
    """Adds everyone's work or school, with a gap for those who lunch elsewhere.

    For those who lunch out, it sets `lunch_ends` to the hour when they are due back.
    """
    for person in range(len(people.age)):
        if people.occupation[person] == NONE:
            continue
        person_key = derive(key, person)
        attends = wide(people.attends[person])
        works = people.occupation[person] == WORKER
        activity = WORK if works else SCHOOL
        start = draw_between(person_key, 0, params.work_start_hour if works else params.school_start_hour)
        end = draw_between(person_key, 1, params.work_end_hour if works else params.school_end_hour)
        lunch = draw_between(person_key, 2, params.lunch_hour)
        lunch_end = min(lunch + draw_between(person_key, 3, params.lunch_hours), end - 1)
        if attends != NOWHERE:
            if start < lunch < lunch_end and uniform(person_key, 4) < params.lunch_away:
                add_visit(schedule, person, attends, start, lunch, activity)
                start = lunch_end
                if uniform(person_key, 5) >= params.lunch_at_home:
                    schedule.lunch_hour[person] = lunch
                    lunch_ends[person] = lunch_end
            add_visit(schedule, person, attends, start, end, activity)
        schedule.duty_end_hour[person] = end
        schedule.busy_hours[person] |= hour_bits(0, end)


@kernel
def add_lunches(
    key: Key,
    order: Array,
    people: People,
    ties: Ties,
    params: DayParams,
    lunch_ends: Array,
    schedule: DaySchedule,
) -> None:
    """Colleagues or classmates who eat out at the same hour share a table, each until they are due back."""
    for person in order:
        hour = wide(schedule.lunch_hour[person])
        if hour == 0:
            continue
        tie_kind = COLLEAGUES if people.occupation[person] == WORKER else CLASSMATES
        table_size = _draw_party_size(derive(key, person), params)
        schedule.party[0] = person
        size = 1
        for other in ties.others[ties.span[person, tie_kind, 0] : ties.span[person, tie_kind, 1]]:
            if schedule.lunch_hour[other] == hour and size < table_size:
                schedule.party[size] = other
                size += 1
        for member in schedule.party[:size]:
            end = wide(lunch_ends[member])
            add_visit(schedule, member, placeholder(person), hour, end, EATING, chained=True)
            schedule.lunch_hour[member] = 0


@kernel
def add_outings(
    key: Key,
    order: Array,
    people: People,
    ties: Ties,
    params: DayParams,
    thresholds: Array,
    schedule: DaySchedule,
) -> None:
    """Lets each person lead some outings: at most one after work or school, or more on a free day.

    `thresholds` has the cumulative chances of the activities from SHOPPING on, by sex and age.
    """
    choices = thresholds.shape[2]
    for person in order:
        age = people.age[person]
        if age < params.school_age:
            continue
        person_key = derive(key, person)
        if schedule.duty_end_hour[person]:
            outings = wide(age >= params.evening_age and uniform(person_key, 0) < params.evening_outing)
            pause = draw_between(person_key, 1, (1, 2)) + draw_between(person_key, 2, (1, 3))
            start = schedule.duty_end_hour[person] + pause
        else:
            outings = draw_between(person_key, 0, _free_day_outings(params, people.occupation[person], age))
            start = draw_between(person_key, 1, params.first_outing_hour)
        for number in range(outings):
            outing_key = derive(person_key, 3 + number)
            activity_draw = uniform(outing_key, 0)
            choice = 0
            while choice < choices and activity_draw >= thresholds[people.sex[person], age, choice]:
                choice += 1
            if choice == choices:  # no outing has any weight for this person
                break
            end = min(start + draw_between(outing_key, 1, params.outing_hours), LAST_HOUR)
            if end <= start:
                break
            if is_free(schedule, person, hour_bits(start, end)):
                outing = _Outing(person, SHOPPING + choice, start, end)
                _go_out(outing_key, outing, people, ties, params, schedule)
            start = end + 1


@inline
def _free_day_outings(params: DayParams, occupation: int, age: int) -> tuple[int, int]:
    """The least and most outings that a person leads on a day without work or school."""
    if occupation != NONE:
        return params.free_day_outings
    if age >= params.retirement_age:
        return params.retired_outings
    return params.unemployed_outings


@kernel
def _go_out(
    key: Key, outing: _Outing, people: People, ties: Ties, params: DayParams, schedule: DaySchedule
) -> None:
    """Friends come along, and on a free day housemates too. Visits to a home are made alone."""
    leader = outing.leader
    hours = hour_bits(outing.start, outing.end)
    place = placeholder(leader)
    if outing.activity == VISITING:
        place = book_host(derive(key, 2), people, ties, schedule, leader, hours)
        if place == NOWHERE:
            return
    add_visit(schedule, leader, place, outing.start, outing.end, outing.activity)
    if outing.activity in (VISITING, NEIGHBOUR_VISIT):
        return

    seats_left = _draw_party_size(key, params) - 1
    first_friend = ties.span[leader, FRIENDS, 0]
    first_housemate = ties.span[leader, HOUSEHOLD, 0]
    friends = ties.span[leader, FRIENDS, 1] - first_friend
    housemates = 0 if schedule.duty_end_hour[leader] else ties.span[leader, HOUSEHOLD, 1] - first_housemate
    candidates = friends + housemates
    offset = below(key, 3, candidates)
    for turn in range(min(candidates, MAX_INVITED)):
        candidate = (offset + turn) % candidates
        tie = first_friend + candidate if candidate < friends else first_housemate + candidate - friends
        other = wide(ties.others[tie])
        least_age = params.evening_age if schedule.duty_end_hour[other] else params.school_age
        if seats_left and people.age[other] >= least_age and is_free(schedule, other, hours):
            add_visit(schedule, other, place, outing.start, outing.end, outing.activity)
            seats_left -= 1
