"""Starting a case, and moving cases through their states."""

import numpy as np

from epitown.core.clock import ticks_per_day
from epitown.core.durations import QUANTILES
from epitown.core.jit import inline, kernel, wide
from epitown.core.memory import prefetch
from epitown.core.random import below, derive, uniform
from epitown.disease.course import (
    DEAD,
    RECOVERED,
    SUSCEPTIBLE,
    Case,
    draw_days,
    draw_exit,
    falls_ill,
    is_final,
    relative_infectiousness_of,
)
from epitown.engine.kernels.beds import confirm, follow_state, has_needed_bed, is_saved, share_unmet
from epitown.engine.kernels.hours_lost import update_status
from epitown.engine.kernels.state import (
    DEATHS,
    DEATHS_WITHOUT_BED,
    END,
    REINFECTIONS,
    RunContext,
    RunState,
    schedule,
)
from epitown.policy.rules import Rules


@inline
def case_of(setting: RunContext, person: int, episode: int, variant: int, vaccine_status: int) -> Case:
    key = derive(derive(setting.course_key, person), episode)
    return Case(key, wide(setting.risk[person]), wide(variant), wide(vaccine_status))


@inline
def current_case(setting: RunContext, health: RunState, person: int) -> Case:
    own = health.own[person]
    # Each reprieve opens a new course.
    return case_of(
        setting,
        person,
        own["episodes"] + (wide(own["reprieves"]) << 32),
        own["variant"],
        own["vaccine_status"],
    )


@inline
def _elapsed(setting: RunContext, health: RunState, person: int, tick: int) -> int:
    """Ticks since infection, for a course that asks."""
    return tick - wide(health.stay[person]["infected"]) if len(setting.course.daily) else 0


@inline
def susceptibility(setting: RunContext, health: RunState, person: int, variant: int) -> float:
    """The share of exposures that take."""
    strains = setting.strains
    if not strains.is_susceptible[health.state[person]]:
        return 0.0
    left = strains.after_recovery[health.own[person]["had"], variant]
    return float(left * strains.after_vaccine[health.vaccine_status[person], variant])


@inline
def set_state(setting: RunContext, health: RunState, person: int, state: int) -> None:
    group = setting.age_group[setting.risk[person]]
    health.in_state[group, health.state[person]] -= 1
    health.in_state[group, state] += 1
    health.state[person] = state


@inline
def recover(setting: RunContext, health: RunState, person: int, day: float) -> None:
    health.own[person]["had"] |= 1 << health.own[person]["variant"]
    if len(health.wanes):
        key = derive(current_case(setting, health, person).key, SUSCEPTIBLE)
        health.wanes[person] = wide(
            day + setting.strains.waning_days[below(key, 0, QUANTILES)] + uniform(key, 1)
        )


