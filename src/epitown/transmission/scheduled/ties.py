"""Close contact between people who have a tie, wherever they are together."""

from functools import partial

import numpy as np
from pydantic import Field

from epitown.core.clock import minute_of, tick_of
from epitown.core.jit import Array, inline, kernel
from epitown.core.memory import prefetch
from epitown.core.random import Key, below, uniform
from epitown.core.settings import Settings
from epitown.mobility.guests import Guests, list_guests
from epitown.mobility.plans import (
    ACTIVITIES,
    CALLING,
    EMERGENCY,
    SCHOOL,
    WORK,
    Activity,
    Plans,
    planned_place,
    prefetch_plans,
    within_period,
)
from epitown.mobility.town import Town
from epitown.transmission.rates import Rate
from epitown.transmission.scheduled.contacts import (
    ANYWHERE,
    Batch,
    Route,
    draw_then_sift,
    drop_closed,
    person_ahead,
    propose,
)
from epitown.transmission.scheduled.poisson import event_key, spend, start
from epitown.world.model import CLASSMATES, COLLEAGUES, FRIENDS, HOUSEHOLD, NEIGHBOURS, TIE_KINDS, Ties

_LUNCH = EMERGENCY + 1  # rates are by activity, with this one more, and by kind of tie


# The rates here and in `mixing` are fitted by hand to the daily contacts by setting of Prem et al. 2021.
class TieContact(Settings):
    """Contacts per hour between two people with a tie, while they are in the same place."""

    household_per_hour: Rate = Field(0.13, description="Housemates; the night counts too.")
    classmates_per_hour: Rate = Field(0.1, description="Classmates.")
    colleagues_per_hour: Rate = Field(0.15, description="Colleagues.")
    friends_per_hour: Rate = Field(0.5, description="Friends.")
    neighbours_per_hour: Rate = Field(0.5, description="Neighbours, where agendas have visits to them.")
    friends_during: list[Activity] | None = Field(
        None, description="The activities in which friends count. If unset, all."
    )
    only_as_fellows: bool = Field(
        False,
        description="Whether a tie counts only in its own activity: classmates at school, colleagues at work "
        "and lunch, neighbours on a visit to them, and friends on other outings.",
    )

    def build(self, town: Town) -> Route:
        per_minute = np.tile([getattr(self, f"{kind}_per_hour") / 60 for kind in TIE_KINDS], (_LUNCH + 1, 1))
        if self.only_as_fellows:
            own = {
                SCHOOL: (CLASSMATES, COLLEAGUES),
                WORK: (COLLEAGUES,),
                _LUNCH: (COLLEAGUES, CLASSMATES),
                CALLING: (NEIGHBOURS,),
            }
            for setting, rates in enumerate(per_minute):
                rates *= np.isin(np.arange(len(rates)), (HOUSEHOLD, *own.get(setting, (FRIENDS,))))
        if self.friends_during is not None:
            per_minute[:, FRIENDS] *= np.isin([*ACTIVITIES, "", "eating"], self.friends_during)
        draw = partial(_draw, town.plans, town.world.ties, list_guests(town.plans), per_minute)
        return draw_then_sift(draw, partial(_sift, town.plans))


