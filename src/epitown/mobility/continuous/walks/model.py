"""The `walks` mobility model."""

from epitown.mobility.base import BytesPerPerson, TownInputs
from epitown.mobility.continuous.walks.settings import WalksSettings
from epitown.mobility.continuous.walks.walkers import all_day_outdoors, build_geometry
from epitown.mobility.plans import Plans
from epitown.mobility.town import Town
from epitown.world.model import World
from epitown.world.spaces.settings import PLANE


class Walks(WalksSettings):
    bytes_per_person = BytesPerPerson(town=500, each_run=700)
    space = PLANE

    def build(self, world: World, week: Plans, inputs: TownInputs) -> Town:
        geometry = build_geometry(world, self, inputs.step_minutes)
        return Town(world, all_day_outdoors(world), geometry=geometry)

    def describe(self) -> str:
        return "People walk out from home and back around the clock"
