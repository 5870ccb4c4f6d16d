"""Contact tracing."""

from collections import defaultdict
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from epitown.core.clock import DAY
from epitown.core.jit import Array, kernel, wide
from epitown.core.memory import prefetch
from epitown.core.random import Key, derive, exponential, stream, uniform
from epitown.core.settings import Days, Share, SomeDays
from epitown.core.words import counted, percent
from epitown.mobility.plans import Plans, prefetch_plans
from epitown.mobility.rosters import Rosters, roster_of
from epitown.policy.base import Policy
from epitown.policy.effects import Effect, confine
from epitown.policy.rules import Rules, binding, whereabouts
from epitown.policy.today import Today
from epitown.world.kinds import OUTSIDE
from epitown.world.model import Ties

# A row of a roster, drawn for a case's stay in a place.
_SIGHTING = np.dtype([(name, "i4") for name in ("row", "case", "place", "arrive", "leave")])


class _Past(NamedTuple):
    """One earlier day."""

    plans: Plans
    rosters: Rosters
    place_type: Array
    rules: Rules
    status_flags: Array


class Trace(Policy):
    """The contacts of anyone who tests positive stay at home. The modifiers pick among the contacts."""

    kind: Literal["trace"] = "trace"
    ties: Share = Field(0.8, description="Chance that each of the case's ties is reached, met lately or not.")
    shared_places: Share = Field(
        0.1,
        description="For each visit the case made or had, the chance that each person there with "
        "them is reached.",
    )
    lookback_days: SomeDays = Field(5, le=21, description="Days before the result whose visits count.")
    delay_days: Days = Field(1, description="Days from the result until contacts are told.")
    stay_days: SomeDays = Field(10, description="Days they then stay at home.")

    def effects(self, today: Today) -> list[Effect]:
        surveillance, memory = today._surveillance, today.memory
        due = memory.setdefault("due", defaultdict(list))
        until = memory.setdefault("until", np.zeros(len(today._view.state), np.int16))
        if len(surveillance.new_positives):
            due[today.day + self.delay_days].append(self._contacts(today))
        for contacts in due.pop(today.day, ()):
            told = contacts[(today.people & today.in_town)[contacts]]
            surveillance.counts["traced"][today.day] += np.count_nonzero(
                surveillance.contact_until[told] <= today.day
            )
            until[told] = today.day + self.stay_days
            surveillance.contact_until[told] = np.maximum(surveillance.contact_until[told], until[told])
        return confine(until > today.day)

    def _contacts(self, today: Today) -> Array:
        view, cases = today._view, np.sort(today._surveillance.new_positives)
        town, key = view.town, stream(view.key, "trace", today.day)
        found, scratch = (
            np.zeros(len(view.state), bool),
            today.memory.get("sightings", np.empty(0, _SIGHTING)),
        )
        _name_ties(key, town.world.ties, cases, float(self.ties), found)
        for ago, (rules, status_flags, town) in enumerate(reversed(today._surveillance.past), 1):
            if ago <= self.lookback_days and self.shared_places:
                midnight = (view.clock.first_weekday + today.day - ago) * DAY
                terms = (stream(key, ago), midnight, float(self.shared_places))
                past = _Past(town.plans, town.rosters, town.world.places.type, rules, status_flags)
                while (count := _draw_sightings(terms, past, cases, scratch)) > len(scratch):
                    scratch = today.memory["sightings"] = np.empty(2 * count, _SIGHTING)
                _name_visitors(past, midnight, scratch[:count], found)
        return np.flatnonzero(found)

    def describe(self) -> str:
        return (
            f"{percent(self.ties)} of a case's close ties and {percent(self.shared_places)} of those in the "
            f"same places are traced after {counted(self.delay_days, 'day')}, and stay at home for "
            f"{counted(self.stay_days, 'day')}"
        )


