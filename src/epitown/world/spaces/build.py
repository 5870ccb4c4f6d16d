"""The places of a world where people have a position."""

import numpy as np

from epitown.core.jit import Array
from epitown.world.kinds import CODE, KINDS
from epitown.world.model import Facts, Places, new_places
from epitown.world.settings import WorldSettings
from epitown.world.spaces import plane
from epitown.world.spaces.settings import Building


def first_facts(settings: WorldSettings) -> tuple[Facts, dict[str, float] | None]:
    """With the districts' shares of the residents, where they live in districts."""
    if settings.plane:
        names = plane.zone_names(settings.plane)
        return Facts("A synthetic city of zones", districts=names), dict.fromkeys(names, 1.0)
    return Facts(settings.comokit.resolve().name if settings.comokit else "A synthetic building"), None


def lay_out(
    settings: WorldSettings, district: Array, people: int, facts: Facts, rng: np.random.Generator
) -> Places:
    """For households in those districts. The homes of those who use a building are off its plan."""
    if settings.plane:
        return plane.lay_out(settings.plane, district, people, facts, rng)
    from epitown.world.spaces import comokit, drawing, generated  # the GIS libraries are slow to load

    if settings.comokit:
        drawn = comokit.read_drawing(settings.comokit, settings.crs, facts)
    else:
        drawn = generated.draw(settings.building or Building())
    rooms = drawing.lay_out(drawn, len(district), facts)
    x, y = (np.full(len(district), value) for value in facts.plan["gates"][0])
    return new_places(CODE["home"], x, y, KINDS["home"].typical_m2).joined(rooms)
