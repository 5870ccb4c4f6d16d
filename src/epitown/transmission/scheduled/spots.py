"""Routes between spots within a place: close contact, and the trail that a case leaves.

Each planned visit is a stay, and so is each time at home between them. Since anyone may be turned away, home
is booked for every stay, and the engine keeps the attempts at which somebody really comes or goes.
"""

import math
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from epitown.core.clock import DAY, minute_of, tick_of, ticks_per_day
from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.random import derive, uniform
from epitown.core.settings import Amount, Positive, Settings, Share, one_of
from epitown.mobility.plans import ACTIVITIES, EMERGENCY, Plans
from epitown.mobility.seating import CELL_M, Seating, spot, strip_of
from epitown.mobility.town import Town
from epitown.transmission.scheduled.contacts import FOLLOWING, PARTING, Batch, Route, propose
from epitown.world.geography.catalogue import trait

_AT_HOME = EMERGENCY + 1  # as an activity
_When = tuple[int, int, float]  # the spell, the start of the period, and a factor on the chance


class _Floors(NamedTuple):
    plans: Plans
    seating: Seating
    first_member: Array  # by household, with one more at the end
    is_outdoors: Array  # by place; or empty


class _Terms(NamedTuple):
    is_trail: bool
    reach_cells: float
    least_minutes: float
    by_activity: Array
    outdoors_factor: float


class _Stay(NamedTuple):
    person: int
    place: int
    start: int  # minutes of the plans' period
    end: int
    spot: tuple[int, int]


class _SpotRoute(Settings):
    least_minutes: Amount
    activity_factors: dict[Annotated[str, one_of(("home", *ACTIVITIES))], Share] = Field(
        {}, description="Factors by what the source is doing, or for being at `home`. 1 if not listed."
    )
    outdoors_factor: Share = Field(
        1, description="Factor in parks, and wherever else `world.catalogue` says so."
    )

    def _route(self, town: Town, is_trail: bool, reach_m: float) -> Route:
        is_outdoors = trait(town.world, "outdoors") if self.outdoors_factor < 1 else np.empty(0, bool)
        floors = _Floors(town.plans, town.seating, town.world.people.first_members(), is_outdoors)
        factors = np.array([self.activity_factors.get(name, 1.0) for name in (*ACTIVITIES, "", "home")])
        return partial(
            _draw,
            floors,
            _Terms(is_trail, reach_m / CELL_M, self.least_minutes, factors, self.outdoors_factor),
        )


class NearbyContact(_SpotRoute):
    """Two people whose spots are near for long enough have one contact, as the first of them leaves.

    The chance that it infects is the transmissibility, or 1 if that is more.
    """

    least_minutes: Amount = Field(15, le=DAY, description="The least time they must share.")
    within_m: Positive = Field(2, le=100, description="The most distance between them.")

    def build(self, town: Town) -> Route:
        return self._route(town, False, self.within_m)


class Trail(_SpotRoute):
    """Whoever takes a case's spot later that day has a contact with the chance `exp(-b * hours)`.

    `b` is `exp(-4.9 + T / 10)`, at the day's temperature T in °C.
    """

    least_minutes: Amount = Field(16, le=DAY, description="The least stay that leaves a trail.")

    def build(self, town: Town) -> Route:
        return self._route(town, True, 0.0)


@inline
def trail_left(hours: float, celsius: float) -> float:
    return math.exp(-math.exp(-4.9 + celsius / 10) * hours)


@inline
def _stay(plans: Plans, person: int, number: int, midnight: int) -> tuple[int, int, int]:
    """Start, end and visit of a stay, cut to one day. Even numbers lie between the visits, and give -1."""
    v = plans.first[person] + number // 2
    if number % 2:
        start, end = wide(plans.visits[v]["start"]), wide(plans.visits[v]["end"])
    else:
        start = wide(plans.visits[v - 1]["end"]) if number else 0
        end = wide(plans.visits[v]["start"]) if v < plans.first[person + 1] else plans.period
    return max(start, midnight), min(end, midnight + DAY), wide(v) if number % 2 else -1


@inline
def _stays(plans: Plans, person: int) -> range:
    return range(2 * (plans.first[person + 1] - plans.first[person]) + 1)


