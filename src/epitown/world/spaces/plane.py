"""A plane of zones, with homes at random points."""

import math
import string

import numpy as np

from epitown.core.jit import Array
from epitown.world.kinds import CODE, KINDS
from epitown.world.model import Places, WorldMetadata, new_places
from epitown.world.spaces.settings import Plane


def zone_names(settings: Plane) -> list[str]:
    """Letters run from south to north, and numbers from west to east."""
    across = math.isqrt(settings.zones)
    return [f"{letter}{number + 1}" for letter in string.ascii_uppercase[:across] for number in range(across)]


def lay_out(
    settings: Plane, zone: Array, people: int, metadata: WorldMetadata, rng: np.random.Generator
) -> Places:
    """The homes of households in those zones, and then the streets of each zone as one place."""
    across, zones = math.isqrt(settings.zones), np.arange(settings.zones)
    side = math.sqrt(people * settings.m2_per_person) / across
    row, column = np.divmod(zones, across)
    # Clear of the borders by more than single precision can err.
    x, y = ((own[zone] + rng.uniform(0.001, 0.999, len(zone))) * side for own in (column, row))
    metadata.uses, metadata.names = ["streets"], [f"Streets of {name}" for name in metadata.districts]
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])
    rings = (
        ", ".join(f"{x:.2f} {y:.2f}" for x, y in side * (corners + at))
        for at in zip(column, row, strict=True)
    )
    metadata.plan = {
        "bounds": [0, 0, across * side, across * side],
        "floors": [{"name": "The city", "walls": "POLYGON EMPTY"}],
        "outlines": [
            {"place": len(zone) + i, "floor": 0, "shape": f"POLYGON (({ring}))"}
            for i, ring in enumerate(rings)
        ],
    }
    metadata.notes.append(f"The plane is {across * side:,.0f} m across.")
    homes = new_places(CODE["home"], x, y, KINDS["home"].typical_m2, district=zone)
    return homes.joined(
        new_places(
            CODE["park"],
            (column + 0.5) * side,
            (row + 0.5) * side,
            side**2,
            district=zones,
            name=zones,
            use=0,
        )
    )
