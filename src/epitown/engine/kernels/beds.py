"""Hospital beds: who waits for one, who gets one, and who gives one up."""

import numpy as np

from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.random import derive, uniform
from epitown.disease.course import ICU_BED, RECOVERED, WARD_BED
from epitown.engine.kernels.hours_lost import update_status
from epitown.engine.kernels.state import ADMISSIONS, CONFIRMED, RunContext, RunState, day_of, hospital_of
from epitown.engine.kernels.wards import WITH_OTHER_ILLNESS, WITH_THE_DISEASE, hospital_factor
from epitown.policy.rules import Rules

UNLIMITED = 1 << 40  # as a number of beds
USUAL_CARE = 0  # the pool of the scenario's `care`
_NO_POOL = -1
_DISCHARGE_TEST_OCCASION = -2  # under the course's key, where people take the occasions from 0 up


@inline
def bed_code(pool: int, kind: int) -> int:
    """What `RunState.bed` holds. The kinds of bed start at 1, so 0 is no bed."""
    return 4 * pool + kind


@inline
def _bed_kind(state: RunState, person: int) -> int:
    return wide(state.bed[person] & 3)


@inline
def _bed_pool(state: RunState, person: int) -> int:
    return wide(state.bed[person] >> 2)


@inline
def bed_needed(context: RunContext, state: RunState, person: int) -> int:
    """The kind of bed that a person's state needs, or 0."""
    return wide(context.course.states[state.disease_state[person]]["bed_needed"])


@inline
def has_needed_bed(context: RunContext, state: RunState, person: int) -> bool:
    return _bed_kind(state, person) >= bed_needed(context, state, person)


@inline
def confirm(state: RunState, person: int, day: int) -> None:
    """Counts a case as confirmed, unless it is already."""
    care = state.care_record[person]
    state.tallies[CONFIRMED, day] += not care["is_confirmed"]
    care["is_confirmed"] = True


def confirm_all(state: RunState, people: Array, day: int) -> None:
    """The same for many, who may repeat."""
    is_confirmed = state.care_record["is_confirmed"]
    state.tallies[CONFIRMED, day] += np.count_nonzero(~is_confirmed[np.unique(people)])
    is_confirmed[people] = True


@inline
def is_death_averted(context: RunContext, state: RunState, person: int, draw: float) -> bool:
    """Whether hospital averts a death that falls due. That thins deaths as CoV-ABM's equation 21 asks."""
    if not (context.wards.benefit and state.bed[person]):
        return False
    hospital = hospital_of(context, person)
    patients = wide(state.patients[hospital, WITH_THE_DISEASE] + state.patients[hospital, WITH_OTHER_ILLNESS])
    return draw * hospital_factor(context.wards, hospital, patients) >= 1


@inline
def share_unmet(context: RunContext, state: RunState, person: int, tick: int) -> float:
    """The share of the state now ending that a person spent without the bed it needs."""
    care = state.care_record[person]
    present_wait = 0 if has_needed_bed(context, state, person) else tick - care["waiting_since"]
    return float((care["ticks_waited"] + present_wait) / max(tick - care["needed_since"], 1))


@inline
def _count_patient(context: RunContext, state: RunState, person: int, change: int) -> None:
    if len(context.wards.hospital_of_home):
        state.patients[hospital_of(context, person), WITH_THE_DISEASE] += change


@inline
def _vacate(context: RunContext, state: RunState, person: int) -> None:
    if state.bed[person]:
        _count_patient(context, state, person, -1)
        state.bed_pools[_bed_pool(state, person)]["used"][_bed_kind(state, person)] -= 1
        state.bed[person] = 0
        state.counters[0]["beds_changed"] = True


@inline
def _enqueue(state: RunState, person: int, tick: int) -> None:
    care = state.care_record[person]
    counters = state.counters[0]
    care["waiting_since"] = tick
    counters["beds_changed"] = True
    if not care["is_queued"]:
        care["is_queued"] = True
        state.bed_queue[counters["bed_queue"]] = person
        counters["bed_queue"] += 1


