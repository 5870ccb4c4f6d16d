"""Contact tracing."""

from collections import defaultdict
from typing import Literal

import numpy as np
from pydantic import Field

from epitown.core.clock import DAY
from epitown.core.jit import Array, kernel, wide
from epitown.core.random import Key, derive, exponential, stream, uniform
from epitown.core.settings import Days, Share, SomeDays
from epitown.core.words import counted, percent
from epitown.mobility.plans import Plans
from epitown.mobility.rosters import Rosters, roster_of
from epitown.policy.base import Policy
from epitown.policy.effects import Effect, confine
from epitown.policy.rules import Rules, binding, whereabouts
from epitown.policy.today import Today
from epitown.world.kinds import OUTSIDE
from epitown.world.model import Ties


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
        books, memory = today._books, today.memory
        due = memory.setdefault("due", defaultdict(list))
        until = memory.setdefault("until", np.zeros(len(today._scene.state), np.int16))
        if len(books.new_positives):
            due[today.day + self.delay_days].append(self._contacts(today))
        for contacts in due.pop(today.day, ()):
            told = contacts[(today.people & today.in_town)[contacts]]
            books.counts["traced"][today.day] += np.count_nonzero(books.contact_until[told] <= today.day)
            until[told] = today.day + self.stay_days
            books.contact_until[told] = np.maximum(books.contact_until[told], until[told])
        return confine(until > today.day)

    def _contacts(self, today: Today) -> Array:
        scene, cases = today._scene, np.sort(today._books.new_positives)
        town, key = scene.town, stream(scene.key, "trace", today.day)
        found = np.zeros(len(scene.state), bool)
        _name_ties(key, town.world.ties, cases, float(self.ties), found)
        for ago, (rules, standing, town) in enumerate(reversed(today._books.past), 1):
            if ago <= self.lookback_days and self.shared_places:
                midnight = (scene.clock.first_weekday + today.day - ago) * DAY
                terms = (stream(key, ago), midnight, float(self.shared_places))
                _name_visitors(
                    terms, town.plans, town.rosters, town.world.places.type, rules, standing, cases, found
                )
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
def _name_visitors(
    terms: tuple[Key, int, float],
    plans: Plans,
    rosters: Rosters,
    place_type: Array,
    rules: Rules,
    standing: Array,
    cases: Array,
    found: Array,
) -> None:
    """Marks people who were in a place together with a case on one day, under that day's rules."""
    key, midnight, chance = terms
    monday, weekday = midnight - midnight % plans.period, midnight % plans.period // DAY
    gap = 0.0 if chance >= 1 else -1 / np.log1p(-chance)
    for case in cases:
        # The first turn is for the case's own home, where guests are met.
        for v in range(plans.first[case] - 1, plans.first[case + 1]):
            is_home = v < plans.first[case]
            place, arrive, leave = wide(plans.home[case]), weekday * DAY, (weekday + 1) * DAY
            if not is_home:
                place = wide(plans.visits[v]["place"])
                arrive, leave = wide(plans.visits[v]["start"]), wide(plans.visits[v]["end"])
                if arrive // DAY != weekday or place_type[place] == OUTSIDE:
                    continue
                if whereabouts(rules, plans, case, standing[case], monday + arrive) != place:
                    continue
            own = derive(derive(key, case), v)
            roster = roster_of(rosters, place, arrive)
            row, end = rosters.first[roster] - 1, rosters.first[roster + 1]
            while True:
                row += 1 + wide(min(exponential(own, row) * gap, end))
                if row >= end:
                    break
                entry = rosters.entries[row]
                other, since = wide(entry["person"]), max(wide(entry["start"]), arrive)
                is_visitor = entry["end"] - entry["start"] < DAY
                if since >= min(entry["end"], leave) or other == case or found[other]:
                    continue
                if is_home and not (
                    is_visitor and whereabouts(rules, plans, case, standing[case], monday + since) == place
                ):
                    continue
                # Most plans need no looking up: a visitor whom nothing holds back is there.
                is_free = not (standing[other] or binding(rules, rules.forbidding, other, standing[other]))
                found[other] = (is_visitor and is_free) or whereabouts(
                    rules, plans, other, standing[other], monday + since
                ) == place
