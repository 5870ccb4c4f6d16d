"""Contact with everyone under the same roof."""

import numpy as np
from pydantic import Field

from epitown.mobility.town import Town
from epitown.transmission.base import Route
from epitown.transmission.contacts import Batch, ContactProcess, within_building
from epitown.transmission.rates import Rate
from epitown.transmission.scheduled.places import contacts_within_places
from epitown.world.kinds import OUTSIDE


def by_building(town: Town) -> Town:
    """The town with each building as one place, under the number of its first."""
    building = town.world.places.first_in_building()
    home = building[town.plans.home]
    visits = town.plans.visits.copy()
    visits["place"] = building[visits["place"]]
    # Residents are on their building's roster all day already.
    leaves_building = visits["place"] != np.repeat(home, np.diff(town.plans.first))
    return Town(town.world, town.plans._replace(home=home, visits=visits).only(leaves_building))


class BuildingContact(Route):
    """Each pair of people in a building, in any of its flats, has one rate. Risk grows with the crowd."""

    is_direct_contact = True

    pair_per_hour: Rate = Field(0.002, description="Contacts per hour between any two of them.")

    def build(self, town: Town) -> ContactProcess:
        pair_per_hour = self.pair_per_hour * (town.world.places.type != OUTSIDE)
        in_first_places = contacts_within_places(by_building(town), pair_per_hour)

        def draw(batch: Batch) -> int:
            count = in_first_places.fill(batch)
            places = batch.contacts["place"][:count]
            places[:] = within_building(0) - places
            return count

        return ContactProcess(draw)
