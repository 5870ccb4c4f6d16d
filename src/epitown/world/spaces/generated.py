"""A synthetic building."""

import math

from shapely import LineString, Point, box

from epitown.world.geography.catalogue import as_word
from epitown.world.spaces.drawing import LIFT, Drawing, Room, Shell
from epitown.world.spaces.settings import Building

_CORRIDOR_M = 3.0
_LIFT_M = 3.0
_GATE_M = 15.0


def draw(settings: Building) -> Drawing:
    """Each floor has up to four rows of rooms on two corridors, joined by a hall with the lift."""
    uses = [as_word(use) for use, count in settings.rooms.items() for _ in range(count)]
    side, most = math.sqrt(settings.room_m2), -(-len(uses) // settings.floors)
    rows = 4 if most > 8 else 2
    hall, wing = _LIFT_M + _CORRIDOR_M, 2 * side + _CORRIDOR_M
    rooms, doors = [], []
    for level in range(settings.floors):
        for i, use in enumerate(
            uses[len(uses) * level // settings.floors : len(uses) * (level + 1) // settings.floors]
        ):
            column = i // rows
            pair, is_north = divmod(i % rows, 2)
            x, y = hall + column * side, pair * wing + is_north * (side + _CORRIDOR_M)
            rooms.append(Room(use, level, 0, box(x, y, x + side, y + side)))
            doors.append((level, Point(x + side / 2, y + side * (not is_north))))
        if settings.floors > 1:
            rooms.append(Room(LIFT, level, 0, box(0, 0, _LIFT_M, _LIFT_M)))
            doors.append((level, Point(_LIFT_M / 2, _LIFT_M)))
    width, depth = hall - (-most // rows) * side, rows // 2 * wing
    entrance = LineString([(0, depth / 2 - 0.5), (0, depth / 2 + 0.5)])
    shell = Shell("", box(0, 0, width, depth), range(settings.floors))
    return Drawing([shell], rooms, doors, [entrance], [Point(-_GATE_M, depth / 2)], [], [])
