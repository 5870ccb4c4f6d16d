"""First come, first served: which visits find a place full."""

import numpy as np

from epitown.core.clock import DAY
from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.random import generator
from epitown.mobility.plans import is_return, origin_of
from epitown.mobility.town import Town

_BLOCK = 64
_ARRIVAL = np.dtype([("visit", "i4"), ("place", "i4"), ("end", "u2"), ("row", "u2")])


class Queue:
    """Gives a mask over a town's planned visits. That of a week which repeats is worked out once."""

    def __init__(self, counts: Array, room: Array) -> None:
        """`counts` is by activity: a row of `room`, which has the most visitors by place; or -1."""
        self.counts, self.unbound = counts.astype(np.int8), len(room)
        self._room = np.vstack([room, np.full(room.shape[1], np.iinfo(np.int32).max, np.int32)])
        self._weekly: Array | None = None

    def __call__(self, town: Town, rows: Array | None = None) -> Array:
        """`rows` are `counts` for each visit, where some are banned anyway or `unbound` by the limit."""
        if rows is not None or town.plans.period == DAY:
            return self._refused(town, rows)
        if self._weekly is None:
            self._weekly = self._refused(town, None)
        return self._weekly

    def _refused(self, town: Town, rows: Array | None) -> Array:
        visits, room = town.plans.visits, self._room
        arrivals, refused = np.empty(len(visits), _ARRIVAL), np.zeros(len(visits), bool)
        cursors = np.zeros((2, town.plans.period + 3), np.int64)
        # Blocks of visits take turns, so that no part of town always comes last.
        blocks = generator("queue", town.day).permutation(-(-len(visits) // _BLOCK))
        _line_up(
            visits, blocks, self.counts.take(visits["activity"]) if rows is None else rows, cursors, arrivals
        )
        scratch = np.zeros(room.shape[1], np.int32), np.empty(len(visits), np.int32), cursors[1].copy()
        _turn_away(arrivals, cursors, room, scratch, refused)
        return refused


@inline
def _held_until(visits: Array, rows: Array, v: int) -> int:
    """The minute at which a visit gives up its room, after its last return; or -1 if it takes none."""
    if rows[v] < 0 or is_return(visits, origin_of(visits, v), v):
        return -1
    end, later = wide(visits[v]["end"]), v + 1
    while not visits[v]["chained"] and later < len(visits) and visits[later]["chained"]:
        end, later = wide(visits[later]["end"]) if is_return(visits, v, later) else end, later + 1
    return end


@kernel
def _line_up(visits: Array, blocks: Array, rows: Array, cursors: Array, arrivals: Array) -> None:
    """Sorts the visits that count by their start. Afterwards those that start in minute m lie from
    `cursors[0, m]` to the next, and `cursors[1, m]` is how many end before it.
    """
    for v in range(len(visits)):
        end = _held_until(visits, rows, v)
        cursors[0, visits[v]["start"] + 2] += end >= 0
        cursors[1, end + 1] += end >= 0
    for minute in range(1, cursors.shape[1]):
        cursors[0, minute] += cursors[0, minute - 1]
        cursors[1, minute] += cursors[1, minute - 1]
    for block in blocks:
        for v in range(block * _BLOCK, min((block + 1) * _BLOCK, len(visits))):
            visit, end = visits[v], _held_until(visits, rows, v)
            if end >= 0:
                arrival = arrivals[cursors[0, visit["start"] + 1]]
                arrival["visit"], arrival["place"] = v, visit["place"]
                arrival["end"], arrival["row"] = end, rows[v]
                cursors[0, visit["start"] + 1] += 1


@kernel
def _turn_away(
    arrivals: Array, cursors: Array, room: Array, scratch: tuple[Array, Array, Array], refused: Array
) -> None:
    """`leaving` lists the places of those let in, by the minute they go."""
    inside, leaving, filled = scratch
    for minute in range(cursors.shape[1] - 2):
        for place in leaving[cursors[1, minute] : filled[minute]]:
            inside[place] -= 1
        for arrival in arrivals[cursors[0, minute] : cursors[0, minute + 1]]:
            fits = inside[arrival["place"]] < room[arrival["row"], arrival["place"]]
            refused[arrival["visit"]], leaving[filled[arrival["end"]]] = not fits, arrival["place"]
            inside[arrival["place"]] += fits
            filled[arrival["end"]] += fits
