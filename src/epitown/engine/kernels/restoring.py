"""Putting people into stored states, when a checkpoint's history cannot be drawn again."""

from epitown.core.clock import ticks_per_day
from epitown.core.jit import Array, inline, kernel, wide
from epitown.disease.course import RECOVERED, SUSCEPTIBLE, is_final
from epitown.engine.kernels.beds import bed_needed, update_bed
from epitown.engine.kernels.hours_lost import update_status
from epitown.engine.kernels.progression import (
    current_case,
    gain_immunity,
    list_intervals,
    schedule_transition,
    set_state,
    state_after,
)
from epitown.engine.kernels.state import END, RunContext, RunState, schedule
from epitown.policy.rules import Rules

_MOST_REDRAWS = 5000


@kernel
def cancel_transitions(state: RunState, is_cancelled: Array, from_tick: int) -> None:
    """Takes some people off the calendar of transitions."""
    calendar = state.transitions
    for tick in range(from_tick, len(calendar.first)):
        person = wide(calendar.first[tick])
        calendar.first[tick] = END
        while person != END:
            next_person = wide(calendar.next[person])
            if not is_cancelled[person]:
                schedule(calendar, person, tick)
            person = next_person


@kernel
def restore_states(
    context: RunContext, rules: Rules, state: RunState, stored: Array, course_start: Array, tick: int
) -> None:
    """Puts everyone into their stored state as `tick` begins, and gives each case a course from there.

    The calendar of transitions and the list of infectious intervals must be empty. Both arrays are by person.
    """
    for person in range(len(stored)):
        wanted = wide(stored[person])
        if wanted != state.disease_state[person]:
            _put_into(context, rules, state, person, wanted, tick)
        if not is_final(context.course, wanted):
            entered = _redraw_until_it_fits(context, state, person, wide(course_start[person]), tick)
            schedule_transition(context, state, person, entered)
            list_intervals(context, state, person, entered, tick)


@inline
def _put_into(
    context: RunContext, rules: Rules, state: RunState, person: int, wanted: int, tick: int
) -> None:
    """No death, onset or admission is counted, as the stored past has those already."""
    set_state(context, state, person, wanted)
    update_bed(context, state, person, tick)
    update_status(context, rules, state, person, tick)
    if wanted == SUSCEPTIBLE:
        state.case_record[person]["variants_had"] = 0
    elif context.course.states[wanted]["role"] == RECOVERED:
        gain_immunity(context, state, person, tick / ticks_per_day(context.clock))
    elif bed_needed(context, state, person):
        state.care_record[person]["was_admitted"] = True
        state.care_record[person]["is_confirmed"] = True


@inline
def _redraw_until_it_fits(
    context: RunContext, state: RunState, person: int, course_start: int, tick: int
) -> int:
    """Rejection sampling of a course that has the person in their present state as `tick` begins.

    Returns the tick at which they entered it. If no course fits, the state begins afresh.
    """
    for _ in range(_MOST_REDRAWS):
        present, entered = state_after(context, current_case(context, state, person), course_start, tick - 1)
        if present == state.disease_state[person]:
            return entered
        state.case_record[person]["redraws"] += 1
    return tick
