"""Groups of friends and of relatives, and their meet-ups (CoV-ABM, section 2.2)."""

import math
from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.random import Key, below, derive, exponential, uniform
from epitown.core.ranges import ranges
from epitown.mobility.daily.errands.settings import ErrandsSettings, Friends, Relatives
from epitown.mobility.diary import Diary, hours_of, is_free, write
from epitown.mobility.permits import Permits, may_go
from epitown.mobility.plans import EATING, LEISURE, OUTDOORS, RELATIVES, VISITING
from epitown.world.assignment.choice import Options, pick
from epitown.world.geography.catalogue import select
from epitown.world.kinds import CODE
from epitown.world.model import NOWHERE, World
from epitown.world.settings import Choice

_NEIGHBOURHOOD = 30_000  # a group's members live among this many people
_BLOCK, _VENUES = 128, 16  # so many households share so many draws for each kind of venue
_EVENING = 18


class Groups(NamedTuple):
    """Group g's units are `unit[first[g]:first[g + 1]]`.

    A unit is a person or a household: unit u is the people from `start[u]` up to `start[u + 1]`.
    """

    first: Array
    unit: Array
    start: Array


class Meetups(NamedTuple):
    groups: Groups
    chance: Array  # by weekday
    starts: Array  # by hour: the chances summed up to it
    hours: int
    kinds: Array  # by kind of venue: the same
    venues: Array  # by block of households and kind: places, or NOWHERE for a home
    activity: Array  # by place
    home: Array


