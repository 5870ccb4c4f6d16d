"""The loop over ticks, where attempts are decided."""

import math

from epitown.core.clock import minute_of, ticks_per_day
from epitown.core.jit import inline, kernel, wide
from epitown.core.memory import prefetch
from epitown.disease.course import ICU_BED, WARD_BED
from epitown.engine.bookings import Bookings, release
from epitown.engine.care import admit
from epitown.engine.exposure import Exposure, are_kept_apart, expose, expose_households, is_at
from epitown.engine.illness import progress, start_cases
from epitown.engine.loads import Loads, step_loads
from epitown.engine.state import (
    END,
    ICU_NEEDED,
    ICU_OCCUPIED,
    WARD_OCCUPIED,
    Health,
    Setting,
    is_cramped,
    schedule,
)
from epitown.mobility.plans import prefetch_plans
from epitown.policy.rules import EMISSION, Rules, factor, whereabouts
from epitown.transmission.attempts import ANYWHERE, FOLLOWING
from epitown.world.kinds import OUTSIDE

_IN_THE_AIR = -1  # as a delay: the source's side is settled, and only the target's is left


@kernel
def advance(
    setting: Setting,
    rules: Rules,
    health: Health,
    bookings: Bookings,
    loads: tuple[Loads, ...],
    tick: int,
    until: int,
) -> int:
    """Steps up to `until`, or to the first tick with unbooked shedding. Returns where it stopped."""
    filled = health.filled[0]
    while tick < min(until, filled["first_unbooked_tick"]) and not is_cramped(health):
        now = tick, wide(filled["infections"])
        if health.exits.first[tick] != END:
            if setting.household_exposure[1]:
                expose_households(setting, health, now)
            progress(setting, rules, health, tick)
        if filled["stirred"]:
            admit(setting, rules, health, tick)
        _prefetch_due(setting, health, bookings, tick)
        slot = wide(bookings.due.first[tick])
        while slot != END:
            following = wide(bookings.due.next[slot])
            if not _decide(setting, rules, health, bookings, slot, now):
                release(bookings, slot)
            slot = following
        for one in loads:
            if one.counts[0]["sources"] or one.counts[0]["listed"]:
                step_loads(setting, rules, health, one, now)
        if filled["infections"] > now[1]:
            start_cases(setting, rules, health, now[1], tick, tick + 1)
        tick += 1
        if tick % ticks_per_day(setting.clock) == 0:
            _take_census(setting, health, tick // ticks_per_day(setting.clock) - 1)
    return tick


@inline
def _take_census(setting: Setting, health: Health, day: int) -> None:
    for group in range(len(health.in_state)):
        for state in range(len(setting.course.states)):
            health.census[day, group, state] = health.in_state[group, state]
            if setting.course.states[state]["need"] == ICU_BED:
                health.tallies[ICU_NEEDED, day] += health.in_state[group, state]
    for hospital in range(len(health.patients)):
        for kind in range(2):
            health.patients_by_day[day, hospital, kind] = health.patients[hospital, kind]
    for person in health.queue[: health.filled[0]["queue"] if len(health.patients) else 0]:
        if setting.course.states[health.state[person]]["need"] and not health.bed[person]:
            health.patients_by_day[day, setting.wards.of_home[setting.plans.home[person]], 2] += 1
    for pool in health.pools:
        health.tallies[WARD_OCCUPIED, day] += pool["used"][WARD_BED]
        health.tallies[ICU_OCCUPIED, day] += pool["used"][ICU_BED]


@inline
def _prefetch_due(setting: Setting, health: Health, bookings: Bookings, tick: int) -> None:
    plans = setting.plans
    for stage in range(2):
        slot = bookings.due.first[tick]
        while slot != END:
            source, target = (
                max(bookings.attempts[slot]["source"], 0),
                wide(bookings.attempts[slot]["target"]),
            )
            if stage == 0:
                prefetch(bookings.route, slot)
                prefetch(health.state, target)
                for person in (source, target):
                    prefetch(plans.first, person)
                    prefetch(health.standing, person)
            elif setting.strains.is_open[health.state[target]]:
                for person in (source, target):
                    prefetch_plans(plans, person, person)
                    prefetch(health.own, person)
                prefetch(setting.risk, target)
                prefetch(health.shield, target)
                prefetch(health.bed, target)
            slot = bookings.due.next[slot]


@inline
def _is_there(setting: Setting, rules: Rules, health: Health, person: int, place: int, tick: int) -> bool:
    return (
        whereabouts(rules, setting.plans, person, health.standing[person], minute_of(setting.clock, tick))
        == place
    )


@inline
def _decide(
    setting: Setting, rules: Rules, health: Health, bookings: Bookings, slot: int, now: tuple[int, int]
) -> bool:
    """Settles one attempt. Returns whether it lingers on to a later tick."""
    attempt, home = bookings.attempts[slot], setting.plans.home
    source, target = wide(attempt["source"]), wide(attempt["target"])
    if attempt["delay"] <= 0 and not setting.strains.is_open[health.state[target]]:
        return False
    parent, variant, housemates = END, 0, False
    if source != END:
        housemates = home[source] == home[target]
        if attempt["delay"] != _IN_THE_AIR:
            standing = health.standing[source]
            place = whereabouts(rules, setting.plans, source, standing, minute_of(setting.clock, now[0]))
            if (
                source == target
                or not is_at(setting, place, attempt["place"])
                or setting.place_type[place] == OUTSIDE
            ):
                return False
            if attempt["moves"] and _is_there(setting, rules, health, source, place, now[0] + 1):
                goes_on = (now[0] + 1) % ticks_per_day(setting.clock) != 0
                if attempt["moves"] == FOLLOWING or (
                    goes_on and _is_there(setting, rules, health, target, place, now[0] + 1)
                ):
                    return False
            is_direct = not (attempt["airborne_hours"] or attempt["delay"] or housemates)
            if is_direct and are_kept_apart(setting, rules, source, target, place):
                return False
            passes = factor(rules, EMISSION, source, standing, place, place == home[source], housemates)
            if len(rules.fresh_air):
                passes *= math.exp(-rules.fresh_air[place] * attempt["airborne_hours"])
            if attempt["luck"] >= passes:
                return False
            # Given that it passed, the rescaled draw is uniform again.
            attempt["luck"] = min(attempt["luck"] / passes, 1 - 2.0**-24)
            if attempt["place"] == ANYWHERE:
                attempt["place"] = place
            if attempt["delay"] > 0:
                schedule(bookings.due, slot, now[0] + attempt["delay"])
                attempt["delay"] = _IN_THE_AIR
                return True
        if attempt["moves"] == FOLLOWING and _is_there(
            setting, rules, health, target, wide(attempt["place"]), now[0] - 1
        ):
            return False
        parent, variant = wide(health.own[source]["case"]), wide(health.own[source]["variant"])
        if parent >= now[1]:
            return False  # old air, from someone who has just caught it again
    exposure = Exposure(
        target, parent, variant, wide(attempt["place"]), wide(bookings.route[slot]), float(attempt["luck"])
    )
    expose(setting, rules, health, exposure, housemates, now)
    return False
