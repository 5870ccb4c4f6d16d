"""Which hospital each household goes to."""

import numpy as np

from epitown.core.jit import Array
from epitown.core.random import generator
from epitown.world.assignment.choice import Options, pick
from epitown.world.kinds import CODE
from epitown.world.model import Places, World
from epitown.world.settings import Choice

_NEAR_M = 5000.0  # hospitals within it are equally handy
_DISTANCE_POWER = 2
_STAND_IN_M2_PER_PERSON = 0.2
_LEAST_STAND_IN_M2 = 200


def hospitals_of(places: Places) -> Array:
    """Returns the numbers of the places that are hospitals."""
    return np.flatnonzero(places.type == CODE["hospital"]).astype(np.int32)


def catchments(world: World) -> Array:
    """Returns each home's hospital, as an index into `hospitals_of`.

    It is drawn by floor area over the square of distance, with the same random numbers whatever the seed.
    """
    hospitals = hospitals_of(world.places)
    xy = world.places.xy()
    options = Options(xy[hospitals], world.places.area_m2[hospitals], _NEAR_M)
    households = world.people.home[-1] + 1
    picks = pick(Choice(), _DISTANCE_POWER, xy[:households], options, 1, generator("catchments"))
    return picks[:, 0].copy()


def with_a_hospital(world: World) -> World:
    """Returns the world with a hospital beyond the map, if it has none."""
    if len(hospitals_of(world.places)):
        return world
    places = world.places.with_stand_ins("hospital", 1)
    places.area_m2[-1] = max(_STAND_IN_M2_PER_PERSON * len(world.people.age), _LEAST_STAND_IN_M2)
    world.metadata.warnings.append("The town has no hospital, so patients go to one outside it.")
    return world._replace(places=places)