@kernel
def _name_ties(key: Key, ties: Ties, cases: Array, chance: float, found: Array) -> None:
    for case in cases:
        for kind in range(ties.span.shape[1]):
            for other in ties.others[ties.span[case, kind, 0] : ties.span[case, kind, 1]]:
                if other != case and uniform(derive(key, case), other) < chance:
                    found[other] = True


@kernel
def _draw_sightings(terms: tuple[Key, int, float], past: _Past, cases: Array, sightings: Array) -> int:
    """Returns how many there are, which may be more than fit.

    Nothing is read yet about those who are drawn.
    """
    key, midnight, chance = terms
    plans, rosters, count = past.plans, past.rosters, 0
    monday, weekday = midnight - midnight % plans.period, midnight % plans.period // DAY
    gap = 0.0 if chance >= 1 else -1 / np.log1p(-chance)
    for i, case in enumerate(cases):
        soon = cases[min(i + 3, len(cases) - 1)]
        prefetch_plans(plans, soon, cases[min(i + 6, len(cases) - 1)])
        prefetch(past.status_flags, soon)
        prefetch(past.rules.by_person, soon)
        # The first turn is for the case's own home, where guests are met.
        for v in range(plans.first[case] - 1, plans.first[case + 1]):
            place, arrive, leave = wide(plans.home[case]), weekday * DAY, (weekday + 1) * DAY
            if v >= plans.first[case]:
                place = wide(plans.visits[v]["place"])
                arrive, leave = wide(plans.visits[v]["start"]), wide(plans.visits[v]["end"])
                if arrive // DAY != weekday or past.place_type[place] == OUTSIDE:
                    continue
                if whereabouts(past.rules, plans, case, past.status_flags[case], monday + arrive) != place:
                    continue
            own = derive(derive(key, case), v)
            roster = roster_of(rosters, place, arrive)
            row, end = rosters.first[roster] - 1, rosters.first[roster + 1]
            while True:
                row += 1 + wide(min(exponential(own, row) * gap, end))
                if row >= end:
                    break
                if count < len(sightings):
                    one = sightings[count]
                    one["row"], one["case"], one["place"] = row, case, place
                    one["arrive"], one["leave"] = arrive, leave
                count += 1
    return count


@kernel
def _name_visitors(past: _Past, midnight: int, sightings: Array, found: Array) -> None:
    """Marks those who really were there with the case, under that day's rules."""
    plans, rules, status_flags, entries = past.plans, past.rules, past.status_flags, past.rosters.entries
    monday, last = midnight - midnight % plans.period, len(sightings) - 1
    for i, one in enumerate(sightings):
        prefetch(entries, wide(sightings[min(i + 32, last)]["row"]))
        soon, later = (
            wide(entries[sightings[min(i + 6, last)]["row"]]["person"]),
            wide(entries[sightings[min(i + 16, last)]["row"]]["person"]),
        )
        prefetch(status_flags, later)
        prefetch(found, later)
        prefetch(rules.by_person, later)
        prefetch(plans.first, later)
        if status_flags[soon] or binding(rules, rules.forbidding, soon, status_flags[soon]):
            prefetch_plans(plans, soon, soon)
        entry, case, place = entries[one["row"]], wide(one["case"]), wide(one["place"])
        other, since = wide(entry["person"]), max(wide(entry["start"]), wide(one["arrive"]))
        is_visitor = entry["end"] - entry["start"] < DAY
        if since >= min(entry["end"], one["leave"]) or other == case or found[other]:
            continue
        if place == plans.home[case] and not (
            is_visitor and whereabouts(rules, plans, case, status_flags[case], monday + since) == place
        ):
            continue
        # Most plans need no looking up: a visitor whom nothing holds back is there.
        is_free = not (status_flags[other] or binding(rules, rules.forbidding, other, status_flags[other]))
        found[other] = (is_visitor and is_free) or whereabouts(
            rules, plans, other, status_flags[other], monday + since
        ) == place
