"""For each home, the visits that are paid to it."""

from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array, kernel
from epitown.core.memory import prefetch
from epitown.mobility.plans import Plans

_CALL = np.dtype([("guest", "i4"), ("start", "u2"), ("end", "u2"), ("activity", "u1")])


class Guests(NamedTuple):
    """Home h's are `calls[first[h]:first[h + 1]]`."""

    first: Array
    calls: Array


def list_guests(plans: Plans) -> Guests:
    first = np.zeros(plans.home[-1] + 3, np.int32)
    _count(plans.visits, first[2:])
    np.cumsum(first, out=first)
    calls = np.empty(first[-1], _CALL)
    _file(plans, first[1:-1], calls)
    return Guests(first[:-1], calls)


@kernel
def _count(visits: Array, counts: Array) -> None:
    for visit in visits:
        if visit["place"] < len(counts):
            counts[visit["place"]] += 1


@kernel
def _file(plans: Plans, cursor: Array, calls: Array) -> None:
    """Files every call at its home's cursor."""
    for guest in range(len(plans.home)):
        for v in range(plans.first[guest], plans.first[guest + 1]):
            visit, soon = plans.visits[v], plans.visits[min(v + 16, len(plans.visits) - 1)]["place"]
            prefetch(calls, cursor[min(soon, len(cursor) - 1)])
            if visit["place"] < len(cursor):
                call = calls[cursor[visit["place"]]]
                call["guest"], call["activity"] = guest, visit["activity"]
                call["start"], call["end"] = visit["start"], visit["end"]
                cursor[visit["place"]] += 1
