"""Hospital beds: who waits for one, who gets one, and who gives one up."""

from collections.abc import Sequence

import numpy as np

from epitown.core.clock import ticks_per_day
from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.random import derive, generator, uniform
from epitown.disease.course import ICU_BED, RECOVERED, WARD_BED
from epitown.engine.inpatients import hospital_factor
from epitown.engine.kernels.hours_lost import update_status
from epitown.engine.kernels.state import ADMISSIONS, CONFIRMED, RunContext, RunState
from epitown.policy.effects import Beds
from epitown.policy.rules import ActiveEffect, Rules

UNLIMITED = 1 << 40
_TESTS = -2  # an occasion under the course's key, which no person has


@inline
def _need(setting: RunContext, health: RunState, person: int) -> int:
    return wide(setting.course.states[health.state[person]]["need"])


@inline
def confirm(health: RunState, person: int, day: int) -> None:
    health.tallies[CONFIRMED, day] += not health.stay[person]["is_confirmed"]
    health.stay[person]["is_confirmed"] = True


def confirm_tested(health: RunState, people: Array, day: int) -> None:
    health.tallies[CONFIRMED, day] += np.count_nonzero(~health.stay["is_confirmed"][np.unique(people)])
    health.stay["is_confirmed"][people] = True


@inline
def has_needed_bed(setting: RunContext, health: RunState, person: int) -> bool:
    return bool(health.bed[person] & 3 >= _need(setting, health, person))


@inline
def _count_patient(setting: RunContext, health: RunState, person: int, change: int) -> None:
    if len(setting.wards.of_home):
        health.patients[setting.wards.of_home[setting.plans.home[person]], 0] += change


@inline
def is_saved(setting: RunContext, health: RunState, person: int, draw: float) -> bool:
    """Whether a death that falls due is averted. That thins their rate as CoV-ABM's equation 21 asks."""
    if not (setting.wards.benefit and health.bed[person]):
        return False
    hospital = wide(setting.wards.of_home[setting.plans.home[person]])
    patients = wide(health.patients[hospital, 0] + health.patients[hospital, 1])
    return draw * hospital_factor(setting.wards, hospital, patients) >= 1


@inline
def _vacate(setting: RunContext, health: RunState, person: int) -> None:
    bed = health.bed[person]
    if bed:
        _count_patient(setting, health, person, -1)
        health.pools[bed >> 2]["used"][bed & 3] -= 1
        health.bed[person], health.filled[0]["stirred"] = 0, True


@inline
def _enqueue(health: RunState, person: int, tick: int) -> None:
    stay, filled = health.stay[person], health.filled[0]
    stay["waiting_since"], filled["stirred"] = tick, True
    if not stay["is_queued"]:
        stay["is_queued"], health.queue[filled["queue"]] = True, person
        filled["queue"] += 1


@inline
def follow_state(setting: RunContext, health: RunState, person: int, tick: int) -> None:
    """Asks for the bed that a person's new state needs, or gives up the one it does not."""
    state, bed = setting.course.states[health.state[person]], health.bed[person]
    if state["need"]:
        health.stay[person]["entered"], health.stay[person]["waited"] = tick, 0
        if bed & 3 != state["need"]:
            _enqueue(health, person, tick)
    elif bed & 3 == WARD_BED and state["role"] == RECOVERED and health.pools[bed >> 2]["negative_tests"]:
        health.stay[person]["negatives"] = 0
    else:
        _vacate(setting, health, person)


@inline
def share_unmet(setting: RunContext, health: RunState, person: int, tick: int) -> float:
    """The share of the state now ending that a person spent without the bed it needs."""
    stay = health.stay[person]
    still = 0 if has_needed_bed(setting, health, person) else tick - stay["waiting_since"]
    return float((stay["waited"] + still) / max(tick - stay["entered"], 1))


@inline
def _pool_for(rules: Rules, health: RunState, person: int, need: int) -> int:
    """The first pool with a free bed that is open to a person, or -1."""
    for number in range(len(health.pools)):
        pool = health.pools[number]
        if pool["used"][need] < pool["beds"][need]:
            bits = rules.by_person[person] if rules.catchments else 0
            if bits & pool["bit"] if number else not bits & rules.catchments:
                return number
    return -1


@kernel
def admit(setting: RunContext, rules: Rules, health: RunState, tick: int) -> None:
    """Goes down the queue. Someone waiting for ICU keeps a ward bed, but not the other way round."""
    filled, kept = health.filled[0], 0
    filled["stirred"] = False
    for person in health.queue[: filled["queue"]]:
        need, stay = _need(setting, health, person), health.stay[person]
        if need and health.bed[person] & 3 != need:
            pool = _pool_for(rules, health, person, need)
            if pool >= 0 or health.bed[person] & 3 == ICU_BED:
                _vacate(setting, health, person)
            if pool >= 0:
                health.bed[person] = 4 * pool + need
                _count_patient(setting, health, person, 1)
                health.pools[pool]["used"][need] += 1
                stay["waited"] += tick - stay["waiting_since"]
                health.tallies[ADMISSIONS, tick // ticks_per_day(setting.clock)] += not stay["was_admitted"]
                stay["was_admitted"] = True
                confirm(health, wide(person), tick // ticks_per_day(setting.clock))
            update_status(setting, rules, health, wide(person), tick)
            if pool < 0:
                health.queue[kept] = person
                kept += 1
                continue
        stay["is_queued"] = False
    filled["queue"] = kept


def open_beds(rules: Rules, active_effects: Sequence[ActiveEffect], health: RunState) -> bool:
    """Sets the policies' pools to today's rules. Returns whether anything but `care` is in play."""
    pools = health.pools[1:]
    if not rules.beds and not pools["bit"].any():
        return False
    pools["beds"], pools["bit"], pools["negative_tests"] = 0, 0, 0
    for bit, policy in enumerate(rules.bits["policy"]):
        pools["bit"][policy] |= rules.beds & 1 << bit
    for effect, _, policy in active_effects:
        if isinstance(effect, Beds):
            pools["beds"][policy] = 0, effect.ward, effect.icu
            pools["negative_tests"][policy], pools["specificity"][policy] = (
                effect.negative_tests,
                effect.specificity,
            )
    return True


def make_rounds(setting: RunContext, rules: Rules, health: RunState, tick: int) -> None:
    """Each midnight: tests the recovered, and sends back to the queue whoever's bed is gone."""
    patients = generator(setting.course_key, "rounds", tick).permutation(np.flatnonzero(health.bed != 0))
    _make_rounds(setting, rules, health, patients, tick)
    health.filled["stirred"] = True  # there may be new beds, or others eligible for them


@kernel
def _make_rounds(setting: RunContext, rules: Rules, health: RunState, patients: Array, tick: int) -> None:
    key = derive(derive(setting.course_key, _TESTS), tick)
    for is_recovered in (True, False):
        for person in patients:
            bed, stay = health.bed[person], health.stay[person]
            if not bed or is_recovered != (_need(setting, health, person) == 0):
                continue
            pool = health.pools[bed >> 2]
            leaves = pool["used"][bed & 3] > pool["beds"][bed & 3]
            if is_recovered:
                stay["negatives"] = stay["negatives"] + 1 if uniform(key, person) < pool["specificity"] else 0
                leaves |= stay["negatives"] >= pool["negative_tests"]
            elif bed >> 2 == 0 and rules.catchments:
                leaves |= rules.by_person[person] & rules.catchments != 0
            if leaves:
                if bed & 3 == _need(setting, health, person):
                    _enqueue(health, person, tick)
                _vacate(setting, health, person)
                update_status(setting, rules, health, wide(person), tick)
