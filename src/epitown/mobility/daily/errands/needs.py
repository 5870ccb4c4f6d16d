"""Errands: each household's needs, run by its first free member at a near place that is open."""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from scipy.spatial import KDTree

from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.random import Key, below, derive, exponential, uniform
from epitown.mobility.daily.errands.settings import ErrandsSettings
from epitown.mobility.diary import MAX_VISITS_A_DAY, Diary, hours_of, is_free, write
from epitown.mobility.permits import Permits, may_go, without_lenient
from epitown.mobility.plans import SHOPPING
from epitown.world.geography.catalogue import destinations, trait
from epitown.world.geography.streets import Streets, street_distances
from epitown.world.model import NOWHERE, World

_SHORTLIST, _CANDIDATES = 4, 16  # the nearest by street are sought among the nearest in a straight line


class Needs(NamedTuple):
    per_hour: Array  # by need: the rate whose chance in an hour is that of CoV-ABM's equation 12
    spot: Array  # by household: a row of the next two
    shortlist: Array  # by spot and need: places, nearest first
    within_reach: Array  # by spot and need: how many of them
    first_member: Array  # by household, with one more at the end
    can_run: Array  # by person


def opening_hours(world: World, waking: tuple[int, int]) -> Array:
    """By weekday and place: a bit for each hour in which it is open and people are up."""
    opens, closes = np.clip(trait(world, "open_hours"), *waking).T
    hours = ((1 << closes) - (1 << opens)).astype(np.int32)
    return np.asarray(hours * (np.arange(7)[:, None] < trait(world, "open_days")))


def list_needs(world: World, settings: ErrandsSettings, can_run: Array, streets: Streets | None) -> Needs:
    places, first_member = world.places, world.people.first_members()
    at = (places.x + 1j * places.y).astype(np.complex128)
    spots, spot = np.unique(at[: len(first_member) - 1], return_inverse=True)
    homes, per_day, shortlists, reach = np.column_stack([spots.real, spots.imag]), [], [], []
    for number, need in enumerate(settings.needs):
        key = f"mobility.needs[{number}]"
        offered = destinations(world, need.at, f"{key}.at")
        if not len(offered):
            world.metadata.warnings.append(
                f"The town has no {' or '.join(need.at)}, so nobody runs the errand {key}."
            )
            continue
        xy = np.column_stack([at[offered].real, at[offered].imag])
        ranks = np.arange(1, min(_CANDIDATES if streets else _SHORTLIST, len(offered)) + 1)
        distance, near = KDTree(xy).query(homes, k=ranks)
        if streets:
            distance = street_distances(streets, homes, xy, near)
            order = np.argsort(distance, axis=1, kind="stable")[:, :_SHORTLIST]
            distance, near = (np.take_along_axis(table, order, axis=1) for table in (distance, near))
        shortlists.append(
            np.pad(
                offered[near].astype(np.int32),
                ((0, 0), (0, _SHORTLIST - near.shape[1])),
                constant_values=NOWHERE,
            )
        )
        reach.append(np.count_nonzero(distance <= settings.reach_m, axis=1))
        per_day.append(need.per_day)
    return Needs(
        -np.log1p(-np.minimum(np.array(per_day, float) / 24, 1 - 1e-12)),
        spot.astype(np.int32),
        np.ascontiguousarray(
            np.array(shortlists, np.int32).reshape(-1, len(spots), _SHORTLIST).transpose(1, 0, 2)
        ),
        np.ascontiguousarray(np.array(reach, np.uint8).reshape(-1, len(spots)).T),
        first_member,
        can_run,
    )


def first_due(needs: Needs, rng: np.random.Generator) -> Array:
    """By household and need: the hour in which it next arises, from the start of day 0."""
    waits = rng.exponential(1 / needs.per_hour, (len(needs.spot), len(needs.per_hour)))
    return np.asarray(np.minimum(waits, 1e8), np.int32)


@inline
def _choose(
    key: Key, needs: Needs, row: tuple[int, int], hour: int, opening: Array, permits: Permits, person: int
) -> int:
    """Any open place within reach, or else the nearest open one. A `person` of -1 asks for no permit."""
    chosen, seen = NOWHERE, 0
    for rank in range(needs.shortlist.shape[2]):
        place = wide(needs.shortlist[row[0], row[1], rank])
        if place == NOWHERE or (seen and rank >= needs.within_reach[row[0], row[1]]):
            break
        if opening[place] >> hour & 1 and (person < 0 or may_go(permits, person, place, SHOPPING, 60 * hour)):
            seen += 1
            if seen == 1 or uniform(key, rank) * seen < 1:
                chosen = place
    return chosen


@kernel
def write_errands(
    key: Key, day: int, needs: Needs, due: Array, opening: Array, permits: Permits, diary: Diary
) -> None:
    """An errand that nobody who is free may run is written all the same, so that its hour counts as lost."""
    firm = without_lenient(permits)
    for household in range(len(due)):
        first = needs.first_member[household]
        size = needs.first_member[household + 1] - needs.first_member[household]
        awaited = 0
        for need in range(due.shape[1]):
            awaited |= wide(due[household, need] < 24 * day + 24) << need
        while awaited:
            need, awaited = trailing_zeros(awaited), awaited & awaited - 1
            hour = max(due[household, need] - 24 * day, 0)
            row = (wide(needs.spot[household]), need)
            usable = 0
            for option in needs.shortlist[row[0], need]:
                usable |= opening[option] if option != NOWHERE else 0
            while hour < 24:
                free = 0
                for person in range(first, first + size):
                    free |= ~diary.busy[person] * (
                        needs.can_run[person] & (diary.load[person] < MAX_VISITS_A_DAY)
                    )
                if not (usable & free) >> hour:
                    break
                hour += trailing_zeros(wide(usable & free) >> hour)
                own = derive(derive(derive(key, household), need), hour)
                runner, place, offset = -1, NOWHERE, below(own, 10, size)
                for turn in range(size):
                    person = first + offset + turn - size * (offset + turn >= size)
                    if needs.can_run[person] and is_free(diary, person, hours_of(hour, hour + 1)):
                        runner, place = person, _choose(own, needs, row, hour, opening, firm, person)
                        if place != NOWHERE:
                            break
                # A ban with a tolerance is asked once, by whoever runs the errand.
                if place == NOWHERE:
                    place = _choose(own, needs, row, hour, opening, permits, -1)
                elif not may_go(permits, runner, place, SHOPPING, 60 * hour):
                    other = _choose(own, needs, row, hour, opening, permits, runner)
                    place = place if other == NOWHERE else other
                write(diary, runner, place, hour, hour + 1, SHOPPING, False)
                hour += 1 + math.floor(min(exponential(own, 11) / needs.per_hour[need], 1e8))
                due[household, need] = 24 * day + hour
