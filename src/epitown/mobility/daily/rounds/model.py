"""The `rounds` mobility model."""

from epitown.mobility.base import BytesPerPerson, TownInputs
from epitown.mobility.daily.rounds.planner import set_up
from epitown.mobility.daily.rounds.settings import RoundsSettings
from epitown.mobility.plans import Plans
from epitown.mobility.town import Town
from epitown.world.model import World


class HumatDay(RoundsSettings):
    bytes_per_person = BytesPerPerson(town=1100, each_run=400)

    def build(self, world: World, week: Plans, inputs: TownInputs) -> Town:
        world, agenda = set_up(world, self, inputs.seed)
        return self.town_with(world, agenda, inputs)

    def describe(self) -> str:
        evenings = ", and meet their friends in the evening" if self.meeting_share else ""
        return f"People go to one place a day{evenings}"
