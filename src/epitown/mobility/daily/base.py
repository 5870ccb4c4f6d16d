"""What the mobility models whose agendas are drawn afresh each midnight share."""

import datetime
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from epitown.core.jit import Array
from epitown.core.settings import Count, Positive
from epitown.core.words import counted
from epitown.mobility.agenda import Agenda
from epitown.mobility.base import MobilityModel, TownInputs
from epitown.mobility.daily.gatherings import Gathering, with_gatherings
from epitown.mobility.daily.sample import sample_week, warn_of_crowds
from epitown.mobility.geometry import Geometry
from epitown.mobility.plans import GATHERING
from epitown.mobility.town import Town
from epitown.world.kinds import CODE, KINDS
from epitown.world.model import World, new_places


class DailyMobility(MobilityModel):
    """A subclass's `build` makes an `Agenda`, and hands it to `town_with`."""

    gatherings: list[Gathering] = Field([], max_length=1000, description="Parties and other events.")

    @model_validator(mode="after")
    def _gatherings_fit_the_step(self) -> Self:
        for i, gathering in enumerate(self.gatherings):
            start_hour, end_hour = gathering.time
            if 60 * (end_hour - start_hour) < self.grain_minutes:
                raise ValueError(f"gatherings[{i}] is shorter than a step. Lengthen its time.")
        return self

    def town_with(
        self, world: World, agenda: Agenda, inputs: TownInputs, geometry: Geometry | None = None
    ) -> Town:
        """The town that follows this agenda and holds the gatherings. Its sample week leaves those out."""
        week = sample_week(agenda, len(world.people.age), inputs.start, inputs.seed)
        warn_of_crowds(world, week)
        agenda = with_gatherings(agenda, world, self.gatherings, self.grain_minutes)
        return Town(world, week, agenda, geometry)

    def assumptions(self, town: Mapping[str, Any]) -> list[str]:
        sentences = super().assumptions(town)
        held = [gathering for gathering in self.gatherings if gathering.share]
        if held:
            events = counted(len(held), "gathering")
            sentences.append(f"On their dates, the guests of {events} put aside other plans to go there.")
        return sentences

    def occasional_activities(self, start: datetime.date, days: int) -> list[int]:
        dates = range(start.toordinal(), start.toordinal() + days)
        is_any_held = any(gathering.is_held(date) for gathering in self.gatherings for date in dates)
        return [GATHERING] if is_any_held else []


class WithBuses(DailyMobility):
    """The keys of the daily models in which people ride buses."""

    people_per_vehicle: Count = Field(2000, description="Residents for each bus.")
    vehicle_m2: Positive = Field(KINDS["transport"].typical_m2, le=10**4, description="Its floor area.")


def with_buses(world: World, settings: WithBuses) -> tuple[World, Array]:
    """Adds buses to the world, each at the middle of the homes that it serves. Returns their places too."""
    places = world.places
    people = len(world.people.home)
    count = -(-people // settings.people_per_vehicle)
    middle_person = (2 * np.arange(count) + 1) * people // (2 * count)
    home = world.people.home[middle_person]
    buses = new_places(
        CODE["transport"], places.x[home], places.y[home], settings.vehicle_m2, district=places.district[home]
    )
    bus_places = len(places.type) + np.arange(count, dtype=np.int32)
    return world._replace(places=places.joined(buses)), bus_places
