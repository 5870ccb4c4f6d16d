"""HUMAT's days: work, study or one outing, and a meeting with each friend."""

from typing import NamedTuple

import numpy as np

from epitown.core.clock import DAY
from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.random import Key, derive, generator, stream, uniform
from epitown.core.ranges import ranges
from epitown.core.words import percent
from epitown.mobility.agenda import Agenda, Morning, Planner
from epitown.mobility.daily.rounds.settings import RoundsSettings
from epitown.mobility.permits import Permits, beyond_border, may_go, without_lenient
from epitown.mobility.plans import LEISURE, SCHOOL, SHOPPING, VISIT, VISITING, WORK, Plans
from epitown.mobility.weekly.base import WEEKDAYS
from epitown.world.assignment.choice import Options, pick
from epitown.world.geography.catalogue import select
from epitown.world.kinds import CODE, SCHOOL_CODES
from epitown.world.model import FRIENDS, NOWHERE, World

_MOST_SLOTS = 62
_FREE, _LET_OFF_AT_TIMES, _KEPT_IN, _DEPENDS = 0, 1, 2, 4
_OWN = np.dtype([("base", "i4"), ("activity", "i4"), ("shop", "i4"), ("venue", "i4")])
_MEETING = np.dtype([("friend", "i4"), ("home", "i4"), ("start", "i4")])


class Round(NamedTuple):
    own: Array  # by person
    first: Array  # person p's meetings are `meetings[first[p]:first[p + 1]]`, in order of time
    meetings: Array
    work: tuple[int, int]  # minutes of the day
    outing: tuple[int, int]
    meeting_minutes: int
    leisure_share: float
    meeting_share: float


