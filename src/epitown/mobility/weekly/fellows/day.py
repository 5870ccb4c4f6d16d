"""One day of the `fellows` agendas, after COMOKIT (ODD description 2.0, "Synthetic agenda").

An outing's place is left as -1 - leader, to be settled for the whole party once the week is written.
"""

import math
from typing import NamedTuple

from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.random import Key, below, derive, exponential, uniform
from epitown.mobility.diary import LAST_HOUR, MAX_PARTY, Diary, between, find_host, hours_of, is_free, write
from epitown.mobility.plans import CALLING, EATING, SCHOOL, SHOPPING, VISITING, WORK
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


class Habits(NamedTuple):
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
    youngest: int  # anyone younger has an empty agenda
    retirement_age: int


@inline
def _party_size(key: Key, habits: Habits) -> int:
    score = math.sqrt(2 * exponential(key, 10)) * math.cos(2 * math.pi * uniform(key, 11))
    return min(1 + max(round(habits.fellows_mean + habits.fellows_sd * score), 0), MAX_PARTY)


@kernel
def write_duties(
    key: Key, order: Array, people: People, ties: Ties, habits: Habits, lunch_ends: Array, diary: Diary
) -> None:
    for person in range(len(people.age)):
        base, own, works = (
            wide(people.attends[person]),
            derive(key, person),
            people.occupation[person] == WORKER,
        )
        if people.occupation[person] == NONE:
            continue
        start = between(own, 0, habits.work_start_hour if works else habits.school_start_hour)
        end = between(own, 1, habits.work_end_hour if works else habits.school_end_hour)
        activity, lunch = WORK if works else SCHOOL, between(own, 2, habits.lunch_hour)
        back = min(lunch + between(own, 3, habits.lunch_hours), end - 1)
        if base != NOWHERE and start < lunch < back and uniform(own, 4) < habits.lunch_away:
            write(diary, person, base, start, lunch, activity)
            start = back
            if uniform(own, 5) >= habits.lunch_at_home:
                diary.lunch[person], lunch_ends[person] = lunch, back
        if base != NOWHERE:
            write(diary, person, base, start, end, activity)
        diary.finish[person] = end
        diary.busy[person] |= hours_of(0, end)
    # Those who eat out at the same hour share a table, each until they are due back.
    for person in order:
        hour = wide(diary.lunch[person])
        kind = COLLEAGUES if people.occupation[person] == WORKER else CLASSMATES
        if hour == 0:
            continue
        diary.party[0] = person
        size = 1
        most = _party_size(derive(key, person), habits)
        for other in ties.others[ties.span[person, kind, 0] : ties.span[person, kind, 1]]:
            if diary.lunch[other] == hour and size < most:
                diary.party[size] = other
                size += 1
        for member in diary.party[:size]:
            write(diary, member, -1 - person, hour, wide(lunch_ends[member]), EATING, True)
            diary.lunch[member] = 0


@kernel
def write_outings(
    key: Key, order: Array, people: People, ties: Ties, habits: Habits, threshold: Array, diary: Diary
) -> None:
    """`threshold` is by sex, age and outing: the chances summed up to it."""
    for person in order:
        own, age = derive(key, person), people.age[person]
        if diary.finish[person]:
            outings = wide(age >= habits.evening_age and uniform(own, 0) < habits.evening_outing)
            start = diary.finish[person] + between(own, 1, (1, 2)) + between(own, 2, (1, 3))
        else:
            bounds = habits.retired_outings if age >= habits.retirement_age else habits.unemployed_outings
            outings = between(
                own, 0, bounds if people.occupation[person] == NONE else habits.free_day_outings
            )
            start = between(own, 1, habits.first_outing_hour)
        for outing in range(outings if age >= habits.youngest else 0):
            occasion, choice = derive(own, 3 + outing), 0
            while (
                choice < threshold.shape[2]
                and uniform(occasion, 0) >= threshold[people.sex[person], age, choice]
            ):
                choice += 1
            end = min(start + between(occasion, 1, habits.outing_hours), LAST_HOUR)
            if choice == threshold.shape[2] or end <= start:
                break
            if is_free(diary, person, hours_of(start, end)):
                _go_out(occasion, person, SHOPPING + choice, (start, end), people, ties, habits, diary)
            start = end + 1


@kernel
def _go_out(
    key: Key,
    person: int,
    purpose: int,
    when: tuple[int, int],
    people: People,
    ties: Ties,
    habits: Habits,
    diary: Diary,
) -> None:
    """Friends come along, and on a free day housemates too. Visits to a home are made alone."""
    hours, place = hours_of(when[0], when[1]), -1 - person
    if purpose == VISITING:
        place = find_host(derive(key, 2), people, ties, diary, person, hours)
        if place == NOWHERE:
            return
    write(diary, person, place, when[0], when[1], purpose)
    seats = 0 if purpose in (VISITING, CALLING) else _party_size(key, habits) - 1
    friends = ties.span[person, FRIENDS, 1] - ties.span[person, FRIENDS, 0]
    housemates = (
        0 if diary.finish[person] else ties.span[person, HOUSEHOLD, 1] - ties.span[person, HOUSEHOLD, 0]
    )
    offset = below(key, 3, friends + housemates)
    for turn in range(min(friends + housemates, 4 * MAX_PARTY)):
        i = (offset + turn) % (friends + housemates)
        other = wide(
            ties.others[
                ties.span[person, FRIENDS, 0] + i
                if i < friends
                else ties.span[person, HOUSEHOLD, 0] + i - friends
            ]
        )
        youngest = habits.evening_age if diary.finish[other] else habits.youngest
        if seats and people.age[other] >= youngest and is_free(diary, other, hours):
            write(diary, other, place, when[0], when[1], purpose)
            seats -= 1
