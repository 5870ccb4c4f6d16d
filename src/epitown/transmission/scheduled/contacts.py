"""What a route is: something that turns spells of shedding into attempts at infection.

Each route books a Poisson process of attempts that covers every meeting the plans allow. The engine keeps
those where both people turn out to be there. What is left is exactly the route's hazard.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epitown.core.clock import Clock
from epitown.core.jit import Array, inline
from epitown.core.memory import prefetch
from epitown.core.random import Key

ANYWHERE = -1
# As an attempt's `moves`: one of the two must leave as the tick ends, unless the day does; or the source
# must leave, and the target must have only just come.
PARTING, FOLLOWING = 1, 2

# The source must be in `place` at `tick`, and the target `delay` ticks later. `luck`, uniform in [0, 1),
# is the attempt's own draw against masks and the like. `airborne_hours` is the delay, not rounded.
ATTEMPT = np.dtype(
    [(name, "i4") for name in ("source", "target", "place", "tick", "delay")]
    + [("luck", "f4"), ("airborne_hours", "f4"), ("moves", "u1")]
)


@inline
def within_building(first_place: int) -> int:
    """As an attempt's place: anywhere in the building of that place."""
    return -2 - int(first_place)


class Batch(NamedTuple):
    """Spells to book, each with the transmissibility already in its strength."""

    key: Key
    clock: Clock
    celsius: Array  # by day
    spells: Array
    is_immune: Array  # by person: not 0 if they can never be infected again, so that attempts can be skipped
    attempts: Array  # room for the answer


# Fills `batch.attempts` and returns how many there are. If that is more than fit, it is called again.
Route = Callable[[Batch], int]


def draw_then_sift(draw: Route, sift: Callable[[Batch, int], int]) -> Route:
    """A route that draws attempts without reading about their targets, then drops the hopeless ones.

    Only in a pass of its own can the targets' memory be asked for ahead of its use.
    """

    def book(batch: Batch) -> int:
        count = draw(batch)
        return count if count > len(batch.attempts) else sift(batch, count)

    return book


@inline
def propose(
    batch: Batch,
    count: int,
    pair: tuple[int, int],
    place: int,
    tick: int,
    delay: tuple[int, float],
    luck: float,
    moves: int = 0,
) -> int:
    """Writes an attempt if there is room, and returns the new count. `delay` is in ticks and in hours."""
    if count < len(batch.attempts):
        attempt = batch.attempts[count]
        attempt["source"], attempt["target"], attempt["place"] = pair[0], pair[1], place
        # Cut to 24 bits, since rounding to single precision could give 1.
        attempt["tick"], attempt["luck"] = tick, int(luck * 2**24) / 2**24
        (attempt["delay"], attempt["airborne_hours"]), attempt["moves"] = delay, moves
    return count + 1


@inline
def drop_closed(batch: Batch, count: int) -> int:
    """Of the first so many attempts, keeps those on people who can be infected. Returns their count."""
    attempts, kept = batch.attempts, 0
    for i in range(count):
        prefetch(batch.is_immune, attempts[min(i + 24, count - 1)]["target"])
        attempts[kept] = attempts[i]
        kept += batch.is_immune[attempts[i]["target"]] == 0
    return kept


@inline
def person_ahead(batch: Batch, spell: int, steps: int) -> int:
    """Whose spell comes a few steps after this one, for prefetching."""
    return int(batch.spells[min(spell + steps, len(batch.spells) - 1)]["person"])
