"""The `rounds` mobility model."""

from epitown.mobility.base import BytesPerPerson, TownInputs
from epitown.mobility.daily.rounds.planner import build_agenda
from epitown.mobility.daily.rounds.settings import RoundsSettings
from epitown.mobility.plans import Plans
from epitown.mobility.town import Town
from epitown.world.model import World


class HumatDay(RoundsSettings):
    bytes_per_person = BytesPerPerson(town=1100, each_run=400)

    def build(self, world: World, week: Plans, inputs: TownInputs) -> Town:
        world, agenda = build_agenda(world, self, inputs.seed)
        return self.town_with(world, agenda, inputs)

    def describe(self) -> str:
        if self.meeting_share and self.meeting_starts:
            return "People go to at most one place a day, and may meet their friends afterwards"
        return "People go to at most one place a day"