@kernel
def _draw(plans: Plans, ties: Ties, guests: Guests, per_minute: Array, batch: Batch) -> int:
    """Housemates can meet at any time; others only on the source's visits, or as the source's guests."""
    count = 0
    for i in range(len(batch.spells)):
        _prefetch(plans, ties, guests, person_ahead(batch, i, 4), person_ahead(batch, i, 8))
        prefetch(guests.calls, guests.first[plans.home[person_ahead(batch, i, 2)]])
        spell, process = batch.spells[i], start(batch, i)
        source, strength = int(spell["person"]), spell["strength"]
        home = plans.home[source]
        begin, end = minute_of(batch.clock, spell["begin"]), minute_of(batch.clock, spell["end"])

        first, last = ties.span[source, HOUSEHOLD, 0], ties.span[source, HOUSEHOLD, 1]
        process, events = spend(process, strength * per_minute[0, HOUSEHOLD] * (last - first) * (end - begin))
        for event in events:
            key = event_key(process, event)
            target = int(ties.others[first + below(key, 0, last - first)])
            count = _propose(batch, count, key, (source, target), ANYWHERE, (begin, end))

        for monday in range(begin - begin % plans.period, end, plans.period):
            for visit in plans.visits[plans.first[source] : plans.first[source + 1]]:
                stay = max(monday + visit["start"], begin), min(monday + visit["end"], end)
                if stay[0] >= end:
                    break
                if stay[1] <= stay[0]:
                    continue
                rates, away_rate = per_minute[_LUNCH if visit["chained"] else visit["activity"]], 0.0
                for kind in range(HOUSEHOLD + 1, len(rates)):
                    away_rate += rates[kind] * (ties.span[source, kind, 1] - ties.span[source, kind, 0])
                process, events = spend(process, strength * away_rate * (stay[1] - stay[0]))
                for event in events:
                    key = event_key(process, event)
                    target = _pick(ties, rates, source, uniform(key, 0) * away_rate)
                    count = _propose(batch, count, key, (source, target), visit["place"], stay)
            for call in guests.calls[guests.first[home] : guests.first[home + 1]]:
                stay = max(monday + call["start"], begin), min(monday + call["end"], end)
                if stay[1] <= stay[0]:
                    continue
                rate = _rate_with(ties, per_minute[call["activity"]], source, call["guest"])
                process, events = spend(process, strength * rate * (stay[1] - stay[0]))
                for event in events:
                    pair = (source, int(call["guest"]))
                    count = _propose(batch, count, event_key(process, event), pair, home, stay)
    return count


@inline
def _prefetch(plans: Plans, ties: Ties, guests: Guests, soon: int, later: int) -> None:
    prefetch_plans(plans, soon, later)
    prefetch(ties.span, later)
    prefetch(guests.first, plans.home[soon])
    for kind in range(len(ties.span[soon])):
        prefetch(ties.others, ties.span[soon, kind, 0])


@inline
def _rate_with(ties: Ties, per_minute: Array, person: int, other: int) -> float:
    """Over all the ties beyond the household that the two have."""
    rate = 0.0
    for kind in range(HOUSEHOLD + 1, len(per_minute)):
        for t in range(ties.span[person, kind, 0], ties.span[person, kind, 1]):
            if ties.others[t] == other:
                rate += per_minute[kind]
    return rate


@inline
def _pick(ties: Ties, per_minute: Array, person: int, level: float) -> int:
    """The tie beyond the household that lies at `level` when their rates are laid end to end."""
    for kind in range(HOUSEHOLD + 1, len(per_minute)):
        first, count = ties.span[person, kind, 0], ties.span[person, kind, 1] - ties.span[person, kind, 0]
        if level < per_minute[kind] * count:
            return int(ties.others[first + min(int(level / per_minute[kind]), count - 1)])
        level -= per_minute[kind] * count
    return person  # only by rounding; nobody can infect themselves


@inline
def _propose(
    batch: Batch, count: int, key: Key, pair: tuple[int, int], place: int, stay: tuple[int, int]
) -> int:
    tick = tick_of(batch.clock, stay[0] + below(key, 1, stay[1] - stay[0]))
    return propose(batch, count, pair, place, tick, (0, 0.0), uniform(key, 2))


@kernel
def _sift(plans: Plans, batch: Batch, count: int) -> int:
    """Keeps the attempts on susceptible people who plan to be there, or would be if kept at home."""
    attempts, count, kept = batch.attempts, drop_closed(batch, count), 0
    for i in range(count):
        prefetch_plans(
            plans, attempts[min(i + 8, count - 1)]["target"], attempts[min(i + 16, count - 1)]["target"]
        )
        target, place = attempts[i]["target"], attempts[i]["place"]
        minute = within_period(plans, minute_of(batch.clock, attempts[i]["tick"]))
        if place == ANYWHERE or place == plans.home[target] or place == planned_place(plans, target, minute):
            attempts[kept] = attempts[i]
            kept += 1
    return kept
