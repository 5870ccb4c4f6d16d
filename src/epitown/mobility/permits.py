"""The day's bans as a planner sees them, so that people can plan to go where they may.

Each ban is a bit, as in `policy.rules`, so a set of bans is an integer.
"""

from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array, inline, wide
from epitown.core.random import Key, derive, uniform


class Borders(NamedTuple):
    """The bans that hold only beyond a person's own district."""

    bans: int
    district: Array  # by place
    home: Array  # by person


@inline
def beyond_border(borders: Borders, bits: int, person: int, place: int) -> int:
    """The given bans, less the border closures if the place is in the person's own district."""
    if bits & borders.bans and borders.district[place] == borders.district[borders.home[person]]:
        return bits & ~borders.bans
    return bits


class Permits(NamedTuple):
    """Who may go where today. The engine still has the last word on every visit."""

    bans: int  # all that are in force
    without_symptoms: int  # the bans that also bind people without symptoms
    lenient: int  # the bans with a tolerance, which let a share of visits through
    by_person: Array  # the bans that cover each person
    by_activity: Array
    by_place: Array
    borders: Borders
    tolerance: Array  # by bit: the share of visits that it lets through
    key: Key
    midnight: int  # as `minute_of` gives it
    is_symptomatic: Array
    is_unable: Array  # dead, in a bed, or too ill to go out


def no_bans(people: int) -> Permits:
    """The permits of a day on which nothing is forbidden and nobody is ill."""
    unused = np.empty(0, np.int64)
    nobody = np.zeros(people, bool)
    return Permits(
        bans=0,
        without_symptoms=0,
        lenient=0,
        by_person=unused,
        by_activity=unused,
        by_place=unused,
        borders=Borders(bans=0, district=np.empty(0, np.int32), home=np.empty(0, np.int32)),
        tolerance=np.empty(0),
        key=np.uint64(0),
        midnight=0,
        is_symptomatic=nobody,
        is_unable=nobody,
    )


@inline
def without_lenient(permits: Permits) -> Permits:
    """The same permits with only the strict bans, which have no tolerance."""
    # This is `_replace(bans=...)`, which kernels do not have.
    return Permits(permits.bans & ~permits.lenient, *permits[1:])


@inline
def is_enforced(bits: int, tolerance: Array, key: Key, minute: int) -> bool:
    """Whether any of these bans holds. A visit has one draw, however many policies ban it."""
    tolerance_draw = uniform(key, minute)
    for bit in range(len(tolerance)):  # noqa: SIM110  (kernels have no generators)
        if bits >> bit & 1 and tolerance_draw >= tolerance[bit]:
            return True
    return False


@inline
def may_go(permits: Permits, person: int, place: int, activity: int, start: int) -> bool:
    """Whether the bans allow a visit that starts at that minute of the day."""
    # Each table is read only while some ban is left, as they are empty on a day without bans.
    bans = permits.bans
    if bans:
        bans &= permits.by_activity[activity] & permits.by_person[person]
    if bans and not permits.is_symptomatic[person]:
        bans &= permits.without_symptoms
    if bans:
        bans = beyond_border(permits.borders, wide(bans & permits.by_place[place]), person, place)
    if bans == 0:
        return True
    if bans & ~permits.lenient:
        return False
    person_key = derive(permits.key, person)
    return not is_enforced(wide(bans), permits.tolerance, person_key, permits.midnight + start)
