"""Where in a place each person is.

A floor is a near-square grid of cells half a metre wide. A person takes a random cell for each stay, and
keeps one cell for good at their own school or workplace.
"""

import math
from typing import NamedTuple

import numpy as np

from epitown.core.clock import DAY
from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.memory import prefetch
from epitown.core.random import Key, below, derive, stream
from epitown.mobility.plans import Plans
from epitown.world.kinds import CODE, OUTSIDE
from epitown.world.model import World

CELL_M = 0.5
STRIP = 4  # rows of cells
_USABLE_AT_HOME, _USABLE_ELSEWHERE = 0.6, 0.8  # shares of the floor, from AbCSim's program
_MOST_CELLS = 1 << 24
_FLOOR = np.dtype([("cells", "i4"), ("across", "i4"), ("first_strip", "i4"), ("strips", "i4")])
_SEAT = np.dtype([("person", "i4"), ("start", "u2"), ("end", "u2"), ("x", "u2"), ("y", "u2")])


class Seating(NamedTuple):
    """The visits, filed by place, day and strip of floor. Strip s has `seats[first[s]:first[s + 1]]`."""

    floors: Array  # by place. Beyond the town there are no cells.
    base: Array
    keys: tuple[Key, Key]  # of the cells that are kept for good, and of the others
    first: Array
    seats: Array


def seat(world: World, plans: Plans, day: int, is_immune: Array) -> Seating:
    """Leaves out the visits of those who are `is_immune`, if that is not empty."""
    places, floors = world.places, np.empty(len(world.places.type), _FLOOR)
    usable = places.area_m2 * np.where(places.type == CODE["home"], _USABLE_AT_HOME, _USABLE_ELSEWHERE)
    floors["cells"] = np.clip(usable / CELL_M**2, 1, _MOST_CELLS) * (places.type != OUTSIDE)
    floors["across"] = np.ceil(np.sqrt(floors["cells"]))
    floors["strips"] = -(-floors["across"] // STRIP)
    counts = floors["strips"] * (plans.period // DAY)
    floors["first_strip"] = np.cumsum(counts) - counts
    first, keys = np.zeros(counts.sum() + 2, np.int32), (stream("desks"), stream("seats", day))
    seating = Seating(floors, world.people.attends, keys, first, np.empty(len(plans.visits), _SEAT))
    _file(plans, is_immune, seating, np.zeros((len(plans.visits), 2), np.int32))
    return seating


@inline
def spot(seating: Seating, person: int, place: int, start: int) -> tuple[int, int]:
    floor, is_kept = seating.floors[place], seating.base[person] == place
    key = derive(seating.keys[0] if is_kept else seating.keys[1], person)
    cell = below(key, 0 if is_kept else start, floor["cells"])
    y = math.floor((cell + 0.5) / floor["across"])
    return cell - y * floor["across"], y


@inline
def strip_of(seating: Seating, place: int, minute: int, y: int) -> int:
    floor = seating.floors[place]
    return wide(floor["first_strip"] + minute // DAY * floor["strips"] + y // STRIP)


@kernel
def _file(plans: Plans, is_immune: Array, seating: Seating, found: Array) -> None:
    """`found` keeps each visit's strip and spot from the count to the filing."""
    first = seating.first
    for person in range(len(plans.home)):
        if len(is_immune) and is_immune[person]:
            continue
        for v in range(plans.first[person], plans.first[person + 1]):
            place = wide(plans.visits[v]["place"])
            start = wide(plans.visits[v]["start"])
            found[v, 0] = -1
            if seating.floors[place]["cells"]:
                x, y = spot(seating, person, place, start)
                found[v, 0], found[v, 1] = strip_of(seating, place, start, y), x << 16 | y
                first[found[v, 0] + 2] += 1
    for strip in range(1, len(first)):
        first[strip] += first[strip - 1]
    for person in range(len(plans.home)):
        if len(is_immune) and is_immune[person]:
            continue
        for v in range(plans.first[person], plans.first[person + 1]):
            prefetch(seating.seats, first[found[min(v + 16, len(found) - 1), 0] + 1])
            if found[v, 0] >= 0:
                own = seating.seats[first[found[v, 0] + 1]]
                own["person"] = person
                own["start"] = plans.visits[v]["start"]
                own["end"] = plans.visits[v]["end"]
                own["x"], own["y"] = found[v, 1] >> 16, found[v, 1] & 0xFFFF
                first[found[v, 0] + 1] += 1
