"""For each home, the visits that are paid to it."""

from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array, kernel
from epitown.core.memory import prefetch
from epitown.mobility.plans import Plans

_CALL = np.dtype([("guest", "i4"), ("start", "u2"), ("end", "u2"), ("activity", "u1")])
_PREFETCH_AHEAD = 16  # visits


class Guests(NamedTuple):
    """The visits to home h are `calls[first[h]:first[h + 1]]`."""

    first: Array
    calls: Array


def list_guests(plans: Plans) -> Guests:
    """Sorts the planned visits to homes by the home that is visited."""
    homes = plans.home[-1] + 1
    # A counting sort. Counts go two cells along, so that their sums, one cell along, serve as cursors, and
    # end up as each home's first row.
    first = np.zeros(homes + 2, np.int32)
    _count_calls(plans.visits, first[2:])
    np.cumsum(first, out=first)
    calls = np.empty(first[-1], _CALL)
    _fill_calls(plans, first[1:-1], calls)
    return Guests(first[:-1], calls)


@kernel
def _count_calls(visits: Array, counts: Array) -> None:
    homes = len(counts)
    for visit in visits:
        if visit["place"] < homes:
            counts[visit["place"]] += 1


@kernel
def _fill_calls(plans: Plans, cursor: Array, calls: Array) -> None:
    """Writes every visit to a home at that home's cursor, and advances the cursor."""
    homes = len(cursor)
    last_visit = len(plans.visits) - 1
    for guest in range(len(plans.home)):
        for row in range(plans.first[guest], plans.first[guest + 1]):
            # The writes are scattered, so the memory for a later one is requested now.
            later_place = plans.visits[min(row + _PREFETCH_AHEAD, last_visit)]["place"]
            prefetch(calls, cursor[min(later_place, homes - 1)])
            visit = plans.visits[row]
            if visit["place"] < homes:
                call = calls[cursor[visit["place"]]]
                call["guest"] = guest
                call["start"] = visit["start"]
                call["end"] = visit["end"]
                call["activity"] = visit["activity"]
                cursor[visit["place"]] += 1
