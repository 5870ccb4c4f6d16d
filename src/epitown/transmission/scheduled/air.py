"""Air that lingers in a place, also after its source has left."""

from typing import Annotated

import numpy as np
from pydantic import Field

from epitown.core.settings import Amount, Positive, Settings
from epitown.mobility.town import Town
from epitown.transmission.rates import for_each_place, on_top_of
from epitown.transmission.scheduled.contacts import Route
from epitown.transmission.scheduled.places import place_route
from epitown.world.kinds import OUTSIDE, PlaceType

_AIR_CHANGES = {
    "home": 0.5,
    "kindergarten": 1.5,
    "school": 1.5,
    "university": 2.0,
    "workplace": 1.5,
    "shop": 1.5,
    "restaurant": 2.5,
    "venue": 2.0,
    "park": 500.0,
    "hospital": 5.0,
    "transport": 6.0,
}


class LingeringAir(Settings):
    """Each place is one well-mixed room, as in the Wells-Riley model."""

    contact_m3: Amount = Field(
        15,
        le=10_000,
        description="Strength of the route: an hour with a case, in a room where this much air is cleaned "
        "per hour, counts as one contact.",
    )
    air_changes_per_hour: Annotated[dict[PlaceType, Amount], on_top_of(_AIR_CHANGES)] = Field(
        _AIR_CHANGES, description="Ventilation, by place type."
    )
    decay_per_hour: Positive = Field(0.8, ge=0.01, description="Loss by settling and inactivation.")
    height_m: Positive = Field(3, ge=1, description="Height of a storey.")

    def build(self, town: Town) -> Route:
        places = town.world.places
        removal = for_each_place(self.air_changes_per_hour, places) + self.decay_per_hour
        volume_m3 = np.maximum(places.area_m2, 10) * self.height_m
        rates = self.contact_m3 / (volume_m3 * removal) * (places.type != OUTSIDE)
        return place_route(town, rates, 1 / removal)
