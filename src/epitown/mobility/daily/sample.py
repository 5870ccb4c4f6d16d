"""A sample week of daily agendas, for solving R0 and for the checks before a run."""

import datetime

import numpy as np

from epitown.core.jit import Array
from epitown.core.random import stream
from epitown.core.words import percent
from epitown.mobility.agenda import Agenda, Morning
from epitown.mobility.permits import no_bans
from epitown.mobility.plans import EMERGENCY, SCHOOL, WORK, Plans, week_of
from epitown.world.kinds import CODE, PLACE_TYPES
from epitown.world.model import World

_WAKING_HOURS_A_WEEK = 7 * 16
_LEAST_M2_EACH = 4
_CROWDED_SHARE_TO_WARN_OF = 0.01
_USES_TO_NAME = 4
_VISITS_AT_A_TIME = 1 << 20  # to bound the memory of temporary arrays


def sample_week(agenda: Agenda, people: int, start: datetime.date, seed: int) -> Plans:
    """The first seven days with nobody ill and nothing forbidden, each on its day of the week."""
    planner = agenda(stream(seed, "sample week"), start.toordinal())
    permits = no_bans(people)
    days = [planner(Morning(day, permits, admitted=np.empty(0, np.int64))) for day in range(7)]
    return week_of([days[(weekday - start.weekday()) % 7] for weekday in range(7)])


def warn_of_crowds(world: World, week: Plans) -> None:
    """Daily agendas know no capacity, so a use that the town has little of can be absurdly full."""
    places = world.places
    hours = _outing_hours(week, len(places.type))
    needed_m2 = hours / _WAKING_HOURS_A_WEEK * _LEAST_M2_EACH
    is_crowded = (needed_m2 > places.area_m2) & (places.type != CODE["home"])
    share = hours[is_crowded].sum() / max(hours.sum(), 1)
    if share <= _CROWDED_SHARE_TO_WARN_OF:
        return
    # A place goes by its use if it has one, and otherwise by its type.
    labels = [*PLACE_TYPES, *world.metadata.uses]
    label = np.where(places.use >= 0, len(PLACE_TYPES) + places.use, places.type)
    crowded_hours = np.bincount(label[is_crowded], hours[is_crowded])
    worst = ", ".join(labels[i] for i in np.argsort(-crowded_hours)[:_USES_TO_NAME] if crowded_hours[i])
    world.metadata.warnings.append(
        f"{percent(share)} of the hours of outings are planned in places with under {_LEAST_M2_EACH} m² "
        f"a visitor all day ({worst}). Those places may stand out for that alone. Add more of them, or "
        "limit_gatherings."
    )


def _outing_hours(week: Plans, places: int) -> Array:
    """By place: the person-hours of visits that are not for school, work or an emergency."""
    is_outing = ~np.isin(np.arange(EMERGENCY + 1), (SCHOOL, WORK, EMERGENCY))
    hours = np.zeros(places)
    for first in range(0, len(week.visits), _VISITS_AT_A_TIME):
        visits = week.visits[first : first + _VISITS_AT_A_TIME]
        minutes = is_outing[visits["activity"]] * (visits["end"] - visits["start"])
        hours += np.bincount(visits["place"], minutes / 60, places)
    return hours
