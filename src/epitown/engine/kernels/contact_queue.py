"""The event queue of candidate contacts, each waiting for its tick."""

from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array, inline, kernel, wide
from epitown.engine.kernels.state import END, Calendar, new_calendar, schedule
from epitown.transmission.contacts import CANDIDATE_CONTACT

BLOCK = 32  # slots
_COUNTERS = np.dtype([("free_blocks", "i8"), ("blocks_ever_used", "i8"), ("contacts", "i8")])


class ContactQueue(NamedTuple):
    """A tick's contacts lie in blocks, so that they are read in few pieces. Freed blocks are used first."""

    contacts: Array  # by slot
    route: Array  # by slot
    due: Calendar  # of blocks; only a tick's first block can have room
    slots_used: Array  # by block
    free_blocks: Array  # a stack
    counters: Array  # one record


def new_queue(ticks: int) -> ContactQueue:
    return ContactQueue(
        contacts=np.empty(0, CANDIDATE_CONTACT),
        route=np.empty(0, np.uint8),
        due=new_calendar(ticks, 0),
        slots_used=np.empty(0, np.int32),
        free_blocks=np.empty(0, np.int32),
        counters=np.zeros(1, _COUNTERS),
    )


def with_contacts(queue: ContactQueue, contacts: Array, route: int) -> ContactQueue:
    """Schedules the contacts, in a queue that is large enough however they later move between ticks."""
    waiting = int(queue.counters[0]["contacts"]) + len(contacts)
    part_filled_blocks = min(waiting, len(queue.due.first))
    blocks_needed = waiting // BLOCK + part_filled_blocks + 2
    if blocks_needed > len(queue.free_blocks):
        queue = _grown(queue, 2 * blocks_needed)
    _schedule_contacts(queue, contacts, route)
    return queue


def _grown(queue: ContactQueue, blocks: int) -> ContactQueue:
    blocks_used = int(queue.counters[0]["blocks_ever_used"])

    def grown(array: Array, rows_a_block: int = 1) -> Array:
        larger = np.empty(blocks * rows_a_block, array.dtype)
        larger[: blocks_used * rows_a_block] = array[: blocks_used * rows_a_block]
        return larger

    return queue._replace(
        contacts=grown(queue.contacts, BLOCK),
        route=grown(queue.route, BLOCK),
        due=queue.due._replace(next=grown(queue.due.next)),
        slots_used=grown(queue.slots_used),
        free_blocks=grown(queue.free_blocks),
    )


@kernel
def _schedule_contacts(queue: ContactQueue, contacts: Array, route: int) -> None:
    for contact in contacts:
        lands_before_the_end = contact["tick"] + contact["delay"] < len(queue.due.first)
        if lands_before_the_end:
            slot = new_slot(queue, wide(contact["tick"]))
            queue.contacts[slot] = contact
            queue.route[slot] = route


@inline
def new_slot(queue: ContactQueue, tick: int) -> int:
    """A slot that falls due at that tick, for the caller to fill."""
    counters = queue.counters[0]
    block = wide(queue.due.first[tick])
    if block == END or queue.slots_used[block] == BLOCK:
        if counters["free_blocks"]:
            counters["free_blocks"] -= 1
            block = wide(queue.free_blocks[counters["free_blocks"]])
        else:
            block = wide(counters["blocks_ever_used"])
            counters["blocks_ever_used"] += 1
        queue.slots_used[block] = 0
        schedule(queue.due, block, tick)
    counters["contacts"] += 1
    queue.slots_used[block] += 1
    return wide(block * BLOCK + queue.slots_used[block] - 1)


@inline
def free_block(queue: ContactQueue, block: int) -> None:
    counters = queue.counters[0]
    queue.free_blocks[counters["free_blocks"]] = block
    counters["free_blocks"] += 1
    counters["contacts"] -= queue.slots_used[block]
