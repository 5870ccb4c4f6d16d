"""A synthetic building."""

import math

from shapely import LineString, Point, box

from epitown.world.geography.vocabulary import as_word
from epitown.world.spaces.drawing import LIFT, Drawing, Room, ShapeOnLevel, Shell
from epitown.world.spaces.settings import Building

_CORRIDOR_M = 3.0
_LIFT_M = 3.0
_GATE_M = 15.0


def draw_building(settings: Building) -> Drawing:
    """Draws floors with one or two wings, which a hall with the lift joins at their western end.

    A wing is a corridor with a row of square rooms on each side.
    """
    uses = [as_word(use) for use, count in settings.rooms.items() for _ in range(count)]
    side_m = math.sqrt(settings.room_m2)
    most_on_a_floor = math.ceil(len(uses) / settings.floors)
    rows = 4 if most_on_a_floor > 8 else 2
    hall_m = _LIFT_M + _CORRIDOR_M
    wing_m = 2 * side_m + _CORRIDOR_M

    rooms = []
    doors = []
    for level in range(settings.floors):
        first = len(uses) * level // settings.floors
        end = len(uses) * (level + 1) // settings.floors
        for i, use in enumerate(uses[first:end]):
            column, row = divmod(i, rows)
            wing, is_north = divmod(row, 2)
            x = hall_m + column * side_m
            y = wing * wing_m
            if is_north:
                y += side_m + _CORRIDOR_M
            rooms.append(Room(use, level, 0, box(x, y, x + side_m, y + side_m)))
            doors.append(ShapeOnLevel(level, Point(x + side_m / 2, y if is_north else y + side_m)))
        if settings.floors > 1:
            rooms.append(Room(LIFT, level, 0, box(0, 0, _LIFT_M, _LIFT_M)))
            doors.append(ShapeOnLevel(level, Point(_LIFT_M / 2, _LIFT_M)))

    width_m = hall_m + math.ceil(most_on_a_floor / rows) * side_m
    depth_m = rows // 2 * wing_m
    return Drawing(
        shells=[Shell("", box(0, 0, width_m, depth_m), range(settings.floors))],
        rooms=rooms,
        doors=doors,
        entrances=[LineString([(0, depth_m / 2 - 0.5), (0, depth_m / 2 + 0.5)])],
        gates=[Point(-_GATE_M, depth_m / 2)],
        walls=[],
        paths=[],
    )
