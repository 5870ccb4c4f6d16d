"""The plans turned round: who may be in each place on each of their days."""

import math
from typing import NamedTuple

import numpy as np

from epitown.core.clock import DAY
from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.memory import prefetch
from epitown.mobility.plans import Plans

ENTRY = np.dtype([("person", "i4"), ("start", "u2"), ("end", "u2")])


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
    """For a minute of the plans' period."""
    return rosters.days * place + minute // DAY


def draw_up(plans: Plans, places: int) -> Rosters:
    days = plans.period // DAY
    first = np.zeros(days * places + 2, np.int32)
    _count(plans, first[2:])
    longest = first[2:].reshape(places, days).T.copy().max(axis=0)
    np.cumsum(first, out=first)
    entries = np.empty(first[-1], ENTRY)
    _file(plans, first[1:], entries)
    return Rosters(first[:-1], entries, longest, days)


def usual_company(rosters: Rosters, places: Array) -> Array:
    """By place: how many others are on the roster at the same time, on average. It is 0 but for `places`."""
    company = np.zeros(len(rosters.longest), np.float32)
    _measure_company(rosters, places, np.zeros(DAY + 1, np.int64), company)
    return company


@kernel
def _count(plans: Plans, counts: Array) -> None:
    days = plans.period // DAY
    for home in plans.home:
        for day in range(days):
            counts[days * home + day] += 1
    for visit in plans.visits:
        counts[days * visit["place"] + visit["start"] // DAY] += 1


@inline
def _enter(cursor: Array, entries: Array, roster: int, person: int, start: int, end: int) -> None:
    entry = entries[cursor[roster]]
    entry["person"], entry["start"], entry["end"] = person, start, end
    cursor[roster] += 1


@kernel
def _file(plans: Plans, cursor: Array, entries: Array) -> None:
    """Files every entry at its roster's cursor."""
    days, last = plans.period // DAY, len(plans.visits) - 1
    for person in range(len(plans.home)):
        for day in range(days):
            _enter(cursor, entries, days * plans.home[person] + day, person, day * DAY, (day + 1) * DAY)
        for v in range(plans.first[person], plans.first[person + 1]):
            visit, soon = plans.visits[v], plans.visits[min(v + 12, last)]
            prefetch(entries, cursor[days * soon["place"] + soon["start"] // DAY])
            roster = days * visit["place"] + visit["start"] // DAY
            _enter(cursor, entries, roster, person, wide(visit["start"]), wide(visit["end"]))


@kernel
def _measure_company(rosters: Rosters, places: Array, change: Array, company: Array) -> None:
    for place in places:
        minutes = pair_minutes = 0.0
        for day in range(rosters.days):
            grain, roster = DAY, roster_of(rosters, place, day * DAY)
            for entry in rosters.entries[rosters.first[roster] : rosters.first[roster + 1]]:
                start, end = entry["start"] - day * DAY, entry["end"] - day * DAY
                change[start] += 1
                change[end] -= 1
                if start % grain or end % grain:
                    grain = math.gcd(grain, math.gcd(start, end))
            present = 0
            for minute in range(0, DAY + 1, grain):
                present += change[minute]
                change[minute] = 0
                minutes += present * grain
                pair_minutes += present * (present - 1) * grain
        company[place] = pair_minutes / max(minutes, 1.0)
