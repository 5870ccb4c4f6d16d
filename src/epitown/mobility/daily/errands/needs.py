"""Errands: each household's needs, run by its first free member at a near place that is open."""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from scipy.spatial import KDTree

from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.random import Key, below, derive, exponential, uniform
from epitown.mobility.daily.errands.settings import ErrandsSettings
from epitown.mobility.permits import Permits, may_go, without_lenient
from epitown.mobility.plans import SHOPPING
from epitown.mobility.schedule import MAX_VISITS_A_DAY, DaySchedule, add_visit, hour_bits, is_free
from epitown.world.geography.catalogue import destinations, place_attribute
from epitown.world.geography.streets import Streets, street_distances
from epitown.world.model import NOWHERE, World

_SHORTLIST = 4
_CANDIDATES = 16  # the nearest by street are sought among so many of the nearest in a straight line
_LONGEST_WAIT_HOURS = 1e8  # so that an hour fits in 32 bits
_NOBODY = -1


class Needs(NamedTuple):
    """The needs that the town has places for. Households at the same coordinates share an address."""

    per_hour: Array  # by need: the rate whose chance in an hour is that of CoV-ABM's equation 12
    address: Array  # by household
    shortlist: Array  # by address and need: places, nearest first, padded with NOWHERE
    within_reach: Array  # by address and need: how many of them are
    first_member: Array  # by household, with one more at the end
    can_run: Array  # by person


class _Errand(NamedTuple):
    household: int
    address: int
    need: int
    hour: int


def opening_hours(world: World, waking_time: tuple[int, int]) -> Array:
    """By weekday and place: a bit for each hour in which it is open and people are up."""
    wakes, sleeps = waking_time
    opens, closes = np.clip(place_attribute(world, "open_hours"), wakes, sleeps).T
    hours = ((1 << closes) - (1 << opens)).astype(np.int32)
    is_open_that_day = np.arange(7)[:, None] < place_attribute(world, "open_days")
    return np.where(is_open_that_day, hours, np.int32(0))


def build_needs(world: World, settings: ErrandsSettings, can_run: Array, streets: Streets | None) -> Needs:
    """Finds each household's nearest places for each need, and warns of needs that no place serves."""
    first_member = world.people.first_members()
    households = len(first_member) - 1
    # As complex numbers, equal points are quick to find.
    position = (world.places.x + 1j * world.places.y).astype(np.complex128)
    addresses, address = np.unique(position[:households], return_inverse=True)
    per_day = []
    shortlists = []
    within_reach = []
    for number, need in enumerate(settings.needs):
        key = f"mobility.needs[{number}]"
        offered = destinations(world, need.at, f"{key}.at")
        if not len(offered):
            world.metadata.warnings.append(
                f"The town has no {' or '.join(need.at)}, so nobody runs the errand {key}."
            )
            continue
        distance_m, nearest = _nearest(_as_xy(addresses), _as_xy(position[offered]), streets)
        shortlist = np.full((len(addresses), _SHORTLIST), NOWHERE, np.int32)
        shortlist[:, : nearest.shape[1]] = offered[nearest]
        shortlists.append(shortlist)
        within_reach.append(np.count_nonzero(distance_m <= settings.reach_m, axis=1))
        per_day.append(need.per_day)

    chance_per_hour = np.minimum(np.array(per_day, float) / 24, 1 - 1e-12)
    shortlist_by_need = np.array(shortlists, np.int32).reshape(-1, len(addresses), _SHORTLIST)
    within_reach_by_need = np.array(within_reach, np.uint8).reshape(-1, len(addresses))
    return Needs(
        per_hour=-np.log1p(-chance_per_hour),
        address=address.astype(np.int32),
        shortlist=np.ascontiguousarray(shortlist_by_need.transpose(1, 0, 2)),
        within_reach=np.ascontiguousarray(within_reach_by_need.T),
        first_member=first_member,
        can_run=can_run,
    )


def _as_xy(points: Array) -> Array:
    return np.column_stack([points.real, points.imag])


def _nearest(homes: Array, places: Array, streets: Streets | None) -> tuple[Array, Array]:
    """For each home: the distances to its nearest few places, and their rows in `places`."""
    count = min(_CANDIDATES if streets else _SHORTLIST, len(places))
    distance_m, nearest = KDTree(places).query(homes, k=np.arange(1, count + 1))
    if not streets:
        return distance_m, nearest
    distance_m = street_distances(streets, homes, places, nearest)
    order = np.argsort(distance_m, axis=1, kind="stable")[:, :_SHORTLIST]
    return np.take_along_axis(distance_m, order, axis=1), np.take_along_axis(nearest, order, axis=1)


