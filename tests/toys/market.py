"""A toy mobility model: everyone spends the same hours of each day at the town's first shop."""

from typing import Literal

import numpy as np

from epitown.core.clock import DAY
from epitown.mobility.base import MobilityModel
from epitown.mobility.plans import SHOPPING, VISIT, Plans
from epitown.mobility.town import Town
from epitown.world.kinds import CODE


class Market(MobilityModel):
    kind: Literal["market"] = "market"
    hours: int = 2

    def build(self, world, week, inputs):
        people = len(world.people.home)
        visits = np.zeros((people, 7), VISIT)
        visits["place"] = np.argmax(world.places.type == CODE["shop"])
        visits["activity"] = SHOPPING
        visits["start"] = DAY * np.arange(7) + 9 * 60
        visits["end"] = visits["start"] + 60 * self.hours
        return Town(
            world, Plans(world.people.home, 7 * np.arange(people + 1, dtype=np.int32), visits.ravel())
        )

    def describe(self):
        return f"Everyone goes to market for {self.hours} hours a day"
