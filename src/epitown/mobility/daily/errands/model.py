"""The `errands` mobility model."""

from epitown.mobility.base import BytesPerPerson, TownInputs
from epitown.mobility.daily.errands.planner import set_up
from epitown.mobility.daily.errands.settings import ErrandsSettings
from epitown.mobility.plans import Plans
from epitown.mobility.town import Town
from epitown.world.build import map_of
from epitown.world.model import World


class Errands(ErrandsSettings):
    bytes_per_person = BytesPerPerson(town=900, each_run=450)
    when_turned_away = (
        "Errands go to another place that is open, and meet-ups move to a home. Anyone else who is turned "
        "away stays at home."
    )

    def build(self, world: World, week: Plans, inputs: TownInputs) -> Town:
        world, agenda = set_up(world, self, map_of(inputs.world_settings), inputs.seed)
        return self.town_with(world, agenda, inputs)

    def describe(self) -> str:
        return "People keep their shifts, and draw their errands and meet-ups each day"
