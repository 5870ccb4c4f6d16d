"""One day of the `routines` agendas: work and school first, then outings with whoever is free.

The shape of the day follows COMOKIT's (ODD description 2.0, "Synthetic agenda").
"""

from typing import NamedTuple

from epitown.core.jit import Array, kernel
from epitown.core.random import Key, below, derive, uniform
from epitown.mobility.diary import LAST_HOUR, MAX_PARTY, Diary, between, find_host, hours_of, is_free, write
from epitown.mobility.plans import EATING, SCHOOL, SHOPPING, VISITING, WORK
from epitown.world.model import COLLEAGUES, FRIENDS, HOUSEHOLD, NOWHERE, WORKER, People, Ties

_TRIES_ELSEWHERE = 8


class Habits(NamedTuple):
    """The numbers of `[mobility]`, under the same names."""

    work_start_hour: tuple[int, int]
    work_end_hour: tuple[int, int]
    school_start_hour: tuple[int, int]
    school_end_hour: tuple[int, int]
    lunch_hour: tuple[int, int]
    free_day_outings: tuple[int, int]
    first_outing_hour: tuple[int, int]
    outing_hours: tuple[int, int]
    lunch_away: float
    lunch_at_home: float
    evening_outing: float
    household_joins: float
    friend_joins: float
    independent_age: int


class UsualVenues(NamedTuple):
    """Where people go out. Purposes count from SHOPPING."""

    threshold: Array  # by age and purpose: the chances summed up to this purpose
    usual: Array  # by household and purpose: a few places, or NOWHERE
    nearest_first: bool
    capacity: Array  # by place, less the homes
    crowd: Array  # by the same, and hour of the day being filled
    homes: int


@kernel
def write_duties(key: Key, people: People, is_school: Array, habits: Habits, diary: Diary) -> None:
    """A school's staff keep workers' hours under the school activity, so that it closes as a whole."""
    for person in range(len(people.age)):
        base, own = int(people.attends[person]), derive(key, person)
        if base == NOWHERE:
            continue
        works = people.occupation[person] == WORKER
        start = between(own, 0, habits.work_start_hour if works else habits.school_start_hour)
        end = between(own, 1, habits.work_end_hour if works else habits.school_end_hour)
        activity, lunch = SCHOOL if is_school[base] else WORK, between(own, 2, habits.lunch_hour)
        if works and start < lunch < end - 1 and uniform(own, 3) < habits.lunch_away:
            write(diary, person, base, start, lunch, activity)
            start = lunch + 1
            if uniform(own, 4) < habits.lunch_at_home:
                diary.busy[person] |= hours_of(lunch, start)
            else:
                diary.lunch[person] = lunch
        write(diary, person, base, start, end, activity)
        diary.finish[person] = end
    # Nobody goes out before work or school, and a lunch out is planned next, so it is not free either.
    for person in range(len(people.age)):
        diary.busy[person] |= hours_of(0, int(diary.finish[person]))


@kernel
def _find_room(
    key: Key, usual_venues: UsualVenues, home: int, purpose: int, when: tuple[int, int], size: int
) -> int:
    """Books one of the household's usual places, or else someone else's. -1 - home if all are full."""
    shortlist = usual_venues.usual.shape[2]
    offset = 0 if usual_venues.nearest_first else below(key, 0, shortlist)
    for attempt in range(shortlist + _TRIES_ELSEWHERE):
        household = home if attempt < shortlist else below(key, attempt, usual_venues.homes)
        place = int(usual_venues.usual[household, purpose - SHOPPING, (offset + attempt) % shortlist])
        if place == NOWHERE:
            break
        fits = True
        for hour in range(when[0], when[1]):
            fits &= (
                usual_venues.crowd[place - usual_venues.homes, hour] + size
                <= usual_venues.capacity[place - usual_venues.homes]
            )
        if fits:
            for hour in range(when[0], when[1]):
                usual_venues.crowd[place - usual_venues.homes, hour] += size
            return place
    return -1 - home