@kernel
def _draw(floors: _Floors, terms: _Terms, batch: Batch) -> int:
    plans, count = floors.plans, 0
    for i in range(len(batch.spells)):
        source = wide(batch.spells[i]["person"])
        begin, end = (
            minute_of(batch.clock, batch.spells[i]["begin"]),
            minute_of(batch.clock, batch.spells[i]["end"]),
        )
        for midnight in range(begin - begin % DAY, end, DAY):
            monday = midnight - midnight % plans.period
            for number in _stays(plans, source):
                start, leave, v = _stay(plans, source, number, midnight - monday)
                if (
                    leave - start < max(terms.least_minutes, 1)
                    or monday + leave <= begin
                    or monday + start >= end
                ):
                    continue
                for turn in range(1 + (v >= 0)):
                    place = wide(plans.visits[v]["place"] if turn else plans.home[source])
                    if floors.seating.floors[place]["cells"]:
                        own = _Stay(source, place, start, leave, spot(floors.seating, source, place, start))
                        factor = terms.by_activity[plans.visits[v]["activity"] if turn else _AT_HOME]
                        factor *= (
                            terms.outdoors_factor
                            if len(floors.is_outdoors) and floors.is_outdoors[place]
                            else 1
                        )
                        count = _meet(floors, terms, batch, (i, monday, factor), own, count)
    return count


@inline
def _meet(floors: _Floors, terms: _Terms, batch: Batch, when: _When, own: _Stay, count: int) -> int:
    """The attempts of one stay: on visitors, and then on those who live there."""
    seating, reach = floors.seating, wide(terms.reach_cells)
    last_row = seating.floors[own.place]["across"] - 1
    low = strip_of(seating, own.place, own.start, max(own.spot[1] - reach, 0))
    high = strip_of(seating, own.place, own.start, min(own.spot[1] + reach, last_row))
    for seat in seating.seats[seating.first[low] : seating.first[high + 1]]:
        start, end = wide(seat["start"]), wide(seat["end"])
        if (abs(seat["x"] - own.spot[0]) <= reach) & _is_in_time(terms, own, start, end):
            other = _Stay(wide(seat["person"]), own.place, start, end, (wide(seat["x"]), wide(seat["y"])))
            count = _try(terms, batch, when, own, other, count)
    if own.place + 1 < len(floors.first_member):
        for person in range(floors.first_member[own.place], floors.first_member[own.place + 1]):
            for number in (
                range(0) if batch.is_immune[person] or person == own.person else _stays(floors.plans, person)
            ):
                start, end, _ = _stay(floors.plans, person, number, own.start - own.start % DAY)
                if _is_in_time(terms, own, start, end):
                    other = _Stay(person, own.place, start, end, spot(seating, person, own.place, start))
                    count = _try(terms, batch, when, own, other, count)
    return count


@inline
def _is_in_time(terms: _Terms, own: _Stay, start: int, end: int) -> bool:
    if terms.is_trail:
        return (own.end <= start) & (start < end)
    return min(own.end, end) - max(own.start, start) >= max(terms.least_minutes, 1)


@inline
def _try(terms: _Terms, batch: Batch, when: _When, own: _Stay, other: _Stay, count: int) -> int:
    spell, monday, factor = batch.spells[when[0]], when[1], when[2]
    is_far = (own.spot[0] - other.spot[0]) ** 2 + (own.spot[1] - other.spot[1]) ** 2 > terms.reach_cells**2
    if is_far or other.person == own.person or batch.is_immune[other.person]:
        return count
    tick, lag = tick_of(batch.clock, monday + min(own.end, other.end) - 1), 0
    key, chance = (
        derive(derive(derive(batch.key, own.person), other.person), tick),
        min(spell["strength"] * factor, 1.0),
    )
    if terms.is_trail:
        chance *= trail_left((other.start - own.end) / 60, batch.celsius[tick // ticks_per_day(batch.clock)])
        lag = tick_of(batch.clock, monday + other.start) - tick
    key = derive(derive(key, own.place), lag)
    if spell["begin"] <= tick < spell["end"] and uniform(key, 0) < chance:
        return propose(
            batch,
            count,
            (own.person, other.person),
            own.place,
            tick,
            (lag, 0.0),
            uniform(key, 1),
            FOLLOWING if terms.is_trail else PARTING,
        )
    return count
