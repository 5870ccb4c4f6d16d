"""Booking for routes that reach everyone in a place, at once or after a delay."""

from functools import partial

import numpy as np

from epitown.core.clock import DAY, WEEK, minute_of, tick_of
from epitown.core.jit import Array, inline, kernel
from epitown.core.memory import prefetch
from epitown.core.random import below, exponential, uniform
from epitown.mobility.plans import Plans, prefetch_plans
from epitown.mobility.rosters import Rosters, roster_of
from epitown.mobility.town import Town
from epitown.transmission.scheduled.contacts import (
    Batch,
    Route,
    draw_then_sift,
    drop_closed,
    person_ahead,
    propose,
)
from epitown.transmission.scheduled.poisson import event_key, spend, start

_REACH = np.dtype([("per_minute", "f4"), ("delay_minutes", "f4"), ("longest", "i4")])


def place_route(town: Town, pair_per_hour: Array, delay_hours: Array | float) -> Route:
    """Contacts at a rate per pair of people in each place, that land after an exponential delay."""
    reach = np.empty(len(pair_per_hour), _REACH)
    # Booked as if every day's roster were the longest; a draw beyond the real roster is dropped.
    reach["per_minute"] = pair_per_hour / 60 * town.rosters.longest
    reach["delay_minutes"], reach["longest"] = delay_hours * 60, town.rosters.longest
    return draw_then_sift(partial(_draw, town.plans, town.rosters, reach), partial(_sift, town.rosters))


@kernel
def _draw(plans: Plans, rosters: Rosters, reach: Array, batch: Batch) -> int:
    """Until sifted, an attempt's target is a row of the roster for the day it lands."""
    count = 0
    for i in range(len(batch.spells)):
        soon = person_ahead(batch, i, 4)
        prefetch_plans(plans, soon, person_ahead(batch, i, 8))
        prefetch(reach, plans.home[soon])
        next_up = person_ahead(batch, i, 1)
        for v in range(plans.first[next_up], plans.first[next_up + 1]):
            prefetch(reach, plans.visits[v]["place"])
        spell, process = batch.spells[i], start(batch, i)
        source, first = int(spell["person"]), plans.first[spell["person"]]
        begin, end = minute_of(batch.clock, spell["begin"]), minute_of(batch.clock, spell["end"])
        for monday in range(begin - begin % plans.period, end, plans.period):
            # Home is booked for the whole period, as the source may be kept in at any hour.
            for v in range(first - 1, plans.first[source + 1]):
                if v < first:
                    place, arrive, leave = int(plans.home[source]), 0, plans.period
                else:
                    visit = plans.visits[v]
                    place, arrive, leave = int(visit["place"]), int(visit["start"]), int(visit["end"])
                arrive, leave = max(monday + arrive, begin), min(monday + leave, end)
                if arrive >= end:
                    break
                if leave <= arrive:
                    continue
                here = reach[place]
                process, events = spend(process, spell["strength"] * here["per_minute"] * (leave - arrive))
                for event in events:
                    key = event_key(process, event)
                    minute = min(arrive + uniform(key, 0) * (leave - arrive), leave - 1e-6)
                    delay = here["delay_minutes"] * exponential(key, 1) if here["delay_minutes"] else 0.0
                    tick, row = tick_of(batch.clock, minute), below(key, 2, here["longest"])
                    lag = tick_of(batch.clock, minute + delay) - tick
                    count = propose(
                        batch, count, (source, row), place, tick, (lag, delay / 60), uniform(key, 3)
                    )
    return count


@inline
def _landing(rosters: Rosters, batch: Batch, number: int) -> tuple[int, int]:
    """The minute of the period at which an attempt lands, and the roster for it.

    Under daily agendas tomorrow's roster is not known, so what lands after midnight is offered to today's.
    """
    attempt = batch.attempts[number]
    minute = minute_of(batch.clock, attempt["tick"] + attempt["delay"])
    minute = minute % DAY if rosters.days == 1 else minute % WEEK
    return minute, roster_of(rosters, attempt["place"], minute)


@kernel
def _sift(rosters: Rosters, batch: Batch, count: int) -> int:
    """Keeps the attempts whose row holds a susceptible person who may be there at that time."""
    attempts, kept = batch.attempts, 0
    for i in range(count):
        soon = min(i + 16, count - 1)
        prefetch(rosters.first, _landing(rosters, batch, min(i + 32, count - 1))[1])
        prefetch(rosters.entries, rosters.first[_landing(rosters, batch, soon)[1]] + attempts[soon]["target"])
        minute, roster = _landing(rosters, batch, i)
        row = rosters.first[roster] + attempts[i]["target"]
        if row < rosters.first[roster + 1]:
            entry = rosters.entries[row]
            attempts[kept] = attempts[i]
            attempts[kept]["target"] = entry["person"]
            kept += (entry["start"] <= minute) & (minute < entry["end"])
    return drop_closed(batch, kept)