@kernel
def write_lunches(
    key: Key, order: Array, people: People, ties: Ties, usual_venues: UsualVenues, diary: Diary
) -> None:
    for person in order:
        hour, own = int(diary.lunch[person]), derive(key, person)
        if hour == 0:
            continue
        diary.party[0] = person
        size = 1
        for t in range(ties.span[person, COLLEAGUES, 0], ties.span[person, COLLEAGUES, 1]):
            if diary.lunch[ties.others[t]] == hour and size < MAX_PARTY:
                diary.party[size] = ties.others[t]
                size += 1
        place = _find_room(own, usual_venues, int(people.home[person]), EATING, (hour, hour + 1), size)
        for member in diary.party[:size]:
            write(diary, int(member), place, hour, hour + 1, EATING, True)
            diary.lunch[member] = 0


@kernel
def _invite(
    key: Key, people: People, ties: Ties, diary: Diary, kind: int, terms: tuple[int, int, float], size: int
) -> int:
    """Adds the leader's ties of one kind to the party, if free in the hours, old enough and willing."""
    leader = diary.party[0]
    hours, least_age, chance = terms
    first = ties.span[leader, kind, 0]
    for t in range(first, min(ties.span[leader, kind, 1], first + 4 * MAX_PARTY)):
        other = int(ties.others[t])
        is_asked = size < MAX_PARTY and other != leader and uniform(key, t) < chance
        if is_asked and people.age[other] >= least_age and is_free(diary, other, hours):
            diary.party[size] = other
            size += 1
    return size


@kernel
def write_outings(
    key: Key,
    order: Array,
    people: People,
    ties: Ties,
    habits: Habits,
    usual_venues: UsualVenues,
    diary: Diary,
) -> None:
    for person in order:
        own = derive(key, person)
        if people.age[person] < habits.independent_age:
            continue
        if diary.finish[person]:
            outings = int(uniform(own, 0) < habits.evening_outing)
            start = diary.finish[person] + 1 + below(own, 1, 3)
        else:
            outings = between(own, 0, habits.free_day_outings)
            start = between(own, 1, habits.first_outing_hour)
        for outing in range(outings):
            occasion = derive(own, 2 + outing)
            purpose, chance = SHOPPING, uniform(occasion, 0)
            while (
                purpose <= VISITING
                and chance >= usual_venues.threshold[people.age[person], purpose - SHOPPING]
            ):
                purpose += 1
            length = (
                habits.outing_hours[0] if purpose == SHOPPING else between(occasion, 1, habits.outing_hours)
            )
            end = min(start + length, LAST_HOUR)
            if purpose > VISITING or end <= start:
                break
            if is_free(diary, person, hours_of(start, end)):
                _go_out(
                    occasion, int(person), purpose, (start, end), people, ties, habits, usual_venues, diary
                )
            start = end + 1 + below(occasion, 2, 3)


@kernel
def _go_out(
    key: Key,
    person: int,
    purpose: int,
    when: tuple[int, int],
    people: People,
    ties: Ties,
    habits: Habits,
    usual_venues: UsualVenues,
    diary: Diary,
) -> None:
    hours = hours_of(when[0], when[1])
    diary.party[0] = person
    size = 1
    for kind in (HOUSEHOLD, FRIENDS):
        if kind == HOUSEHOLD:
            size = _invite(
                derive(key, 3), people, ties, diary, kind, (hours, 0, habits.household_joins), size
            )
        elif purpose != SHOPPING and purpose != VISITING:
            terms = (hours, habits.independent_age, habits.friend_joins)
            size = _invite(derive(key, 4), people, ties, diary, kind, terms, size)
    if purpose == VISITING:
        place = find_host(derive(key, 5), people, ties, diary, person, hours)
        if place == NOWHERE:
            return
    else:
        place = _find_room(derive(key, 5), usual_venues, int(people.home[person]), purpose, when, size)
    for member in diary.party[:size]:
        write(diary, int(member), place, when[0], when[1], purpose)
