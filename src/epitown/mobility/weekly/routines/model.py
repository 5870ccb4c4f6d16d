"""The `routines` mobility model."""

from epitown.mobility.base import BytesPerPerson
from epitown.mobility.plans import Plans
from epitown.mobility.weekly.routines.settings import RoutinesSettings
from epitown.mobility.weekly.routines.week import plan_week
from epitown.world.model import World
from epitown.world.settings import WorldSettings


class HouseholdWeek(RoutinesSettings):
    bytes_per_person = BytesPerPerson(town=550, each_run=200)

    def stored_week(self, world: World, world_settings: WorldSettings, seed: int) -> tuple[World, Plans]:
        return plan_week(world, self, seed)
