"""A world with its people's plans."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from epitown.core.jit import Array
from epitown.mobility.agenda import Agenda
from epitown.mobility.geometry import Geometry
from epitown.mobility.plans import Plans
from epitown.mobility.rosters import Rosters, draw_up
from epitown.mobility.seating import Seating, seat
from epitown.world.model import World


@dataclass(frozen=True, eq=False)
class Town:
    """With an `agenda`, each day of a run has its own plans, and these are a sample week."""

    world: World
    plans: Plans
    agenda: Agenda | None = None
    geometry: Geometry | None = None  # where people have positions
    day: int = 0  # that daily plans are for
    is_immune: Array = field(default_factory=lambda: np.empty(0, np.uint8))  # on that day, as `Batch` has it

    @cached_property
    def rosters(self) -> Rosters:
        return draw_up(self.plans, len(self.world.places.type))

    @cached_property
    def seating(self) -> Seating:
        return seat(self.world, self.plans, self.day, self.is_immune)