def _cut(pool: Array, size_mean: float, rng: np.random.Generator) -> Array:
    """Numbers the groups in a row of members: at least 2 in each, and none across two pools."""
    starts = np.zeros(len(pool), bool)
    edges = np.cumsum(2 + rng.poisson(size_mean - 2, len(pool) // 2 + 1))
    starts[edges[edges < len(pool)]] = True
    return np.asarray(np.cumsum(starts | (np.diff(pool, prepend=-1) != 0)) - 1)


def _grouped(group: Array, unit: Array, start: Array) -> Groups:
    """Drops groups of one, and orders the rest by their first unit, so that neighbours share memory."""
    size = np.bincount(group)
    first, size = (np.cumsum(size) - size)[size > 1], size[size > 1]
    order = np.argsort(unit[first])
    return Groups(
        np.append(0, np.cumsum(size[order])), unit[ranges(first[order], size[order])].astype(np.int32), start
    )


def friend_groups(world: World, settings: Friends, rng: np.random.Generator) -> Groups:
    age = world.people.age.astype(np.float32)
    eligible, groups, members, taken = np.flatnonzero(age >= settings.youngest), [], [], 0
    for _ in range(settings.groups_each if len(eligible) else 0):
        rank = np.log(age[eligible] + 0.5) + np.log1p(settings.age_spread) * rng.random(len(eligible))
        row = eligible[np.argsort(eligible // _NEIGHBOURHOOD * 16 + rank + 1e-4 * rng.random(len(rank)))]
        group = _cut(row // _NEIGHBOURHOOD, settings.size_mean, rng)
        founder = age[row[np.flatnonzero(np.diff(group, prepend=-1))]][group]
        fits = np.abs(age[row] - founder) <= settings.age_spread * founder
        groups.append(taken + group[fits])
        members.append(row[fits])
        taken += group[-1] + 1
    group, member = (np.concatenate([eligible[:0], *parts]) for parts in (groups, members))
    return _grouped(group, member, np.arange(len(age) + 1, dtype=np.int32))


def relative_groups(world: World, settings: Relatives, rng: np.random.Generator) -> Groups:
    start = world.people.first_members().astype(np.int32)
    pool = start[:-1] // _NEIGHBOURHOOD
    row = np.argsort(pool + rng.random(len(pool)))
    return _grouped(_cut(pool[row], settings.size_mean, rng), row, start)


def pairs_in(groups: Groups) -> tuple[Array, Array]:
    """Each pair of people who share a group, once."""
    size = np.diff(groups.start)[groups.unit]
    people, ends = ranges(groups.start[groups.unit], size), np.append(0, np.cumsum(size))[groups.first]
    later = np.repeat(ends[1:], np.diff(ends)) - np.arange(len(people)) - 1
    return np.repeat(people, later), people[ranges(np.arange(len(people)) + 1, later)]


def list_meetups(
    world: World,
    settings: ErrandsSettings,
    own: Friends | Relatives,
    groups: Groups,
    rng: np.random.Generator,
) -> Meetups:
    places, key = world.places, "friends" if isinstance(own, Friends) else "relatives"
    xy = places.xy()
    blocks = xy[: world.people.home[-1] + 1 : _BLOCK]
    venues = np.full((len(blocks), len(own.at), _VENUES), NOWHERE, np.int32)
    for kind, (name, _) in enumerate(own.at):
        found = select(world, [name], f"mobility.{key}.at") & ~places.outside
        if len(offered := np.flatnonzero(found & (places.type != CODE["home"]))):
            venues[:, kind] = offered[
                pick(Choice(), 1, blocks, Options(xy[offered], places.area_m2[offered]), _VENUES, rng)
            ]
        elif not found.any():
            world.metadata.notes.append(f"The town has no {name}, so those meet-ups of {key} are at home.")
    by_type = np.full(len(CODE), LEISURE if key == "friends" else RELATIVES, np.uint8)
    if key == "friends":
        by_type[[CODE["home"], CODE["restaurant"], CODE["park"]]] = VISITING, EATING, OUTDOORS
    by_day, hour = np.array([1.0] * 5 + [settings.weekend_factor] * 2), np.arange(24)
    can_start = (hour >= settings.waking_time[0]) & (hour + own.hours <= settings.waking_time[1])
    starts = np.cumsum(can_start * np.where(hour >= _EVENING, settings.evening_factor + 1e-9, 1))
    kinds = np.cumsum([weight for _, weight in own.at])
    return Meetups(
        groups,
        own.per_day * by_day / by_day.mean(),
        starts / starts[-1],
        own.hours,
        kinds / kinds[-1],
        venues,
        by_type[places.type],
        world.people.home,
    )


@inline
def _level(summed: Array, draw: float) -> int:
    found = 0
    while found + 1 < len(summed) and draw >= summed[found]:
        found += 1
    return found


@inline
def _is_available(meetups: Meetups, diary: Diary, unit: int, hours: int) -> bool:
    """A person who is free, or a household with at least half its members free."""
    first, end, free = meetups.groups.start[unit], meetups.groups.start[unit + 1], 0
    for person in range(first, end):
        free += is_free(diary, person, hours)
    return bool(2 * free >= end - first)


@kernel
def write_meetups(
    key: Key, weekday: int, meetups: Meetups, opening: Array, permits: Permits, diary: Diary
) -> None:
    groups, chance = meetups.groups, meetups.chance[weekday]
    gap, group = 0.0 if chance >= 1 else -1 / math.log1p(-max(chance, 1e-300)), -1
    while True:
        # Skips ahead to the next group that tries.
        group += 1 + wide(min(exponential(key, group + 1) * gap, len(groups.first)))
        if group >= len(groups.first) - 1:
            break
        own = derive(derive(key, -2), group)
        units = groups.unit[groups.first[group] : groups.first[group + 1]]
        start = _level(meetups.starts, uniform(own, 0))
        hours, host, available = hours_of(start, start + meetups.hours), NOWHERE, 0
        for unit in units:
            if _is_available(meetups, diary, wide(unit), hours):
                available += 1
                if uniform(own, 3 + available) * available < 1:
                    host = wide(meetups.home[groups.start[unit]])
        if available < 2:
            continue
        place = wide(
            meetups.venues[host // _BLOCK, _level(meetups.kinds, uniform(own, 1)), below(own, 2, _VENUES)]
        )
        admitted = 0
        if place != NOWHERE and opening[place] & hours == hours:
            for unit in units:
                admitted += _is_available(meetups, diary, wide(unit), hours) and may_go(
                    permits, wide(groups.start[unit]), place, wide(meetups.activity[place]), 60 * start
                )
        place = place if admitted > 1 else host
        for unit in units:
            if not _is_available(meetups, diary, wide(unit), hours):
                continue
            for person in range(groups.start[unit], groups.start[unit + 1]):
                if not is_free(diary, person, hours):
                    continue
                if meetups.home[person] == place:
                    diary.busy[person] |= hours
                else:
                    write(
                        diary,
                        wide(person),
                        place,
                        start,
                        start + meetups.hours,
                        wide(meetups.activity[place]),
                        False,
                    )
