"""The `markov` mobility model."""

from epitown.mobility.base import BytesPerPerson, TownInputs
from epitown.mobility.daily.markov.chain import set_up
from epitown.mobility.daily.markov.settings import MarkovSettings
from epitown.mobility.plans import Plans
from epitown.mobility.town import Town
from epitown.world.model import World


class MarkovChain(MarkovSettings):
    bytes_per_person = BytesPerPerson(town=1500, each_run=700)

    def build(self, world: World, week: Plans, inputs: TownInputs) -> Town:
        world, agenda = set_up(world, self)
        return self.town_with(world, agenda, inputs)

    def describe(self) -> str:
        changes = " that changes on set dates" if self.phases else ""
        return f"People draw each day afresh from a Markov chain{changes}"
