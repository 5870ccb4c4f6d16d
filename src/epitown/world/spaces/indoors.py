"""The places of a world that is the inside of buildings."""

import numpy as np

from epitown.world.kinds import CODE, KINDS
from epitown.world.model import Places, WorldMetadata, new_places
from epitown.world.settings import WorldSettings
from epitown.world.spaces.settings import Building


def build_homes_and_rooms(settings: WorldSettings, households: int, metadata: WorldMetadata) -> Places:
    """Returns a home for each household, then the rooms of a dataset's buildings or of a generated one.

    The homes are off the plan, and have the position of the first gate.
    """
    from epitown.world.spaces import comokit, generated  # the GIS libraries are slow to load
    from epitown.world.spaces.drawing import build_rooms

    if settings.comokit:
        drawing = comokit.read_drawing(settings.comokit, settings.crs, metadata)
    else:
        drawing = generated.draw_building(settings.building or Building())
    rooms = build_rooms(drawing, households, metadata)
    gate_x, gate_y = metadata.plan["gates"][0]
    x = np.full(households, gate_x)
    y = np.full(households, gate_y)
    return new_places(CODE["home"], x, y, KINDS["home"].typical_m2).joined(rooms)
