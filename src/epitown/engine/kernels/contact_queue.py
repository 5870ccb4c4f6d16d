"""Attempts waiting for their tick."""

from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array, inline, kernel, wide
from epitown.engine.kernels.state import END, Calendar, new_calendar, schedule
from epitown.transmission.scheduled.contacts import ATTEMPT

BLOCK = 32  # slots
_POOL = np.dtype([("free", "i8"), ("used", "i8"), ("waiting", "i8")])


class ContactQueue(NamedTuple):
    """A tick's attempts lie in blocks, so that they are read in few pieces. Freed blocks are taken first."""

    attempts: Array  # by slot
    route: Array  # by slot
    due: Calendar  # of blocks; only a tick's first can have room
    filled: Array  # by block: its slots in use
    free: Array  # a stack of blocks
    pool: Array  # one record: the height of that stack, the blocks ever used, and the attempts in them


def new_bookings(ticks: int) -> ContactQueue:
    slots, blocks = (np.empty(0, ATTEMPT), np.empty(0, np.uint8)), np.empty((2, 0), np.int32)
    return ContactQueue(*slots, new_calendar(ticks, 0), blocks[0], blocks[1], np.zeros(1, _POOL))


def add(bookings: ContactQueue, attempts: Array, route: int) -> ContactQueue:
    """Books the attempts, in a pool that is large enough however they are later moved between ticks."""
    _, used, waiting = bookings.pool.item()
    waiting += len(attempts)
    if (needed := waiting // BLOCK + min(waiting, len(bookings.due.first)) + 2) > len(bookings.free):

        def grown(array: Array, each: int = 1) -> Array:
            larger = np.empty(2 * needed * each, array.dtype)
            larger[: used * each] = array[: used * each]
            return larger

        slots, due = (
            (grown(one, BLOCK) for one in bookings[:2]),
            bookings.due._replace(next=grown(bookings.due.next)),
        )
        bookings = ContactQueue._make(
            [*slots, due, grown(bookings.filled), grown(bookings.free), bookings.pool]
        )
    _add(bookings, attempts, route)
    return bookings


@kernel
def _add(bookings: ContactQueue, attempts: Array, route: int) -> None:
    for i in range(len(attempts)):
        if attempts[i]["tick"] + attempts[i]["delay"] < len(bookings.due.first):
            slot = new_slot(bookings, wide(attempts[i]["tick"]))
            bookings.attempts[slot], bookings.route[slot] = attempts[i], route


@inline
def new_slot(bookings: ContactQueue, tick: int) -> int:
    pool, block = bookings.pool[0], wide(bookings.due.first[tick])
    if block == END or bookings.filled[block] == BLOCK:
        if pool["free"]:
            pool["free"] -= 1
            block = wide(bookings.free[pool["free"]])
        else:
            block = wide(pool["used"])
            pool["used"] += 1
        bookings.filled[block] = 0
        schedule(bookings.due, block, tick)
    pool["waiting"] += 1
    bookings.filled[block] += 1
    return wide(block * BLOCK + bookings.filled[block] - 1)


@inline
def release(bookings: ContactQueue, block: int) -> None:
    pool = bookings.pool[0]
    bookings.free[pool["free"]] = block
    pool["free"] += 1
    pool["waiting"] -= bookings.filled[block]
