"""Hours of planned activity that did not happen: lost to a policy, or missed through illness or death."""

import numpy as np

from epitown.core.clock import DAY, minute_of
from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.memory import prefetch
from epitown.disease.course import AWAY, HOUSEBOUND
from epitown.engine.kernels.state import RunContext, RunState
from epitown.mobility.plans import prefetch_plans
from epitown.policy.rules import Rules, binding, is_forbidden


@kernel
def settle(setting: RunContext, rules: Rules, health: RunState, tick: int) -> None:
    """Charges everyone up to the end of one set of rules."""
    for person in range(len(health.state)):
        _charge(setting, rules, health, person, tick)
    health.filled[0]["rules_since"] = tick


def settle_changed(setting: RunContext, rules: Rules, health: RunState, by_person: Array, tick: int) -> None:
    """The same for rules that go on, but with another table of people. Only those it changes are charged."""
    changed = np.empty(len(by_person) + 1, np.int32)
    _settle_some(setting, rules, health, changed[: _list_changed(rules, by_person, changed)], tick)


@kernel
def _list_changed(rules: Rules, by_person: Array, changed: Array) -> int:
    count = 0
    for person in range(len(by_person)):
        changed[count] = person
        count += (by_person[person] ^ rules.by_person[person]) & rules.forbidding != 0
    return count


@kernel
def _settle_some(setting: RunContext, rules: Rules, health: RunState, people: Array, tick: int) -> None:
    for i in range(len(people)):
        soon, later = wide(people[min(i + 4, len(people) - 1)]), wide(people[min(i + 8, len(people) - 1)])
        prefetch_plans(setting.plans, soon, later)
        prefetch(health.own, later)
        prefetch(rules.by_person, later)
        _charge(setting, rules, health, wide(people[i]), tick)
        health.own[people[i]]["charged"] = tick


@inline
def update_status(setting: RunContext, rules: Rules, health: RunState, person: int, tick: int) -> None:
    """Brings a person's standing up to date with their state and bed."""
    status_flags = setting.course.states[health.state[person]]["status_flags"] | (
        AWAY if health.bed[person] else 0
    )
    if status_flags != health.status_flags[person]:
        _charge(setting, rules, health, person, tick)
        health.own[person]["charged"], health.status_flags[person] = tick, status_flags


@inline
def _charge(setting: RunContext, rules: Rules, health: RunState, person: int, tick: int) -> None:
    status_flags, plans = health.status_flags[person], setting.plans
    bans, is_unable = (
        binding(rules, rules.forbidding, person, status_flags),
        status_flags & (AWAY | HOUSEBOUND) != 0,
    )
    if not (bans or is_unable):
        return
    minutes = health.minutes_missed if is_unable else health.minutes_lost
    begin = minute_of(setting.clock, max(health.own[person]["charged"], health.filled[0]["rules_since"]))
    end, first_monday = minute_of(setting.clock, tick), begin - begin % plans.period
    for v in range(plans.first[person], plans.first[person + 1]):
        visit, monday, is_known, is_lost = plans.visits[v], first_monday, is_unable, is_unable
        while monday + visit["start"] < end:
            lost = min(monday + visit["end"], end) - max(monday + visit["start"], begin)
            if lost > 0:
                if not is_known:
                    is_lost = is_forbidden(rules, bans, plans.visits, v, person, monday)
                    is_known = not bans & rules.lenient
                if is_lost:
                    day = (monday + visit["start"]) // DAY - setting.clock.first_weekday
                    minutes[day, visit["activity"]] += lost
                elif is_known:
                    break
            monday += plans.period
