"""People as points in continuous space, and a grid of cells for finding those near a point."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from epitown.core.jit import Array, by_type, inline, wide
from epitown.core.random import Key
from epitown.world.model import NOWHERE

# The engine says where someone is `wanted` and what binds them, and a mover sets the rest.
BODY = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("place", "i4"),  # or NOWHERE, for someone who is not on the plan
        ("wanted", "i4"),
        ("cell", "i4"),
        ("floor", "i2"),
        ("stays_in_district", "?"),
        ("keeps_distance", "?"),
    ]
)
_LEAST_CELL_M, _CELLS_A_PERSON = 4.0, 4


class Grid(NamedTuple):
    west: float
    south: float
    per_m: float  # cells
    columns: int
    rows: int
    first: Array  # by cell: a person, or -1
    next: Array  # by person: another in the same cell, or -1
    found: Array  # room for the answer of `near`


class Geometry(NamedTuple):
    """All that the runs share of a space."""

    mover: Callable[[Key], Any]  # gives a run's own: a named tuple of a type that `move` knows
    bounds: Array  # by place: west, south, east and north
    floors: int
    walls: Array  # segments: x and y of one end, and of the other
    first_wall: Array  # by floor, with one more at the end
    steers: bool  # whether people keep their distance by how they walk
    metres_per_step: float = 0.0  # of a walker on a plane


@by_type
def move(mover: Any, bodies: Array, grid: Grid, tick: int) -> None:
    """Takes everyone one step. The grid has them as they were."""


def new_bodies(people: int) -> Array:
    bodies = np.zeros(people, BODY)
    bodies["place"] = bodies["wanted"] = NOWHERE
    return bodies


def new_grid(bounds: Array, floors: int, people: int) -> Grid:
    (west, south), (east, north) = bounds[:, :2].min(axis=0).tolist(), bounds[:, 2:].max(axis=0).tolist()
    side = max(
        math.sqrt((east - west) * (north - south) * floors / (_CELLS_A_PERSON * people)), _LEAST_CELL_M
    )
    columns, rows = int((east - west) / side) + 1, int((north - south) / side) + 1
    lists = (
        np.full(columns * rows * floors, -1, np.int32),
        np.empty(people, np.int32),
        np.empty(people, np.int32),
    )
    return Grid(west, south, 1 / side, columns, rows, *lists)


@inline
def _column_and_row(grid: Grid, x: float, y: float) -> tuple[int, int]:
    return (
        min(max(wide((x - grid.west) * grid.per_m), 0), grid.columns - 1),
        min(max(wide((y - grid.south) * grid.per_m), 0), grid.rows - 1),
    )


@inline
def file(grid: Grid, bodies: Array) -> None:
    for body in bodies:
        grid.first[body["cell"]] = -1
    for person in range(len(bodies)):
        body = bodies[person]
        if body["place"] != NOWHERE:
            column, row = _column_and_row(grid, body["x"], body["y"])
            body["cell"] = cell = (body["floor"] * grid.rows + row) * grid.columns + column
            grid.next[person], grid.first[cell] = grid.first[cell], person


@inline
def near(grid: Grid, bodies: Array, x: float, y: float, floor: int, metres: float) -> int:
    """Lists in `grid.found` those within so many metres on a floor, and returns how many they are."""
    west, south = _column_and_row(grid, x - metres, y - metres)
    east, north = _column_and_row(grid, x + metres, y + metres)
    count = 0
    for row in range(floor * grid.rows + south, floor * grid.rows + north + 1):
        for cell in range(row * grid.columns + west, row * grid.columns + east + 1):
            person = grid.first[cell]
            while person >= 0:
                grid.found[count] = person
                count += (bodies[person]["x"] - x) ** 2 + (bodies[person]["y"] - y) ** 2 <= metres**2
                person = grid.next[person]
    return count


@inline
def is_walled_off(walls: Array, x: float, y: float, to_x: float, to_y: float) -> bool:
    """Whether the line between two points meets any of the segments."""
    dx, dy = to_x - x, to_y - y
    for i in range(len(walls)):
        ax, ay, bx, by = walls[i, 0] - x, walls[i, 1] - y, walls[i, 2] - x, walls[i, 3] - y
        straddles = (dx * ay - dy * ax > 0) != (dx * by - dy * bx > 0)
        if straddles and (ax * by - ay * bx > 0) != ((ax - dx) * (by - dy) - (ay - dy) * (bx - dx) > 0):
            return True
    return False
