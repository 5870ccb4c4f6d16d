"""The `timetables` mobility model."""

from collections.abc import Mapping
from typing import Any

from epitown.mobility.base import BytesPerPerson, TownInputs
from epitown.mobility.continuous.timetables.planner import build_agenda
from epitown.mobility.continuous.timetables.roles import assign_roles, reachable_rooms
from epitown.mobility.continuous.timetables.routing import build_geometry
from epitown.mobility.continuous.timetables.settings import TimetablesSettings
from epitown.mobility.plans import Plans
from epitown.mobility.town import Town
from epitown.world.model import World
from epitown.world.spaces.settings import INDOORS


class Timetables(TimetablesSettings):
    bytes_per_person = BytesPerPerson(town=1500, each_run=700)
    space = INDOORS

    def build(self, world: World, week: Plans, inputs: TownInputs) -> Town:
        # The GIS libraries are slow to load, and no other model needs them.
        from epitown.mobility.continuous.timetables.paths import build_layout

        layout = build_layout(world)
        rooms = reachable_rooms(world, self, layout.network)
        world, members = assign_roles(world, self, rooms, inputs.seed)
        agenda = build_agenda(world, self, rooms, members, inputs.seed)
        geometry = build_geometry(world, layout, self.speed_km_per_hour, inputs.step_minutes)
        return self.town_with(world, agenda, inputs, geometry)

    def describe(self) -> str:
        return "People keep the timetable of their role"

    def assumptions(self, town: Mapping[str, Any]) -> list[str]:
        sentences = super().assumptions(town)
        # Housemates, and guests at a gathering in a home, can be infected off the site.
        if town["households"] == town["people"] and not self.gatherings:
            sentences.append(
                "Nothing is simulated off the site, so these are only the infections caught on it."
            )
        return sentences
