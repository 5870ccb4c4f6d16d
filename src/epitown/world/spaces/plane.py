"""A plane of zones, with homes at random points."""

import math
import string

import numpy as np

from epitown.world.kinds import CODE, KINDS
from epitown.world.model import Places, WorldMetadata, new_places
from epitown.world.population.households import Residents
from epitown.world.spaces.settings import Plane


def zone_names(settings: Plane) -> list[str]:
    """Returns the zones' names. Letters run from south to north, and numbers from west to east."""
    across = math.isqrt(settings.zones)
    return [f"{letter}{number + 1}" for letter in string.ascii_uppercase[:across] for number in range(across)]


def build_homes_and_streets(
    settings: Plane, residents: Residents, metadata: WorldMetadata, rng: np.random.Generator
) -> Places:
    """Returns a home for each household in its zone, and then the streets of each zone as one place."""
    across = math.isqrt(settings.zones)
    side_m = math.sqrt(len(residents.age) * settings.m2_per_person) / across
    zones = np.arange(settings.zones)
    row, column = np.divmod(zones, across)

    zone = residents.district
    # Homes keep clear of the borders by more than single precision can err.
    x = (column[zone] + rng.uniform(0.001, 0.999, len(zone))) * side_m
    y = (row[zone] + rng.uniform(0.001, 0.999, len(zone))) * side_m
    homes = new_places(CODE["home"], x, y, KINDS["home"].typical_m2, district=zone)
    centre_x = (column + 0.5) * side_m
    centre_y = (row + 0.5) * side_m
    streets = new_places(CODE["park"], centre_x, centre_y, side_m**2, district=zones, name=zones, use=0)

    metadata.uses = ["streets"]
    metadata.names = [f"Streets of {name}" for name in metadata.districts]
    metadata.plan = {
        "bounds": [0, 0, across * side_m, across * side_m],
        "floors": [{"name": "The city", "walls": "POLYGON EMPTY"}],
        "outlines": [
            {"place": len(zone) + i, "floor": 0, "shape": _square(column[i], row[i], side_m)}
            for i in range(settings.zones)
        ],
    }
    metadata.notes.append(f"The plane is {across * side_m:,.0f} m across.")
    return homes.joined(streets)


def _square(column: int, row: int, side_m: float) -> str:
    """Returns a zone's outline as well-known text."""
    corners = side_m * (np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) + np.array([column, row]))
    ring = ", ".join(f"{x:.2f} {y:.2f}" for x, y in corners)
    return f"POLYGON (({ring}))"