def set_up(world: World, settings: RoundsSettings, seed: int) -> tuple[World, Agenda]:
    """The world gains stand-ins for the kinds of place that it lacks."""
    people = world.people
    rng = generator(seed, "agendas")
    own, goes_out = np.empty(len(people.age), _OWN), people.age >= settings.independent_age
    is_school = np.isin(world.places.type[people.attends], SCHOOL_CODES)
    own["base"] = np.where(people.attends == people.home, NOWHERE, people.attends)
    own["activity"] = np.where(is_school, SCHOOL, WORK)
    for kind, key in (("shop", "shopping"), ("venue", "leisure")):
        places = world.places
        offered = np.flatnonzero(
            select(world, getattr(settings, key), f"mobility.{key}") & (places.type != CODE["home"])
        )
        if not len(offered):
            offered, places = np.array([len(places.type)]), places.with_stand_ins("outside", 1)
            world = world._replace(places=places)
            world.metadata.warnings.append(
                f"mobility.{key} finds no such place in the town, so people leave it for that, and "
                "meet nobody."
            )
        xy = places.xy()
        options = Options(xy[offered], np.maximum(places.area_m2[offered], 1))
        own[kind] = np.where(
            goes_out,
            offered[pick(settings.outing_choice, 2, xy[people.home], options, 1, rng)[:, 0]],
            NOWHERE,
        )
    work, outing = ((60 * hours[0], 60 * hours[1]) for hours in (settings.work_time, settings.outing_time))
    first, meetings = _timetable(
        world, goes_out, range(max(work[1], outing[1]), DAY, settings.meeting_minutes), rng
    )
    shares = float(settings.leisure_share), float(settings.meeting_share)
    daily_round = Round(own, first, meetings, work, outing, settings.meeting_minutes, *shares)

    def start(key: Key, first_day: int) -> Planner:
        def plan(morning: Morning) -> Plans:
            is_off = WEEKDAYS[(first_day + morning.day - 1) % 7] in settings.days_off
            visits, freedom = np.empty(len(own) + len(meetings) // 2 + 1, VISIT), np.empty(len(own), np.uint8)
            plans = Plans(people.home, np.zeros(len(own) + 1, np.int32), visits, DAY)
            _sort_out(morning.permits, people.home, freedom)
            _plan(daily_round, is_off, morning.permits, freedom, stream(key, morning.day), plans)
            return plans._replace(visits=plans.visits[: plans.first[-1]])

        return plan

    return world, start


def _timetable(world: World, goes_out: Array, starts: range, rng: np.random.Generator) -> tuple[Array, Array]:
    """Gives each pair of friends a time of the evening at which neither has another meeting."""
    home = world.people.home
    first, last = world.ties.span[:, FRIENDS].T
    one, other = np.repeat(np.arange(len(home)), last - first), world.ties.others[ranges(first, last - first)]
    pairs = rng.permutation(np.flatnonzero((one < other) & goes_out[one] & goes_out[other]))
    one, other, slot = one[pairs], other[pairs].astype(np.int64), np.empty(len(pairs), np.int64)
    _find_slots(one, other, np.zeros(len(home), np.int64), slot)
    if not (fits := slot < min(len(starts), _MOST_SLOTS)).all():
        (world.metadata.warnings if fits.mean() < 0.99 else world.metadata.notes).append(
            f"{percent(1 - fits.mean())} of the pairs of friends find no time in the evening, and never meet."
        )
    one, other = np.append(one[fits], other[fits]), np.append(other[fits], one[fits])
    slot = np.tile(slot[fits], 2)
    order, meetings = np.argsort(one * 64 + slot), np.empty(len(one), _MEETING)
    meetings["friend"], meetings["home"] = other[order], home[other[order]]
    meetings["start"] = starts.start + starts.step * slot[order]
    return np.append(0, np.cumsum(np.bincount(one, minlength=len(home)))), meetings


@kernel
def _find_slots(one: Array, other: Array, busy: Array, slots: Array) -> None:
    for i in range(len(one)):
        slot = 0
        while slot < _MOST_SLOTS and (busy[one[i]] | busy[other[i]]) >> slot & 1:
            slot += 1
        slots[i] = slot
        busy[one[i]] |= 1 << slot
        busy[other[i]] |= 1 << slot


@inline
def _write(plans: Plans, row: int, place: int, minutes: tuple[int, int], activity: int) -> None:
    visit = plans.visits[row]
    visit["place"], visit["activity"], visit["chained"] = place, activity, False
    visit["start"], visit["end"] = minutes


@kernel
def _sort_out(permits: Permits, home: Array, freedom: Array) -> None:
    """Most can visit anyone or nobody, and asking once for each saves asking for each meeting."""
    bans = everywhere = permits.bans and permits.bans & permits.by_activity[VISITING]
    everywhere &= ~permits.borders.bans
    for place in range(home[-1] + 1 if bans else 0):
        everywhere &= permits.by_place[place]
    for person in range(len(home)):
        own = bans and bans & permits.by_person[person]
        own &= -1 if permits.is_symptomatic[person] else permits.without_symptoms
        is_kept_in = permits.is_unable[person] or own & everywhere & ~permits.lenient != 0
        freedom[person] = _KEPT_IN if is_kept_in else _DEPENDS if own else _FREE


@inline
def _restraint(permits: Permits, freedom: int, person: int, place: int, start: int) -> int:
    if freedom != _DEPENDS:
        return freedom
    if not may_go(without_lenient(permits), person, place, VISITING, start):
        return _KEPT_IN
    bans = permits.bans & permits.by_activity[VISITING] & permits.by_person[person] & permits.by_place[place]
    return _LET_OFF_AT_TIMES if beyond_border(permits.borders, bans, person, place) else _FREE


@kernel
def _plan(daily: Round, is_off: bool, permits: Permits, freedom: Array, key: Key, plans: Plans) -> None:
    """The more restrained of two friends is the one to visit, so they meet only if both may."""
    row = 0
    for person in range(len(plans.home)):
        own = daily.own[person]
        if own["base"] != NOWHERE and not is_off:
            _write(plans, row, wide(own["base"]), daily.work, wide(own["activity"]))
            row += 1
        elif own["shop"] != NOWHERE:
            is_leisure = is_off and uniform(derive(key, -2), person) < daily.leisure_share
            place, activity = (own["venue"], LEISURE) if is_leisure else (own["shop"], SHOPPING)
            _write(plans, row, wide(place), daily.outing, activity)
            row += 1
        for meeting in daily.meetings[daily.first[person] : daily.first[person + 1]]:
            friend, home, start = wide(meeting["friend"]), wide(meeting["home"]), wide(meeting["start"])
            draw = uniform(key, min(person, friend) << 32 | max(person, friend))  # the same for both
            mine, theirs = wide(freedom[person]), wide(freedom[friend])
            if (mine | theirs) & _DEPENDS:
                mine = _restraint(permits, mine, person, home, start)
                theirs = _restraint(permits, theirs, friend, wide(plans.home[person]), start)
            has_turn = (draw < daily.meeting_share / 2) == (person < friend)
            # Written either way, since no processor could guess which way a branch would go.
            _write(plans, row, home, (start, start + daily.meeting_minutes), VISITING)
            row += (draw < daily.meeting_share) & ((mine > theirs) | ((mine == theirs) & has_turn))
        plans.first[person + 1] = row
