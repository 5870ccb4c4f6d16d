"""One Poisson process for a whole infectious interval, which is used up stay by stay.

Most stays then hold no event and need no random draw.
"""

from typing import NamedTuple

from epitown.core.jit import Array, inline, wide
from epitown.core.random import Key, derive, exponential


class PoissonProcess(NamedTuple):
    key: Key
    events: int  # so far
    wait: float  # until the next, measured in expected events


@inline
def start_process(route_key: Key, interval: Array) -> PoissonProcess:
    key = derive(derive(route_key, wide(interval["person"])), wide(interval["occasion"]))
    return PoissonProcess(key, 0, exponential(key, 0))


@inline
def events_in(process: PoissonProcess, expected: float) -> tuple[PoissonProcess, range]:
    """The process after a stay with that many expected events, and the numbers of those that happened."""
    events = process.events
    wait = process.wait
    while wait < expected:
        events += 1
        wait += exponential(process.key, 2 * events)
    return PoissonProcess(process.key, events, wait - expected), range(process.events, events)


@inline
def event_key(process: PoissonProcess, event: int) -> Key:
    """For the draws of one event. The waits take the even occasions, and these the odd."""
    return derive(process.key, 2 * event + 1)
