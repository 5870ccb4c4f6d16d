"""Which hospital each household goes to."""

import numpy as np

from epitown.core.jit import Array
from epitown.core.random import generator
from epitown.world.assignment.choice import Options, pick
from epitown.world.kinds import CODE
from epitown.world.model import Places, World
from epitown.world.settings import Choice

_NEAR_M = 5000.0  # hospitals within it are equally handy
_STAND_IN_M2_PER_PERSON = 0.2


def hospitals_of(places: Places) -> Array:
    return np.flatnonzero(places.type == CODE["hospital"]).astype(np.int32)


def catchments(world: World) -> Array:
    """For each home, a row of `hospitals_of`: by size over the square of distance. Always the same draw."""
    places, offered = world.places, hospitals_of(world.places)
    xy = places.xy()
    options, homes = Options(xy[offered], places.area_m2[offered], _NEAR_M), xy[: world.people.home[-1] + 1]
    return pick(Choice(), 2, homes, options, 1, generator("catchments"))[:, 0].copy()


def with_a_hospital(world: World) -> World:
    if len(hospitals_of(world.places)):
        return world
    places = world.places.with_stand_ins("hospital", 1)
    places.area_m2[-1] = max(_STAND_IN_M2_PER_PERSON * len(world.people.age), 200)
    world.metadata.warnings.append("The town has no hospital, so patients go to one outside it.")
    return world._replace(places=places)
