"""The places of a world where people have a position."""

import numpy as np

from epitown.core.jit import Array
from epitown.world.kinds import CODE, KINDS
from epitown.world.model import Places, WorldMetadata, new_places
from epitown.world.settings import WorldSettings
from epitown.world.spaces import plane
from epitown.world.spaces.settings import Building


def first_facts(settings: WorldSettings) -> tuple[WorldMetadata, dict[str, float] | None]:
    """With the districts' shares of the residents, where they live in districts."""
    if settings.plane:
        names = plane.zone_names(settings.plane)
        return WorldMetadata("A synthetic city of zones", districts=names), dict.fromkeys(names, 1.0)
    return WorldMetadata(
        settings.comokit.resolve().name if settings.comokit else "A synthetic building"
    ), None


def lay_out(
    settings: WorldSettings, district: Array, people: int, metadata: WorldMetadata, rng: np.random.Generator
) -> Places:
    """For households in those districts. The homes of those who use a building are off its plan."""
    if settings.plane:
        return plane.lay_out(settings.plane, district, people, metadata, rng)
    from epitown.world.spaces import comokit, drawing, generated  # the GIS libraries are slow to load

    if settings.comokit:
        drawn = comokit.read_drawing(settings.comokit, settings.crs, metadata)
    else:
        drawn = generated.draw(settings.building or Building())
    rooms = drawing.lay_out(drawn, len(district), metadata)
    x, y = (np.full(len(district), value) for value in metadata.plan["gates"][0])
    return new_places(CODE["home"], x, y, KINDS["home"].typical_m2).joined(rooms)
