"""One Poisson process for a whole spell, spent stretch by stretch, so that most stretches need no draw."""

from typing import NamedTuple

from epitown.core.jit import inline
from epitown.core.random import Key, derive, exponential
from epitown.transmission.scheduled.contacts import Batch


class Process(NamedTuple):
    key: Key
    events: int  # so far
    wait: float  # until the next, in expected events


@inline
def start(batch: Batch, spell: int) -> Process:
    key = derive(derive(batch.key, batch.spells[spell]["person"]), batch.spells[spell]["occasion"])
    return Process(key, 0, exponential(key, 0))


@inline
def spend(process: Process, expected: float) -> tuple[Process, range]:
    """The process after a stretch with that many expected events, and the numbers of those that happened."""
    events, wait = process.events, process.wait
    while wait < expected:
        events += 1
        wait += exponential(process.key, 2 * events)
    return Process(process.key, events, wait - expected), range(process.events, events)


@inline
def event_key(process: Process, event: int) -> Key:
    return derive(process.key, 2 * event + 1)
