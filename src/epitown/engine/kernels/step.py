"""The loop over ticks, where attempts are decided."""

import math

from epitown.core.clock import minute_of, ticks_per_day
from epitown.core.jit import inline, kernel, wide
from epitown.core.memory import prefetch
from epitown.disease.course import ICU_BED, WARD_BED
from epitown.engine.kernels.beds import admit
from epitown.engine.kernels.contact_queue import BLOCK, ContactQueue, new_slot, release
from epitown.engine.kernels.exposure import Exposure, are_kept_apart, expose, expose_households, is_at
from epitown.engine.kernels.loads import Loads, step_loads
from epitown.engine.kernels.progression import progress, start_cases
from epitown.engine.kernels.state import (
    END,
    ICU_NEEDED,
    ICU_OCCUPIED,
    WARD_OCCUPIED,
    RunContext,
    RunState,
    is_cramped,
)
from epitown.mobility.plans import prefetch_plans
from epitown.policy.rules import EMISSION, Rules, factor, whereabouts
from epitown.transmission.scheduled.contacts import ANYWHERE, FOLLOWING
from epitown.world.kinds import OUTSIDE

_IN_THE_AIR = -1  # as a delay: the source's side is settled, and only the target's is left


@kernel
def advance(
    setting: RunContext,
    rules: Rules,
    health: RunState,
    bookings: ContactQueue,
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
        block = wide(bookings.due.first[tick])
        if block != END:
            _prefetch_people(setting, health, bookings, block)
        while block != END:
            following = wide(bookings.due.next[block])
            _prefetch_plans(setting, health, bookings, block)
            if following != END:
                _prefetch_people(setting, health, bookings, following)
            for slot in range(block * BLOCK + bookings.filled[block] - 1, block * BLOCK - 1, -1):
                _decide(setting, rules, health, bookings, slot, now)
            release(bookings, block)
            block = following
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
def _take_census(setting: RunContext, health: RunState, day: int) -> None:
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
def _prefetch_people(setting: RunContext, health: RunState, bookings: ContactQueue, block: int) -> None:
    """And the block after this one."""
    after = wide(bookings.due.next[block])
    prefetch(bookings.due.next, after)
    prefetch(bookings.filled, after)
    prefetch(bookings.route, after * BLOCK)
    for slot in range(after * BLOCK, (after + 1) * BLOCK, 2):
        prefetch(bookings.attempts, slot)
    for attempt in bookings.attempts[block * BLOCK : block * BLOCK + bookings.filled[block]]:
        prefetch(health.state, wide(attempt["target"]))
        for person in (wide(attempt["source"]), wide(attempt["target"])):
            prefetch(setting.plans.first, person)
            prefetch(health.status_flags, person)


@inline
def _prefetch_plans(setting: RunContext, health: RunState, bookings: ContactQueue, block: int) -> None:
    for attempt in bookings.attempts[block * BLOCK : block * BLOCK + bookings.filled[block]]:
        source, target = max(wide(attempt["source"]), 0), wide(attempt["target"])
        if attempt["delay"] > 0 or setting.strains.is_susceptible[health.state[target]]:
            for person in (source, target):
                prefetch_plans(setting.plans, person, person)
                prefetch(health.own, person)
            prefetch(setting.place_type, wide(attempt["place"]))
            prefetch(health.vaccine_status, target)


@inline
def _is_there(
    setting: RunContext, rules: Rules, health: RunState, person: int, place: int, tick: int
) -> bool:
    return (
        whereabouts(rules, setting.plans, person, health.status_flags[person], minute_of(setting.clock, tick))
        == place
    )


@inline
def _decide(
    setting: RunContext,
    rules: Rules,
    health: RunState,
    bookings: ContactQueue,
    slot: int,
    now: tuple[int, int],
) -> None:
    """Settles one attempt, or books it again for when its air is breathed."""
    attempt, home = bookings.attempts[slot], setting.plans.home
    source, target = wide(attempt["source"]), wide(attempt["target"])
    if attempt["delay"] <= 0 and not setting.strains.is_susceptible[health.state[target]]:
        return
    parent, variant, housemates = END, 0, False
    if source != END:
        housemates = home[source] == home[target]
        if attempt["delay"] != _IN_THE_AIR:
            status_flags = health.status_flags[source]
            place = whereabouts(rules, setting.plans, source, status_flags, minute_of(setting.clock, now[0]))
            if (
                source == target
                or not is_at(setting, place, attempt["place"])
                or setting.place_type[place] == OUTSIDE
            ):
                return
            if attempt["moves"] and _is_there(setting, rules, health, source, place, now[0] + 1):
                goes_on = (now[0] + 1) % ticks_per_day(setting.clock) != 0
                if attempt["moves"] == FOLLOWING or (
                    goes_on and _is_there(setting, rules, health, target, place, now[0] + 1)
                ):
                    return
            is_direct = not (attempt["airborne_hours"] or attempt["delay"] or housemates)
            if is_direct and are_kept_apart(setting, rules, source, target, place):
                return
            passes = factor(rules, EMISSION, source, status_flags, place, place == home[source], housemates)
            if len(rules.fresh_air):
                passes *= math.exp(-rules.fresh_air[place] * attempt["airborne_hours"])
            if attempt["luck"] >= passes:
                return
            # Given that it passed, the rescaled draw is uniform again.
            attempt["luck"] = min(attempt["luck"] / passes, 1 - 2.0**-24)
            if attempt["place"] == ANYWHERE:
                attempt["place"] = place
            if attempt["delay"] > 0:
                later = new_slot(bookings, now[0] + attempt["delay"])
                bookings.attempts[later], bookings.route[later] = attempt, bookings.route[slot]
                bookings.attempts[later]["delay"] = _IN_THE_AIR
                return
        if attempt["moves"] == FOLLOWING and _is_there(
            setting, rules, health, target, wide(attempt["place"]), now[0] - 1
        ):
            return
        parent, variant = wide(health.own[source]["case"]), wide(health.own[source]["variant"])
        if parent >= now[1]:
            return  # old air, from someone who has just caught it again
    exposure = Exposure(
        target, parent, variant, wide(attempt["place"]), wide(bookings.route[slot]), float(attempt["luck"])
    )
    expose(setting, rules, health, exposure, housemates, now)
