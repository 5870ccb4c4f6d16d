"""Loads of virus that build up in a building or a room. `engine.kernels.loads` steps them."""

import math
from typing import NamedTuple

import numpy as np
from pydantic import Field

from epitown.core.clock import DAY
from epitown.core.jit import Array
from epitown.core.settings import Amount, Positive, Settings, SomeDays
from epitown.mobility.rosters import Rosters
from epitown.mobility.town import Town
from epitown.transmission.rates import Rate
from epitown.transmission.scheduled.buildings import by_building
from epitown.world.geography.catalogue import volumes_m3

_TRACE = 0.01  # of what one person gives off in an hour


class Load(NamedTuple):
    contacts_per_minute: float  # at a load of 1 in a volume of 1
    release_per_minute: float
    decay_per_minute: float
    kept_per_hour: float
    limits: tuple[float, float]  # a load up to the first counts as 0, and none rises above the second
    is_by_building: bool
    volume: Array  # by place; or empty, for 1
    rosters: Rosters  # of those places or buildings


class BuildingLoad(Settings):
    """Each building has a load from 0 to 1 of each strain, whatever its size, and it infects all inside."""

    contacts_per_hour: Rate = Field(5 / 24, description="What an hour at a load of 1 counts as.")
    release_per_day: Amount = Field(3, le=1000, description="What a fully infectious person adds.")
    decay_per_day: Positive = Field(0.33, le=1000, description="What it loses, at a steady rate.")
    per_m3: bool = Field(
        False,
        description="Gives each room or other place its own load, whose effect is divided by its volume.",
    )

    def build(self, town: Town) -> Load:
        per_minute = self.contacts_per_hour / 60, self.release_per_day / DAY, self.decay_per_day / DAY
        if self.per_m3:
            return Load(*per_minute, 1.0, (0.0, 1.0), False, volumes_m3(town.world), town.rosters)
        return Load(*per_minute, 1.0, (0.0, 1.0), True, np.empty(0, np.float32), by_building(town).rosters)


class RoomLoad(Settings):
    """Each place holds a load: a fully infectious person adds 1 an hour, and a steady share of it decays.

    An hour in a place counts as many contacts as its load per m³. Patients add to their hospital's, if
    `[inpatients]` is on.
    """

    persistence_hours: Positive = Field(
        20, gt=1, le=1000, description="Each hour, one part in this many decays."
    )
    volume_scale: Positive = Field(1, ge=0.001, le=1000, description="Factor on the volume of every place.")
    map_every_days: SomeDays = Field(
        14, description="Days between the maps of load that the first run keeps."
    )

    def build(self, town: Town) -> Load:
        volume = volumes_m3(town.world) * np.float32(self.volume_scale)
        kept = 1 - 1 / self.persistence_hours  # CoV-ABM, equation 14
        return Load(1 / 60, 1 / 60, 0.0, kept, (_TRACE, math.inf), False, volume, town.rosters)
