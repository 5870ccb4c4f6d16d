"""The timetable of the `rounds` model: a fixed time of day at which each pair of friends can meet."""

from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array, kernel
from epitown.core.ranges import ranges
from epitown.core.words import percent
from epitown.world.model import FRIENDS, World

_MEETING = np.dtype([("friend", "i4"), ("home", "i4"), ("start", "i4")])  # the home is the friend's
_MOST_SLOTS = 62  # a person's slots are the bits of one integer
_SHARE_THAT_SHOULD_FIT = 0.99


class Timetable(NamedTuple):
    """Person p's meetings are `meetings[first[p]:first[p + 1]]`, in order of time. Both friends list each."""

    first: Array
    meetings: Array


def build_timetable(world: World, goes_out: Array, starts: range, rng: np.random.Generator) -> Timetable:
    """Gives each pair of friends who go out one of the `starts`, at which neither has another meeting."""
    home = world.people.home
    person, friend = _pairs_of_friends(world, goes_out, rng)
    slot = np.empty(len(person), np.int64)
    _find_slots(person, friend, np.zeros(len(home), np.int64), slot)
    fits = slot < min(len(starts), _MOST_SLOTS)
    if not fits.all():
        messages = world.metadata.warnings if fits.mean() < _SHARE_THAT_SHOULD_FIT else world.metadata.notes
        messages.append(
            f"{percent(1 - fits.mean())} of the pairs of friends find no time in the evening, and never meet."
        )

    owner = np.append(person[fits], friend[fits])
    partner = np.append(friend[fits], person[fits])
    slot = np.tile(slot[fits], 2)
    order = np.argsort(owner * _MOST_SLOTS + slot)
    meetings = np.empty(len(owner), _MEETING)
    meetings["friend"] = partner[order]
    meetings["home"] = home[partner[order]]
    meetings["start"] = starts.start + starts.step * slot[order]
    first = np.append(0, np.cumsum(np.bincount(owner, minlength=len(home))))
    return Timetable(first, meetings)


def _pairs_of_friends(world: World, goes_out: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """The two sides of each friendship between people who go out, once each and in random order."""
    first, end = world.ties.span[:, FRIENDS].T
    person = np.repeat(np.arange(len(first)), end - first)
    friend = world.ties.others[ranges(first, end - first)]
    pairs = rng.permutation(np.flatnonzero((person < friend) & goes_out[person] & goes_out[friend]))
    return person[pairs], friend[pairs].astype(np.int64)


@kernel
def _find_slots(person: Array, friend: Array, busy_slots: Array, slots: Array) -> None:
    """Gives each pair in turn the earliest slot that both have free, or _MOST_SLOTS if there is none."""
    for pair in range(len(person)):
        taken = busy_slots[person[pair]] | busy_slots[friend[pair]]
        slot = 0
        while slot < _MOST_SLOTS and taken >> slot & 1:
            slot += 1
        slots[pair] = slot
        busy_slots[person[pair]] |= 1 << slot
        busy_slots[friend[pair]] |= 1 << slot
