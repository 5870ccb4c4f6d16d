"""The plans sorted by place: who may be in each place on each day."""

import math
from typing import NamedTuple

import numpy as np

from epitown.core.clock import DAY
from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.memory import prefetch
from epitown.mobility.plans import Plans

ENTRY = np.dtype([("person", "i4"), ("start", "u2"), ("end", "u2")])
_PREFETCH_AHEAD = 12  # visits


class Rosters(NamedTuple):
    """Roster r is `entries[first[r]:first[r + 1]]`. There is one for each place and day of the plans.

    Residents are on their home's roster all day, since a policy can keep them in at any hour.
    """

    first: Array
    entries: Array
    longest: Array  # by place: the most entries on any day
    days: int


@inline
def roster_of(rosters: Rosters, place: int, minute: int) -> int:
    """The number of a place's roster for the day on which a minute of the plans' period falls."""
    return rosters.days * place + minute // DAY


def build_rosters(plans: Plans, places: int) -> Rosters:
    """Sorts the residents and the planned visits of a town with so many places by place and day."""
    days = plans.period // DAY
    # A counting sort. Counts go two cells along, so that their sums, one cell along, serve as cursors, and
    # end up as each roster's first row.
    first = np.zeros(days * places + 2, np.int32)
    _count_entries(plans, first[2:])
    # NumPy finds maxima far faster down long columns than along short rows, hence the transposed copy.
    longest = first[2:].reshape(places, days).T.copy().max(axis=0)
    np.cumsum(first, out=first)
    entries = np.empty(first[-1], ENTRY)
    _fill_entries(plans, first[1:], entries)
    return Rosters(first[:-1], entries, longest, days)


def usual_company(rosters: Rosters, places: Array) -> Array:
    """By place: how many others are there with a person, on average. Only `places` are measured."""
    company = np.zeros(len(rosters.longest), np.float32)
    _measure_company(rosters, places, np.zeros(DAY + 1, np.int64), company)
    return company


@kernel
def _count_entries(plans: Plans, counts: Array) -> None:
    days = plans.period // DAY
    for home in plans.home:
        for day in range(days):
            counts[days * home + day] += 1
    for visit in plans.visits:
        counts[days * visit["place"] + visit["start"] // DAY] += 1


@inline
def _add_entry(cursor: Array, entries: Array, roster: int, person: int, start: int, end: int) -> None:
    entry = entries[cursor[roster]]
    entry["person"] = person
    entry["start"] = start
    entry["end"] = end
    cursor[roster] += 1


@kernel
def _fill_entries(plans: Plans, cursor: Array, entries: Array) -> None:
    """Writes every entry at its roster's cursor, and advances the cursor."""
    days = plans.period // DAY
    last_visit = len(plans.visits) - 1
    for person in range(len(plans.home)):
        for day in range(days):
            _add_entry(cursor, entries, days * plans.home[person] + day, person, day * DAY, (day + 1) * DAY)
        for row in range(plans.first[person], plans.first[person + 1]):
            # The writes are scattered, so the memory for a later one is requested now.
            later = plans.visits[min(row + _PREFETCH_AHEAD, last_visit)]
            prefetch(entries, cursor[days * later["place"] + later["start"] // DAY])
            visit = plans.visits[row]
            roster = days * visit["place"] + visit["start"] // DAY
            _add_entry(cursor, entries, roster, person, wide(visit["start"]), wide(visit["end"]))


@kernel
def _measure_company(rosters: Rosters, places: Array, net_arrivals: Array, company: Array) -> None:
    """`net_arrivals` is working space by minute of the day. It is all zeros before and after."""
    for place in places:
        person_minutes = 0.0
        pair_minutes = 0.0
        for day in range(rosters.days):
            roster = roster_of(rosters, place, day * DAY)
            grain = DAY  # everyone comes and goes at a multiple of this, so other minutes can be skipped
            for entry in rosters.entries[rosters.first[roster] : rosters.first[roster + 1]]:
                start = entry["start"] - day * DAY
                end = entry["end"] - day * DAY
                net_arrivals[start] += 1
                net_arrivals[end] -= 1
                if start % grain or end % grain:
                    grain = math.gcd(grain, math.gcd(start, end))
            present = 0
            for minute in range(0, DAY + 1, grain):
                present += net_arrivals[minute]
                net_arrivals[minute] = 0
                person_minutes += present * grain
                pair_minutes += present * (present - 1) * grain
        company[place] = pair_minutes / max(person_minutes, 1.0)
