"""What the agendas that are drawn afresh each midnight share: some keys, buses, and a sample week."""

import datetime
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from epitown.core.jit import Array
from epitown.core.random import stream
from epitown.core.settings import Ages, Count, Date, Positive, Settings, Share, SomeDays
from epitown.core.words import percent
from epitown.mobility.agenda import Agenda, Morning
from epitown.mobility.permits import no_bans
from epitown.mobility.plans import EMERGENCY, SCHOOL, WORK, Plans, joined
from epitown.world.detail import Hours
from epitown.world.kinds import CODE, KINDS, PLACE_TYPES
from epitown.world.model import World, new_places

_WAKING_HOURS_A_WEEK, _LEAST_M2_EACH = 7 * 16, 4


class Gathering(Settings):
    """An event that takes the place of whatever its guests had planned. Its activity is `gathering`."""

    date: Date = Field(description="When it is held.")
    every_days: SomeDays | None = Field(
        None, description="Repeats it from then on. If unset, it is held once."
    )
    time: Hours = Field((20, 24), description="`[from, until]`.")
    share: Share = Field(
        description="Share of households that come; with `ages`, of the people of those ages."
    )
    ages: Ages | None = Field(None, description="`[youngest, oldest]`, who come on their own.")
    size: Count = Field(description="People at each party. There are as many parties as it takes.")
    at: list[str] | None = Field(
        None, min_length=1, description="Place types, uses or categories. If unset, the home of a guest."
    )

    def is_held(self, ordinal: int) -> bool:
        since = ordinal - self.date.toordinal()
        return since >= 0 and since % self.every_days == 0 if self.every_days else since == 0


class Daily(Settings):
    gatherings: list[Gathering] = Field([], max_length=1000, description="Parties and other events.")

    @property
    def grain_minutes(self) -> int:
        """Every visit starts and ends at a multiple of this."""
        return 60

    @model_validator(mode="after")
    def _gatherings_fit_the_step(self) -> Self:
        for i, one in enumerate(self.gatherings):
            if 60 * (one.time[1] - one.time[0]) < self.grain_minutes:
                raise ValueError(f"gatherings[{i}] is shorter than a step. Lengthen its time.")
        return self


class WithBuses(Daily):
    people_per_vehicle: Count = Field(2000, description="Residents for each bus.")
    vehicle_m2: Positive = Field(KINDS["transport"].typical_m2, le=10**4, description="Its floor area.")


def with_vehicles(world: World, settings: WithBuses) -> tuple[World, Array]:
    """Adds buses, each at the middle of the homes that it serves. Returns their places too."""
    places, home = world.places, world.people.home
    count = -(-len(home) // settings.people_per_vehicle)
    at = home[(2 * np.arange(count) + 1) * len(home) // (2 * count)]
    buses = new_places(
        CODE["transport"], places.x[at], places.y[at], settings.vehicle_m2, district=places.district[at]
    )
    return world._replace(places=places.joined(buses)), len(places.type) + np.arange(count, dtype=np.int32)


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
        by_kind, names = np.bincount(kind[is_full], hours[is_full]), [*PLACE_TYPES, *world.facts.uses]
        worst = ", ".join(names[i] for i in np.argsort(-by_kind)[:4] if by_kind[i])
        world.facts.warnings.append(
            f"{percent(share)} of the hours of outings are planned in places with under {_LEAST_M2_EACH} m² "
            f"a visitor all day ({worst}). Those places may stand out for that alone. Add more of them, or "
            "limit_gatherings."
        )
