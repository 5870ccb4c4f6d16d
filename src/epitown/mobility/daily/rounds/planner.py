"""The days of the `rounds` model, after HUMAT: work, study or one outing, and a meeting with each friend."""

import datetime
from functools import partial
from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.random import Key, derive, generator, stream, uniform
from epitown.mobility.agenda import Agenda, Morning
from epitown.mobility.daily.rounds.meetings import Timetable, build_timetable
from epitown.mobility.daily.rounds.settings import RoundsSettings
from epitown.mobility.permits import Permits, beyond_border, may_go, without_lenient
from epitown.mobility.plans import LEISURE, SCHOOL, SHOPPING, VISIT, VISITING, WORK, Plans, blank_day
from epitown.mobility.weekly.base import WEEKDAYS
from epitown.world.assignment.choice import Options, pick
from epitown.world.geography.catalogue import places_matching
from epitown.world.kinds import CODE, SCHOOL_CODES
from epitown.world.model import NOWHERE, World

# Any of the three places can be NOWHERE. The activity is that of the place that the person attends.
_USUAL_PLACES = np.dtype([("attends", "i4"), ("activity", "i4"), ("shopping", "i4"), ("leisure", "i4")])
_DISTANCE_POWER = 2

# How far a person is restricted from visiting a friend, in rising order.
_UNRESTRICTED = 0
_UNDER_LENIENT_BAN = 1
_KEPT_IN = 2
# Not yet known, as it depends on the home to be visited. It is a bit that none of those three has.
_DEPENDS_ON_PLACE = 4


class _Routine(NamedTuple):
    """What the planners of all runs share. Times are minutes of the day."""

    usual_places: Array  # by person
    timetable: Timetable
    work_start: int
    work_end: int
    outing_start: int
    outing_end: int
    meeting_minutes: int
    leisure_share: float
    meeting_share: float


def build_agenda(world: World, settings: RoundsSettings, seed: int) -> tuple[World, Agenda]:
    """Returns the world with stand-ins added for the kinds of place that it lacks, and the agenda."""
    people = world.people
    rng = generator(seed, "agendas")
    goes_out = people.age >= settings.independent_age
    is_school = np.isin(world.places.type[people.attends], SCHOOL_CODES)
    usual_places = np.empty(len(people.age), _USUAL_PLACES)
    usual_places["attends"] = np.where(people.attends == people.home, NOWHERE, people.attends)
    usual_places["activity"] = np.where(is_school, SCHOOL, WORK)
    for outing in ("shopping", "leisure"):
        world, chosen = _choose_places(world, settings, outing, rng)
        usual_places[outing] = np.where(goes_out, chosen, NOWHERE)

    work_start, work_end = settings.work_time
    outing_start, outing_end = settings.outing_time
    routine = _Routine(
        usual_places=usual_places,
        timetable=build_timetable(world, goes_out, settings.meeting_starts, rng),
        work_start=60 * work_start,
        work_end=60 * work_end,
        outing_start=60 * outing_start,
        outing_end=60 * outing_end,
        meeting_minutes=settings.meeting_minutes,
        leisure_share=float(settings.leisure_share),
        meeting_share=float(settings.meeting_share),
    )
    return world, partial(_RoundsPlanner, routine, people.home, settings.days_off)


def _choose_places(
    world: World, settings: RoundsSettings, outing: str, rng: np.random.Generator
) -> tuple[World, Array]:
    """Each person's one place for an outing. If the town has none, the world gains one outside it."""
    is_listed = places_matching(world, getattr(settings, outing), f"mobility.{outing}")
    offered = np.flatnonzero(is_listed & (world.places.type != CODE["home"]))
    if not len(offered):
        offered = np.array([len(world.places.type)])
        world = world._replace(places=world.places.with_stand_ins("outside", 1))
        world.metadata.warnings.append(
            f"mobility.{outing} finds no such place in the town, so people leave it for that, and "
            "meet nobody."
        )
    xy = world.places.xy()
    options = Options(xy[offered], np.maximum(world.places.area_m2[offered], 1))
    picked = pick(settings.outing_choice, _DISTANCE_POWER, xy[world.people.home], options, 1, rng)
    return world, offered[picked[:, 0]]


class _RoundsPlanner:
    """Plans the days of one run. Nothing carries over from one to the next."""

    def __init__(self, routine: _Routine, home: Array, days_off: list[str], key: Key, first_day: int) -> None:
        self.routine = routine
        self.home = home
        self.days_off = days_off
        self.key = key
        self.first_day = first_day

    def __call__(self, morning: Morning) -> Plans:
        date = datetime.date.fromordinal(self.first_day + morning.day)
        is_day_off = WEEKDAYS[date.weekday()] in self.days_off
        restrictions = np.empty(len(self.home), np.uint8)
        _find_restrictions(morning.permits, self.home, restrictions)
        # One visit for each person and each pair of friends, and a spare row for one that is not counted.
        most_visits = len(self.home) + len(self.routine.timetable.meetings) // 2 + 1
        plans = blank_day(self.home, np.empty(most_visits, VISIT))
        key = stream(self.key, morning.day)
        _plan_day(key, self.routine, is_day_off, morning.permits, restrictions, plans)
        return plans._replace(visits=plans.visits[: plans.first[-1]])