def first_due(needs: Needs, rng: np.random.Generator) -> Array:
    """By household and need: the hour in which it first arises, from the start of day 0."""
    waits = rng.exponential(1 / needs.per_hour, (len(needs.address), len(needs.per_hour)))
    return np.asarray(np.minimum(waits, _LONGEST_WAIT_HOURS), np.int32)


@kernel
def add_errands(
    key: Key, day: int, needs: Needs, due: Array, open_hours: Array, permits: Permits, schedule: DaySchedule
) -> None:
    """Runs each need that is due in the first hour with a place open and a member of the household free.

    `due` is as `first_due` gives it, and is moved on to each need's next time. A need that finds no such hour
    waits for another day.
    """
    strict_permits = without_lenient(permits)
    midnight = 24 * day
    for household in range(len(due)):
        # The needs that are due are gathered as bits, which spares an unpredictable branch for each.
        pending = 0
        for need in range(due.shape[1]):
            pending |= wide(due[household, need] < midnight + 24) << need
        while pending:
            need = trailing_zeros(pending)
            pending &= pending - 1
            address = wide(needs.address[household])
            any_open = _hours_with_a_place_open(needs, address, need, open_hours)
            hour = max(due[household, need] - midnight, 0)
            while hour < 24:
                any_free = _hours_with_a_member_free(needs, household, schedule)
                possible_hours = wide(any_open & any_free) >> hour
                if not possible_hours:
                    break
                hour += trailing_zeros(possible_hours)
                errand_key = derive(derive(derive(key, household), need), hour)
                errand = _Errand(household, address, need, hour)
                _run_errand(errand_key, errand, needs, open_hours, permits, strict_permits, schedule)
                wait_hours = min(exponential(errand_key, 11) / needs.per_hour[need], _LONGEST_WAIT_HOURS)
                hour += 1 + math.floor(wait_hours)
                due[household, need] = midnight + hour


@inline
def _hours_with_a_place_open(needs: Needs, address: int, need: int, open_hours: Array) -> int:
    hours = 0
    for place in needs.shortlist[address, need]:
        hours |= open_hours[place] if place != NOWHERE else 0
    return hours


@inline
def _hours_with_a_member_free(needs: Needs, household: int, schedule: DaySchedule) -> int:
    hours = 0
    for person in range(needs.first_member[household], needs.first_member[household + 1]):
        can_go = needs.can_run[person] & (schedule.visit_counts[person] < MAX_VISITS_A_DAY)
        hours |= ~schedule.busy_hours[person] * can_go  # multiplied in, to spare an unpredictable branch
    return hours


@inline
def _run_errand(
    key: Key,
    errand: _Errand,
    needs: Needs,
    open_hours: Array,
    permits: Permits,
    strict_permits: Permits,
    schedule: DaySchedule,
) -> None:
    """Adds the errand for the first free member, from a random one on, whom no strict ban keeps from it."""
    first = needs.first_member[errand.household]
    size = needs.first_member[errand.household + 1] - first
    offset = below(key, 10, size)
    runner = _NOBODY
    place = NOWHERE
    for turn in range(size):
        person = first + offset + turn - size * (offset + turn >= size)  # wraps round without a division
        if needs.can_run[person] and is_free(schedule, person, hour_bits(errand.hour, errand.hour + 1)):
            runner = person
            place = _choose_place(key, errand, needs, open_hours, strict_permits, person)
            if place != NOWHERE:
                break
    if place == NOWHERE:
        # An errand that nobody who is free may run is planned all the same, so that its hour counts as lost.
        place = _choose_place(key, errand, needs, open_hours, permits, _NOBODY)
    elif not may_go(permits, runner, place, SHOPPING, 60 * errand.hour):
        # A ban with a tolerance is put to the runner alone, or large households would get round it.
        allowed_place = _choose_place(key, errand, needs, open_hours, permits, runner)
        if allowed_place != NOWHERE:
            place = allowed_place
    add_visit(schedule, runner, place, errand.hour, errand.hour + 1, SHOPPING)


@inline
def _choose_place(
    key: Key, errand: _Errand, needs: Needs, open_hours: Array, permits: Permits, person: int
) -> int:
    """Any place within reach that is open to a person, or else the nearest that is, or else NOWHERE.

    No ban applies to _NOBODY.
    """
    chosen = NOWHERE
    candidates = 0
    for rank in range(needs.shortlist.shape[2]):
        place = wide(needs.shortlist[errand.address, errand.need, rank])
        if place == NOWHERE or (candidates and rank >= needs.within_reach[errand.address, errand.need]):
            break
        if not open_hours[place] >> errand.hour & 1:
            continue
        if person == _NOBODY or may_go(permits, person, place, SHOPPING, 60 * errand.hour):
            # Reservoir sampling: each candidate so far is equally likely to be the chosen one.
            candidates += 1
            if candidates == 1 or uniform(key, rank) * candidates < 1:
                chosen = place
    return chosen