@inline
def update_bed(context: RunContext, state: RunState, person: int, tick: int) -> None:
    """Asks for the bed that a person's new state needs, or gives up the one that it does not."""
    new_state = context.course.states[state.disease_state[person]]
    care = state.care_record[person]
    kind = _bed_kind(state, person)
    if new_state["bed_needed"]:
        care["needed_since"] = tick
        care["ticks_waited"] = 0
        if kind != new_state["bed_needed"]:
            _enqueue(state, person, tick)
        return
    has_recovered_in_ward = kind == WARD_BED and new_state["role"] == RECOVERED
    if has_recovered_in_ward and state.bed_pools[_bed_pool(state, person)]["negative_tests"]:
        care["negative_tests"] = 0  # they stay until `review_discharges` lets them go
    else:
        _vacate(context, state, person)


@inline
def _pool_with_room(rules: Rules, state: RunState, person: int, kind: int) -> int:
    """The first pool that has a free bed of that kind and is open to a person, or _NO_POOL."""
    for number in range(len(state.bed_pools)):
        pool = state.bed_pools[number]
        if pool["used"][kind] >= pool["beds"][kind]:
            continue
        bits = rules.by_person[person] if rules.catchments else 0
        if number == USUAL_CARE and not bits & rules.catchments:
            return number
        if number != USUAL_CARE and bits & pool["bit"]:
            return number
    return _NO_POOL


@kernel
def admit_from_queue(context: RunContext, rules: Rules, state: RunState, tick: int) -> None:
    """Gives out the free beds, first come first served."""
    counters = state.counters[0]
    counters["beds_changed"] = False
    still_waiting = 0
    for person in state.bed_queue[: counters["bed_queue"]]:
        needed = bed_needed(context, state, person)
        is_waiting = needed != 0 and _bed_kind(state, person) != needed
        if is_waiting and not _try_to_admit(context, rules, state, wide(person), needed, tick):
            state.bed_queue[still_waiting] = person
            still_waiting += 1
        else:
            state.care_record[person]["is_queued"] = False
    counters["bed_queue"] = still_waiting


@inline
def _try_to_admit(
    context: RunContext, rules: Rules, state: RunState, person: int, kind: int, tick: int
) -> bool:
    """Someone who waits for intensive care keeps a ward bed, but not the other way round."""
    pool = _pool_with_room(rules, state, person, kind)
    if pool != _NO_POOL or _bed_kind(state, person) == ICU_BED:
        _vacate(context, state, person)
    if pool != _NO_POOL:
        care = state.care_record[person]
        day = day_of(context.clock, tick)
        state.bed[person] = bed_code(pool, kind)
        state.bed_pools[pool]["used"][kind] += 1
        _count_patient(context, state, person, 1)
        care["ticks_waited"] += tick - care["waiting_since"]
        state.tallies[ADMISSIONS, day] += not care["was_admitted"]
        care["was_admitted"] = True
        confirm(state, person, day)
    update_status(context, rules, state, person, tick)
    return pool != _NO_POOL


@kernel
def review_discharges(context: RunContext, rules: Rules, state: RunState, patients: Array, tick: int) -> None:
    """Tests the recovered, and sends back to the queue whoever's bed is gone. The recovered leave first."""
    key = derive(derive(context.course_key, _DISCHARGE_TEST_OCCASION), tick)
    for reviews_the_recovered in (True, False):
        for person in patients:
            is_recovered = bed_needed(context, state, person) == 0
            if not state.bed[person] or is_recovered != reviews_the_recovered:
                continue
            kind = _bed_kind(state, person)
            pool = state.bed_pools[_bed_pool(state, person)]
            leaves = pool["used"][kind] > pool["beds"][kind]
            if is_recovered:
                care = state.care_record[person]
                tests_negative = uniform(key, person) < pool["specificity"]
                care["negative_tests"] = care["negative_tests"] + 1 if tests_negative else 0
                leaves |= care["negative_tests"] >= pool["negative_tests"]
            elif _bed_pool(state, person) == USUAL_CARE and rules.catchments:
                leaves |= rules.by_person[person] & rules.catchments != 0
            if leaves:
                if kind == bed_needed(context, state, person):
                    _enqueue(state, person, tick)
                _vacate(context, state, person)
                update_status(context, rules, state, wide(person), tick)