@inline
def _enter(
    setting: RunContext, rules: Rules, health: RunState, person: int, state: int, tick: int, from_tick: int
) -> None:
    """Changes the state in `tick`; its duration counts from `from_tick`."""
    course, per_day = setting.course, ticks_per_day(setting.clock)
    if falls_ill(course, wide(health.state[person]), state):
        health.onsets[tick // per_day, setting.age_group[setting.risk[person]]] += 1
    set_state(setting, health, person, state)
    follow_state(setting, health, person, tick)
    update_status(setting, rules, health, person, tick)
    if course.states[state]["role"] == RECOVERED:
        recover(setting, health, person, tick / per_day)
    elif course.states[state]["role"] == DEAD:
        health.tallies[DEATHS, tick // per_day] += 1
        confirm(health, person, tick // per_day)
    else:
        elapsed = _elapsed(setting, health, person, from_tick)
        coming, ticks = draw_exit(course, current_case(setting, health, person), state, per_day, elapsed)
        health.own[person]["coming"] = coming
        if from_tick + ticks < len(health.exits.first):
            schedule(health.exits, person, from_tick + ticks)


@inline
def _prefetch_case(setting: RunContext, health: RunState, person: int) -> None:
    prefetch(health.exits.next, person)
    prefetch(health.own, person)
    prefetch(health.state, person)
    prefetch(health.status_flags, person)
    prefetch(health.bed, person)
    prefetch(setting.risk, person)


@kernel
def start_cases(
    setting: RunContext, rules: Rules, health: RunState, first_row: int, tick: int, from_tick: int
) -> None:
    """Starts the infections logged from that row on. Their courses count from `from_tick`, even if past."""
    course, per_day = setting.course, ticks_per_day(setting.clock)
    last = health.filled[0]["infections"] - 1
    for number in range(first_row, last + 1):
        _prefetch_case(setting, health, wide(health.infections[min(number + 6, last)]["person"]))
        row = health.infections[number]
        person, own = wide(row["person"]), health.own[row["person"]]
        if own["episodes"]:
            health.tallies[REINFECTIONS, tick // per_day] += 1
            health.stay[person]["was_admitted"] = health.stay[person]["is_confirmed"] = False
        if len(course.daily):
            health.stay[person]["infected"] = from_tick
        own["episodes"] += 1
        own["variant"], own["vaccine_status"], own["reprieves"] = (
            row["variant"],
            health.vaccine_status[person],
            0,
        )
        case, state, begin = current_case(setting, health, person), 1, from_tick
        while begin < tick:
            coming, ticks = draw_exit(course, case, state, per_day, begin - from_tick)
            if begin + ticks > tick:
                break
            state, begin = coming, begin + ticks
        _enter(setting, rules, health, person, state, tick, begin)
        _list_spells(setting, health, person, case, state, begin, tick)


@inline
def _list_spells(
    setting: RunContext, health: RunState, person: int, case: Case, state: int, begin: int, now: int
) -> None:
    """Looks ahead through a course for what routes must book. A bed or a death only cuts that short."""
    course, filled, last = setting.course, health.filled[0], len(health.exits.first)
    before = 0.0
    while not is_final(course, state) and begin < last:
        elapsed = _elapsed(setting, health, person, begin)
        coming, ticks = draw_exit(course, case, state, ticks_per_day(setting.clock), elapsed)
        shedding = course.states[state]["shedding"]
        if shedding == before > 0:
            health.spells[filled["spells"] - 1]["end"] = min(begin + ticks, last)
        elif shedding > 0:
            spell = health.spells[filled["spells"]]
            spell["person"], spell["occasion"] = person, 256 * health.own[person]["episodes"] + state
            spell["begin"], spell["end"] = max(begin, now), min(begin + ticks, last)
            spell["strength"], spell["variant"] = (
                shedding * relative_infectiousness_of(course, case),
                case.variant,
            )
            filled["spells"] += 1
            filled["first_unbooked_tick"] = min(filled["first_unbooked_tick"], spell["begin"])
        state, begin, before = coming, begin + ticks, shedding


@inline
def _given_a_bed(setting: RunContext, health: RunState, person: int, tick: int) -> int:
    """What a death that falls due would be for someone in a bed. Courses are drawn for those without."""
    state, per_day = wide(health.state[person]), ticks_per_day(setting.clock)
    elapsed = _elapsed(setting, health, person, tick)
    if not setting.course.states[state]["is_daily"] or elapsed % per_day:
        return wide(health.own[person]["coming"])
    today, case = (elapsed // per_day, elapsed // per_day + 1), current_case(setting, health, person)
    return draw_days(setting.course, case, state, today, np.bool_(True))[0]


@kernel
def progress(setting: RunContext, rules: Rules, health: RunState, tick: int) -> None:
    """Moves on everyone whose state ends now."""
    states, person = setting.course.states, wide(health.exits.first[tick])
    while person != END:
        following, state = wide(health.exits.next[person]), wide(health.state[person])
        _prefetch_case(setting, health, following)
        coming, from_tick = wide(health.own[person]["coming"]), tick
        key, was_to_die = (
            derive(current_case(setting, health, person).key, state),
            states[coming]["role"] == DEAD,
        )
        lacks_bed = False
        if was_to_die:
            instead = _given_a_bed(setting, health, person, tick)
            if instead != coming and has_needed_bed(setting, health, person):
                coming = instead
            elif is_saved(setting, health, person, uniform(key, 3)):
                health.own[person]["reprieves"] += 1
                coming, from_tick = state, tick + 1
            else:
                lacks_bed = instead != coming
        elif states[state]["death_without_bed"]:
            fatal = states[state]["death_without_bed"]
            lacks_bed = uniform(key, 2) < fatal * share_unmet(setting, health, person, tick)
            coming = len(states) - 1 if lacks_bed else coming
        health.tallies[DEATHS_WITHOUT_BED, tick // ticks_per_day(setting.clock)] += lacks_bed
        _enter(setting, rules, health, person, coming, tick, from_tick)
        if was_to_die:
            _list_spells(
                setting, health, person, current_case(setting, health, person), coming, from_tick, from_tick
            )
        person = following


@kernel
def wane(setting: RunContext, health: RunState, day: int) -> None:
    for person in range(len(health.wanes)):
        is_due = health.wanes[person] <= day and health.state[person] != SUSCEPTIBLE
        if (
            is_due
            and setting.course.states[health.state[person]]["role"] == RECOVERED
            and not health.bed[person]
        ):
            set_state(setting, health, person, SUSCEPTIBLE)
            health.own[person]["had"] = 0
