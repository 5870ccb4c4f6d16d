"""The day's bans as an agenda sees them, so that people can go where they may."""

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
    """Those of some bans that are left once the person's own district is exempted."""
    if bits & borders.bans and borders.district[place] == borders.district[borders.home[person]]:
        return bits & ~borders.bans
    return bits


class Permits(NamedTuple):
    """Each ban is a bit, as in `policy.rules`. The engine still has the last word on every visit."""

    bans: int
    without_symptoms: int
    lenient: int
    by_person: Array
    by_activity: Array
    by_place: Array
    borders: Borders
    tolerance: Array  # by bit
    key: Key
    midnight: int  # as `minute_of` gives it
    is_symptomatic: Array
    is_unable: Array  # dead, in a bed, or too ill to go out


def no_bans(people: int) -> Permits:
    none, nobody = np.empty(0, np.int64), np.zeros(people, bool)
    borders = Borders(0, np.empty(0, np.int32), np.empty(0, np.int32))
    return Permits(0, 0, 0, none, none, none, borders, np.empty(0), np.uint64(0), 0, nobody, nobody)


@inline
def without_lenient(permits: Permits) -> Permits:
    return Permits(permits.bans & ~permits.lenient, *permits[1:])


@inline
def is_enforced(bits: int, tolerance: Array, key: Key, minute: int) -> bool:
    """Whether any of these bans holds. A request has one draw, whatever the number of policies it goes to."""
    draw = uniform(key, minute)
    for bit in range(len(tolerance)):  # noqa: SIM110  (kernels have no generators)
        if bits >> bit & 1 and draw >= tolerance[bit]:
            return True
    return False


@inline
def may_go(permits: Permits, person: int, place: int, activity: int, start: int) -> bool:
    """For a visit that starts at that minute of the day."""
    bits = permits.bans
    if bits:
        bits &= permits.by_activity[activity] & permits.by_person[person]
    if bits and not permits.is_symptomatic[person]:
        bits &= permits.without_symptoms
    if bits:
        bits = beyond_border(permits.borders, wide(bits & permits.by_place[place]), person, place)
    if bits == 0 or bits & ~permits.lenient:
        return bool(bits == 0)
    return not is_enforced(
        wide(bits), permits.tolerance, derive(permits.key, person), permits.midnight + start
    )
