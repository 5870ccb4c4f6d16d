"""The `routines` agendas: households go out together, to their usual places while those have room."""

import numpy as np

from epitown.core.jit import Array
from epitown.core.random import generator, stream
from epitown.core.settings import for_each_age
from epitown.mobility.diary import Diary, fill_week
from epitown.mobility.plans import ACTIVITIES, SHOPPING, VISITING, Plans
from epitown.mobility.weekly.base import WEEKDAYS
from epitown.mobility.weekly.routines import day
from epitown.mobility.weekly.routines.settings import RoutinesSettings
from epitown.world.assignment.choice import Options, pick
from epitown.world.kinds import CODE, KINDS, SCHOOL_CODES, visitor_capacity
from epitown.world.model import NOWHERE, World

# The place types that serve each outing. The first stands in when the town has no room.
SERVED_BY = {"shopping": ("shop",), "eating": ("restaurant",), "leisure": ("venue", "park")}
_SHORTLIST = 4
_STAND_IN_FULLNESS = 0.5  # at the busiest hour of the week


def plan_week(world: World, settings: RoutinesSettings, seed: int) -> tuple[Plans, World]:
    """The plans, and the world with stand-ins added for outings that found no room."""
    people = world.people
    rng = generator(seed, "agendas")
    usual_venues = _choose_haunts(world, settings, rng)
    is_school = np.isin(world.places.type, SCHOOL_CODES)
    habits = day.Habits(*(getattr(settings, name) for name in day.Habits._fields))

    def fill_day(diary: Diary, order: Array) -> None:
        name = WEEKDAYS[diary.weekday]
        usual_venues.crowd[:] = 0
        if name not in settings.days_off:
            day.write_duties(stream(seed, "duties", name), people, is_school, habits, diary)
            day.write_lunches(stream(seed, "lunches", name), order, people, world.ties, usual_venues, diary)
        day.write_outings(
            stream(seed, "outings", name), order, people, world.ties, habits, usual_venues, diary
        )

    plans = fill_week(people.home, fill_day, rng)
    return plans, _send_overflow_outside(plans.visits, world)


def _choose_haunts(world: World, settings: RoutinesSettings, rng: np.random.Generator) -> day.UsualVenues:
    places, homes = world.places, int(world.people.home[-1]) + 1
    xy, capacity = places.xy(), visitor_capacity(places.type, places.area_m2)
    usual = np.full((homes, len(SERVED_BY), _SHORTLIST), NOWHERE, np.int32)
    for purpose, kinds in enumerate(SERVED_BY.values()):
        offered = np.flatnonzero(np.isin(places.type, [CODE[kind] for kind in kinds]) & (capacity > 0))
        if len(offered):
            options = Options(xy[offered], capacity[offered])
            usual[:, purpose] = offered[pick(settings.outing_choice, 2, xy[:homes], options, _SHORTLIST, rng)]
    weights = [
        for_each_age(getattr(settings.outing_weights, name)) for name in ACTIVITIES[SHOPPING : VISITING + 1]
    ]
    summed = np.cumsum(np.column_stack(weights), axis=1, dtype=float)
    threshold = summed / np.maximum(summed[:, -1:], 1e-300)
    crowd = np.zeros((len(capacity) - homes, 24), np.int32)
    return day.UsualVenues(
        threshold, usual, settings.outing_choice.rule == "nearest", capacity[homes:], crowd, homes
    )


def _send_overflow_outside(visits: Array, world: World) -> World:
    places, unplaced = world.places, np.flatnonzero(visits["place"] < 0)
    for activity, (kind, *_) in SERVED_BY.items():
        code = ACTIVITIES.index(activity)
        rows = unplaced[visits["activity"][unplaced] == code]
        if not len(rows):
            continue
        arrive, leave = (np.bincount(visits[edge][rows] // 60, minlength=169) for edge in ("start", "end"))
        room = _STAND_IN_FULLNESS * KINDS[kind].typical_m2 / KINDS[kind].m2_per_visitor
        count = int(np.ceil(np.cumsum(arrive - leave).max() / room))
        visits["place"][rows] = len(places.type) + (-1 - visits["place"][rows]) % count
        places = places.with_stand_ins(kind, count)
        share = len(rows) / np.count_nonzero(visits["activity"] == code)
        (world.metadata.warnings if share >= 0.01 else world.metadata.notes).append(
            f"{len(rows):,} {activity} trips a week ({share:.1%}) find no room in the town, and go "
            "outside it."
        )
    return world._replace(places=places)
