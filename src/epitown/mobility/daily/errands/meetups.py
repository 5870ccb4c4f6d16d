"""The meet-ups of groups of friends and of relatives (CoV-ABM, section 2.2)."""

import math
from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.random import Key, below, derive, exponential, uniform
from epitown.mobility.daily.errands.groups import Groups
from epitown.mobility.daily.errands.settings import ErrandsSettings, Friends, Relatives
from epitown.mobility.permits import Permits, may_go
from epitown.mobility.plans import EATING, LEISURE, OUTDOORS, RELATIVES, VISITING
from epitown.mobility.schedule import DaySchedule, add_visit, hour_bits, is_free
from epitown.world.assignment.choice import Options, pick
from epitown.world.geography.catalogue import places_matching
from epitown.world.kinds import CODE
from epitown.world.model import NOWHERE, World
from epitown.world.settings import Choice

# A block of neighbouring households shares its draws of venues of each kind.
_HOUSEHOLDS_PER_BLOCK = 128
_VENUES_PER_BLOCK = 16
_DISTANCE_POWER = 1
_EVENING_HOUR = 18
_QUORUM = 2  # units of a group


class Meetups(NamedTuple):
    """When and where the groups of one kind meet."""

    groups: Groups
    chance: Array  # by weekday: that a group tries to meet
    start_thresholds: Array  # by hour: the cumulative chance of starting then
    hours: int
    kind_thresholds: Array  # by kind of venue: the cumulative chance
    venues: Array  # by block of households and kind: places, or NOWHERE for a home
    activity: Array  # by place
    home: Array  # by person


def build_meetups(
    world: World,
    settings: ErrandsSettings,
    keys: Friends | Relatives,
    groups: Groups,
    rng: np.random.Generator,
) -> Meetups:
    """Works out the chances and venues for groups whose table of `settings` is `keys`."""
    day_weights = np.ones(7)
    day_weights[5:] = settings.weekend_factor
    wakes, sleeps = settings.waking_time
    hour = np.arange(24)
    can_start = (hour >= wakes) & (hour + keys.hours <= sleeps)
    # The evening keeps a tiny weight, in case no other hour is possible.
    hour_weights = np.where(hour >= _EVENING_HOUR, settings.evening_factor + 1e-9, 1)
    cumulative_starts = np.cumsum(np.where(can_start, hour_weights, 0))
    cumulative_kinds = np.cumsum([weight for _, weight in keys.at])
    return Meetups(
        groups=groups,
        chance=keys.per_day * day_weights / day_weights.mean(),
        start_thresholds=cumulative_starts / cumulative_starts[-1],
        hours=keys.hours,
        kind_thresholds=cumulative_kinds / cumulative_kinds[-1],
        venues=_draw_venues(world, keys, rng),
        activity=_activities(keys)[world.places.type],
        home=world.people.home,
    )


def _draw_venues(world: World, keys: Friends | Relatives, rng: np.random.Generator) -> Array:
    table_name = "friends" if isinstance(keys, Friends) else "relatives"
    places = world.places
    xy = places.xy()
    blocks = xy[: world.people.home[-1] + 1 : _HOUSEHOLDS_PER_BLOCK]
    venues = np.full((len(blocks), len(keys.at), _VENUES_PER_BLOCK), NOWHERE, np.int32)
    for kind, (name, _) in enumerate(keys.at):
        is_of_kind = places_matching(world, [name], f"mobility.{table_name}.at") & ~places.outside
        offered = np.flatnonzero(is_of_kind & (places.type != CODE["home"]))
        if len(offered):
            options = Options(xy[offered], places.area_m2[offered])
            venues[:, kind] = offered[
                pick(Choice(), _DISTANCE_POWER, blocks, options, _VENUES_PER_BLOCK, rng)
            ]
        elif not is_of_kind.any():
            world.metadata.notes.append(
                f"The town has no {name}, so those meet-ups of {table_name} are at home."
            )
    return venues


def _activities(keys: Friends | Relatives) -> Array:
    """By place type: what policies call a meet-up there."""
    if isinstance(keys, Relatives):
        return np.full(len(CODE), RELATIVES, np.uint8)
    activity = np.full(len(CODE), LEISURE, np.uint8)
    activity[CODE["home"]] = VISITING
    activity[CODE["restaurant"]] = EATING
    activity[CODE["park"]] = OUTDOORS
    return activity