@kernel
def _find_restrictions(permits: Permits, home: Array, restrictions: Array) -> None:
    """Most people can visit anyone or nobody, and asking once for each saves asking for each meeting."""
    # The tables of `permits` are empty on a day without bans.
    visiting_bans = permits.bans & permits.by_activity[VISITING] if permits.bans else 0
    strict_at_every_home = visiting_bans & ~permits.borders.bans & ~permits.lenient
    if visiting_bans:
        for place in range(home[-1] + 1):
            strict_at_every_home &= permits.by_place[place]
    for person in range(len(home)):
        bans = visiting_bans & permits.by_person[person] if visiting_bans else 0
        if not permits.is_symptomatic[person]:
            bans &= permits.without_symptoms
        if permits.is_unable[person] or bans & strict_at_every_home:
            restrictions[person] = _KEPT_IN
        elif bans:
            restrictions[person] = _DEPENDS_ON_PLACE
        else:
            restrictions[person] = _UNRESTRICTED


@inline
def _restriction_at(permits: Permits, restriction: int, person: int, place: int, start: int) -> int:
    """Settles a restriction that depends on the place, for a visit to that home."""
    if restriction != _DEPENDS_ON_PLACE:
        return restriction
    if not may_go(without_lenient(permits), person, place, VISITING, start):
        return _KEPT_IN
    bans = permits.bans & permits.by_activity[VISITING] & permits.by_person[person] & permits.by_place[place]
    return _UNDER_LENIENT_BAN if beyond_border(permits.borders, bans, person, place) else _UNRESTRICTED


@inline
def _set_visit(plans: Plans, row: int, place: int, start: int, end: int, activity: int) -> None:
    visit = plans.visits[row]
    visit["place"] = place
    visit["start"] = start
    visit["end"] = end
    visit["activity"] = activity
    visit["chained"] = False


@inline
def _add_daytime_visit(
    key: Key, routine: _Routine, is_day_off: bool, person: int, plans: Plans, row: int
) -> int:
    """Writes a person's work, study or outing, if any, at that row. Returns the next free row."""
    usual = routine.usual_places[person]
    if usual["attends"] != NOWHERE and not is_day_off:
        activity = wide(usual["activity"])
        _set_visit(plans, row, wide(usual["attends"]), routine.work_start, routine.work_end, activity)
        return row + 1
    if usual["shopping"] == NOWHERE:  # a child who has no outings
        return row
    is_leisure = is_day_off and uniform(derive(key, -2), person) < routine.leisure_share
    place = usual["leisure"] if is_leisure else usual["shopping"]
    activity = LEISURE if is_leisure else SHOPPING
    _set_visit(plans, row, wide(place), routine.outing_start, routine.outing_end, activity)
    return row + 1


@kernel
def _plan_day(
    key: Key, routine: _Routine, is_day_off: bool, permits: Permits, restrictions: Array, plans: Plans
) -> None:
    """Fills in everyone's visits.

    The more restricted of two friends is the one to pay the visit, so that they meet only if both may.
    Between equals, the pair's draw decides.
    """
    timetable = routine.timetable
    row = 0
    for person in range(len(plans.home)):
        row = _add_daytime_visit(key, routine, is_day_off, person, plans, row)
        for meeting in timetable.meetings[timetable.first[person] : timetable.first[person + 1]]:
            friend = wide(meeting["friend"])
            friends_home = wide(meeting["home"])
            start = wide(meeting["start"])
            pair_draw = uniform(key, min(person, friend) << 32 | max(person, friend))  # the same for both
            mine = wide(restrictions[person])
            theirs = wide(restrictions[friend])
            if (mine | theirs) & _DEPENDS_ON_PLACE:
                mine = _restriction_at(permits, mine, person, friends_home, start)
                theirs = _restriction_at(permits, theirs, friend, wide(plans.home[person]), start)
            they_meet = pair_draw < routine.meeting_share
            has_turn = (pair_draw < routine.meeting_share / 2) == (person < friend)
            is_visitor = (mine > theirs) | ((mine == theirs) & has_turn)
            # Every meeting is written and only some are counted, which spares an unpredictable branch.
            _set_visit(plans, row, friends_home, start, start + routine.meeting_minutes, VISITING)
            row += they_meet & is_visitor
        plans.first[person + 1] = row
