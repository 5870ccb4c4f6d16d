"""People as points in continuous space, and a grid of cells for finding those near a point."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from epitown.core.jit import Array, by_type, inline, wide
from epitown.core.random import Key
from epitown.world.model import NOWHERE

# One person's position. The engine sets the place where they are `wanted` and the two restrictions at the
# end, and the mobility model's mover sets the rest.
BODY = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("place", "i4"),  # or NOWHERE, for someone who is not in the simulated space
        ("wanted", "i4"),
        ("cell", "i4"),
        ("floor", "i2"),
        ("stays_in_district", "?"),
        ("keeps_distance", "?"),
    ]
)
_LEAST_CELL_M = 4.0
_CELLS_PER_PERSON = 4
_NOBODY = -1


class Grid(NamedTuple):
    """Square cells over every floor. The people in each cell form a linked list."""

    west: float
    south: float
    cells_per_m: float
    columns: int
    rows: int
    first: Array  # by cell: a person, or _NOBODY
    next: Array  # by person: another in the same cell, or _NOBODY
    found: Array  # room for the answer of `find_near`


class Geometry(NamedTuple):
    """The continuous space of a town, which all runs share."""

    new_mover: Callable[[Key], Any]  # makes a run's mover, which is a named tuple with a `move` method
    bounds: Array  # by place: west, south, east and north
    floors: int
    walls: Array  # by segment: x and y of one end, and of the other
    first_wall: Array  # by floor, with one more at the end
    steers: bool  # whether people keep their distance by how they walk
    metres_per_step: float = 0.0  # of a walker on a plane


@by_type
def move(mover: Any, bodies: Array, grid: Grid, tick: int) -> None:
    """Takes everyone one step, by the mover's own `move`. The grid has them as they were before it."""


def new_bodies(people: int) -> Array:
    """A `BODY` for each person, none of whom is in the space yet."""
    bodies = np.zeros(people, BODY)
    bodies["place"] = NOWHERE
    bodies["wanted"] = NOWHERE
    return bodies


def new_grid(bounds: Array, floors: int, people: int) -> Grid:
    """An empty grid that covers the bounds of all places, with a few cells for each person."""
    west, south = bounds[:, :2].min(axis=0).tolist()
    east, north = bounds[:, 2:].max(axis=0).tolist()
    area_m2 = (east - west) * (north - south) * floors
    cell_m = max(math.sqrt(area_m2 / (_CELLS_PER_PERSON * people)), _LEAST_CELL_M)
    columns = int((east - west) / cell_m) + 1
    rows = int((north - south) / cell_m) + 1
    return Grid(
        west=west,
        south=south,
        cells_per_m=1 / cell_m,
        columns=columns,
        rows=rows,
        first=np.full(columns * rows * floors, _NOBODY, np.int32),
        next=np.empty(people, np.int32),
        found=np.empty(people, np.int32),
    )


@inline
def _column_and_row(grid: Grid, x: float, y: float) -> tuple[int, int]:
    """A point beyond the grid counts as in the nearest cell."""
    column = min(max(wide((x - grid.west) * grid.cells_per_m), 0), grid.columns - 1)
    row = min(max(wide((y - grid.south) * grid.cells_per_m), 0), grid.rows - 1)
    return column, row


@inline
def update_grid(grid: Grid, bodies: Array) -> None:
    """Brings the grid up to date: everyone in the space is listed in the cell where they now stand."""
    for body in bodies:
        grid.first[body["cell"]] = _NOBODY
    for person in range(len(bodies)):
        body = bodies[person]
        if body["place"] != NOWHERE:
            column, row = _column_and_row(grid, body["x"], body["y"])
            cell = (body["floor"] * grid.rows + row) * grid.columns + column
            body["cell"] = cell
            grid.next[person] = grid.first[cell]
            grid.first[cell] = person


@inline
def find_near(grid: Grid, bodies: Array, x: float, y: float, floor: int, metres: float) -> int:
    """Lists in `grid.found` those within so many metres on a floor, and returns how many they are."""
    west, south = _column_and_row(grid, x - metres, y - metres)
    east, north = _column_and_row(grid, x + metres, y + metres)
    count = 0
    for row in range(floor * grid.rows + south, floor * grid.rows + north + 1):
        for cell in range(row * grid.columns + west, row * grid.columns + east + 1):
            person = grid.first[cell]
            while person >= 0:
                # Everyone is written and only the near are counted, which spares an unpredictable branch.
                grid.found[count] = person
                count += (bodies[person]["x"] - x) ** 2 + (bodies[person]["y"] - y) ** 2 <= metres**2
                person = grid.next[person]
    return count


@inline
def is_walled_off(walls: Array, x: float, y: float, to_x: float, to_y: float) -> bool:
    """Whether the line of sight between two points crosses any of the wall segments.

    Two segments cross if each has its ends on opposite sides of the other. The sign of a cross product gives
    the side.
    """
    dx = to_x - x
    dy = to_y - y
    for wall in range(len(walls)):
        # The wall runs from a to b, which are measured from the first point.
        ax = walls[wall, 0] - x
        ay = walls[wall, 1] - y
        bx = walls[wall, 2] - x
        by = walls[wall, 3] - y
        if (dx * ay - dy * ax > 0) != (dx * by - dy * bx > 0):
            first_side = ax * by - ay * bx > 0
            second_side = (ax - dx) * (by - dy) - (ay - dy) * (bx - dx) > 0
            if first_side != second_side:
                return True
    return False