@kernel
def add_meetups(
    key: Key, weekday: int, meetups: Meetups, open_hours: Array, permits: Permits, schedule: DaySchedule
) -> None:
    """Lets each group try for a meet-up, with the day's chance."""
    first = meetups.groups.first
    chance = meetups.chance[weekday]
    # The gaps between the groups that try are geometric, so the others need no draw.
    gap_scale = 0.0 if chance >= 1 else -1 / math.log1p(-max(chance, 1e-300))
    group = -1
    while True:
        group += 1 + wide(min(exponential(key, group + 1) * gap_scale, len(first)))
        if group >= len(first) - 1:
            break
        units = meetups.groups.unit[first[group] : first[group + 1]]
        _try_to_meet(derive(derive(key, -2), group), units, meetups, open_hours, permits, schedule)


@inline
def _try_to_meet(
    key: Key, units: Array, meetups: Meetups, open_hours: Array, permits: Permits, schedule: DaySchedule
) -> None:
    """A group meets at a venue near its host, or at the host's home if the venue cannot take it."""
    start = _index_of_draw(meetups.start_thresholds, uniform(key, 0))
    hours = hour_bits(start, start + meetups.hours)
    host_home = _draw_host(key, units, meetups, hours, schedule)
    if host_home == NOWHERE:
        return
    kind = _index_of_draw(meetups.kind_thresholds, uniform(key, 1))
    venue = wide(meetups.venues[host_home // _HOUSEHOLDS_PER_BLOCK, kind, below(key, 2, _VENUES_PER_BLOCK)])
    is_open = venue != NOWHERE and (open_hours[venue] & hours) == hours
    if is_open and _units_admitted(units, meetups, venue, start, permits, schedule) >= _QUORUM:
        place = venue
    else:
        place = host_home
    for unit in units:
        if _is_available(meetups, schedule, wide(unit), hours):
            _add_unit(meetups, schedule, wide(unit), place, start)


@inline
def _index_of_draw(thresholds: Array, draw: float) -> int:
    """The outcome that a uniform draw gives, by the outcomes' cumulative chances."""
    index = 0
    while index + 1 < len(thresholds) and draw >= thresholds[index]:
        index += 1
    return index


@inline
def _is_available(meetups: Meetups, schedule: DaySchedule, unit: int, hours: int) -> bool:
    """Whether a unit is a person who is free, or a household with at least half its members free."""
    first = meetups.groups.first_person[unit]
    end = meetups.groups.first_person[unit + 1]
    free = 0
    for person in range(first, end):
        free += is_free(schedule, person, hours)
    return bool(2 * free >= end - first)


@inline
def _draw_host(key: Key, units: Array, meetups: Meetups, hours: int, schedule: DaySchedule) -> int:
    """The home of a random available unit, by reservoir sampling; or NOWHERE if too few are available."""
    host_home = NOWHERE
    available = 0
    for unit in units:
        if _is_available(meetups, schedule, wide(unit), hours):
            available += 1
            if uniform(key, 3 + available) * available < 1:
                host_home = wide(meetups.home[meetups.groups.first_person[unit]])
    return host_home if available >= _QUORUM else NOWHERE


@inline
def _units_admitted(
    units: Array, meetups: Meetups, venue: int, start: int, permits: Permits, schedule: DaySchedule
) -> int:
    """How many available units the bans let into a venue. A household's first member stands for it."""
    hours = hour_bits(start, start + meetups.hours)
    activity = wide(meetups.activity[venue])
    admitted = 0
    for unit in units:
        if _is_available(meetups, schedule, wide(unit), hours):
            person = wide(meetups.groups.first_person[unit])
            admitted += may_go(permits, person, venue, activity, 60 * start)
    return admitted


@inline
def _add_unit(meetups: Meetups, schedule: DaySchedule, unit: int, place: int, start: int) -> None:
    """Sends a unit's free members to the meet-up, or keeps them in for it if it is at their home."""
    end = start + meetups.hours
    hours = hour_bits(start, end)
    for person in range(meetups.groups.first_person[unit], meetups.groups.first_person[unit + 1]):
        if not is_free(schedule, person, hours):
            continue
        if meetups.home[person] == place:
            schedule.busy_hours[person] |= hours
        else:
            add_visit(schedule, wide(person), place, start, end, wide(meetups.activity[place]))
