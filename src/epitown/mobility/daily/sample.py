"""A sample week of daily agendas, for solving R0 and for the checks before a run."""

import datetime

import numpy as np

from epitown.core.random import stream
from epitown.core.words import percent
from epitown.mobility.agenda import Agenda, Morning
from epitown.mobility.permits import no_bans
from epitown.mobility.plans import EMERGENCY, SCHOOL, WORK, Plans, joined
from epitown.world.kinds import CODE, PLACE_TYPES
from epitown.world.model import World

_WAKING_HOURS_A_WEEK, _LEAST_M2_EACH = 7 * 16, 4


def sample_week(agenda: Agenda, people: int, start: datetime.date, seed: int) -> Plans:
    """The first seven days with nobody ill and nothing forbidden, each on its day of the week."""
    planner, permits = agenda(stream(seed, "sample week"), start.toordinal()), no_bans(people)
    days = [planner(Morning(day, permits, np.empty(0, np.int64))) for day in range(7)]
    return joined([days[(weekday - start.weekday()) % 7] for weekday in range(7)])


def warn_of_crowds(world: World, week: Plans) -> None:
    """These agendas know no capacity, so a use that the town has little of can be absurdly full."""
    places, hours = world.places, np.zeros(len(world.places.type))
    is_outing = ~np.isin(np.arange(EMERGENCY + 1), (SCHOOL, WORK, EMERGENCY))
    for first in range(0, len(week.visits), 1 << 20):
        some = week.visits[first : first + (1 << 20)]
        hours += np.bincount(
            some["place"], is_outing[some["activity"]] * (some["end"] - some["start"]) / 60, len(hours)
        )
    is_full = (hours / _WAKING_HOURS_A_WEEK * _LEAST_M2_EACH > places.area_m2) & (places.type != CODE["home"])
    if (share := hours[is_full].sum() / max(hours.sum(), 1)) > 0.01:
        kind = np.where(places.use >= 0, len(PLACE_TYPES) + places.use, places.type)
        by_kind, names = np.bincount(kind[is_full], hours[is_full]), [*PLACE_TYPES, *world.metadata.uses]
        worst = ", ".join(names[i] for i in np.argsort(-by_kind)[:4] if by_kind[i])
        world.metadata.warnings.append(
            f"{percent(share)} of the hours of outings are planned in places with under {_LEAST_M2_EACH} m² "
            f"a visitor all day ({worst}). Those places may stand out for that alone. Add more of them, or "
            "limit_gatherings."
        )
