"""Loads of virus that build up in a building or a room."""

import math

import numpy as np
from pydantic import Field

from epitown.core.clock import DAY
from epitown.core.settings import Amount, Positive, SomeDays
from epitown.mobility.town import Town
from epitown.transmission.base import Route
from epitown.transmission.mechanisms import Load
from epitown.transmission.rates import Rate
from epitown.transmission.scheduled.buildings import by_building
from epitown.world.geography.catalogue import volumes_m3

_NEGLIGIBLE = 0.01  # of what one person gives off in an hour


class BuildingLoad(Route):
    """Each building has a load from 0 to 1 of each strain, whatever its size, and it infects all inside."""

    is_airborne = True

    contacts_per_hour: Rate = Field(5 / 24, description="What an hour at a load of 1 counts as.")
    release_per_day: Amount = Field(3, le=1000, description="What a fully infectious person adds.")
    decay_per_day: Positive = Field(0.33, le=1000, description="What it loses, at a steady rate.")
    per_m3: bool = Field(
        False,
        description="Gives each room or other place its own load, whose effect is divided by its volume.",
    )

    @property
    def reaches_hospitals(self) -> bool:
        return self.per_m3

    def build(self, town: Town) -> Load:
        return Load(
            contacts_per_minute=self.contacts_per_hour / 60,
            release_per_minute=self.release_per_day / DAY,
            decay_per_minute=self.decay_per_day / DAY,
            kept_per_hour=1.0,
            negligible=0.0,
            saturation=1.0,
            is_by_building=not self.per_m3,
            volume=volumes_m3(town.world) if self.per_m3 else np.empty(0, np.float32),
            rosters=town.rosters if self.per_m3 else by_building(town).rosters,
        )

    def days_between_maps(self, has_positions: bool) -> int:
        return 1 if has_positions and self.per_m3 else 0


class RoomLoad(Route):
    """Each place holds a load: a fully infectious person adds 1 an hour, and a steady share of it decays.

    An hour in a place counts as many contacts as its load per m³. Patients add to their hospital's, if
    `[inpatients]` is on.
    """

    is_airborne = True

    persistence_hours: Positive = Field(
        20, gt=1, le=1000, description="Each hour, one part in this many decays."
    )
    volume_scale: Positive = Field(1, ge=0.001, le=1000, description="Factor on the volume of every place.")
    map_every_days: SomeDays = Field(
        14, description="Days between the maps of load that the first run keeps."
    )

    @property
    def reaches_hospitals(self) -> bool:
        return True

    def build(self, town: Town) -> Load:
        return Load(
            contacts_per_minute=1 / 60,
            release_per_minute=1 / 60,
            decay_per_minute=0.0,
            kept_per_hour=1 - 1 / self.persistence_hours,  # CoV-ABM, equation 14
            negligible=_NEGLIGIBLE,
            saturation=math.inf,
            is_by_building=False,
            volume=volumes_m3(town.world) * np.float32(self.volume_scale),
            rosters=town.rosters,
        )

    def days_between_maps(self, has_positions: bool) -> int:
        return self.map_every_days
