"""Contact with everyone under the same roof."""

import numpy as np
from pydantic import Field

from epitown.core.settings import Settings
from epitown.mobility.town import Town
from epitown.transmission.rates import Rate
from epitown.transmission.scheduled.contacts import Batch, Route
from epitown.transmission.scheduled.places import place_route
from epitown.world.kinds import OUTSIDE


def by_building(town: Town) -> Town:
    """The town with each building as one place, under the number of its first."""
    plans, building = town.plans, town.world.places.first_in_building()
    home, visits = building[plans.home], plans.visits.copy()
    visits["place"] = building[visits["place"]]
    # Residents are on their building's roster all day already.
    merged = plans._replace(home=home, visits=visits).only(
        visits["place"] != np.repeat(home, np.diff(plans.first))
    )
    return Town(town.world, merged)


class BuildingContact(Settings):
    """Each pair of people in a building, in any of its flats, has one rate. Risk grows with the crowd."""

    pair_per_hour: Rate = Field(0.002, description="Contacts per hour between any two of them.")

    def build(self, town: Town) -> Route:
        rates = self.pair_per_hour * (town.world.places.type != OUTSIDE)
        route = place_route(by_building(town), rates, 0.0)

        def book(batch: Batch) -> int:
            count = route(batch)
            places = batch.attempts["place"][:count]
            places[:] = -2 - places  # `within_building`
            return count

        return book
