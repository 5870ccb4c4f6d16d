"""The `timetables` mobility model."""

from collections.abc import Mapping
from typing import Any

from epitown.mobility.base import BytesPerPerson, TownInputs
from epitown.mobility.continuous.timetables.planner import set_up
from epitown.mobility.continuous.timetables.settings import TimetablesSettings
from epitown.mobility.plans import Plans
from epitown.mobility.town import Town
from epitown.world.model import World
from epitown.world.spaces.settings import INDOORS


class Timetables(TimetablesSettings):
    bytes_per_person = BytesPerPerson(town=1500, each_run=700)
    space = INDOORS

    def build(self, world: World, week: Plans, inputs: TownInputs) -> Town:
        world, agenda, geometry = set_up(world, self, inputs.step_minutes, inputs.seed)
        return self.town_with(world, agenda, inputs, geometry)

    def describe(self) -> str:
        return "People keep the timetable of their role"

    def assumptions(self, town: Mapping[str, Any]) -> list[str]:
        said = super().assumptions(town)
        if town["households"] == town["people"]:
            said.append("Nothing is simulated off the site, so these are only the infections caught on it.")
        return said
