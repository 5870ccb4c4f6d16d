"""Going on from a stored history that the engine no longer draws.

The run is gone through from the start with nobody able to catch anything, while the stored infections are
imposed at their ticks. That rebuilds what a checkpoint does not hold: who is isolated or vaccinated, what
people think, the loads in the rooms, and the contacts that lie ahead. Each midnight the day's counts are
replaced by the stored ones, so that triggers see what they saw then. At the end, anyone who is not in their
stored state is put into it.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from epitown.core.errors import InputError
from epitown.core.jit import Array
from epitown.disease.course import DEAD, SUSCEPTIBLE, infected_states, state_names, state_roles
from epitown.disease.settings import ORIGINAL
from epitown.engine.kernels.beds import admit_from_queue
from epitown.engine.kernels.progression import start_cases
from epitown.engine.kernels.restoring import (
    CourseGoals,
    StoredStates,
    cancel_transitions,
    fit_courses,
    restore_states,
)
from epitown.engine.kernels.state import DEATHS, END, INFECTION, NO_CASE, NO_TICK, SEED_ROUTE, TALLIES
from epitown.engine.model import route_names
from epitown.engine.past import Past
from epitown.engine.run import Component, Run
from epitown.world.model import NOWHERE

# When in its tick an infection happens. The course of the last kind starts with the next tick.
_SEEDED, _BEFORE_THE_STEP, _DURING_THE_STEP = range(3)
_PHASES = 3


class OngoingSeeds(NamedTuple):
    """The seeds that the engine draws today, where some are part of the way through their course."""

    people: Array
    course_start: Array


class StoredPast(Component):
    """Advance the run to the past's hour, and then call `hand_over`. The tables must have been validated."""

    def __init__(self, run: Run, past: Past, ongoing_seeds: OngoingSeeds | None, fits_courses: bool) -> None:
        """With `fits_courses`, each infection gets a course that leads to what is stored of that person."""
        self._counts = past.daily_counts()
        self._last_day = past.hour // 24
        self._log, self._moments = _infection_log(run, past)
        self._course_start = self._log["tick"] + (self._moments % _PHASES == _DURING_THE_STEP)  # by row
        self._has_unknown_start = np.zeros(len(self._log), bool)
        self._seed_starts = np.empty(0, np.int32)
        if ongoing_seeds is not None and len(ongoing_seeds.people):
            self._date_the_seeds(ongoing_seeds)
        # The plain recovered and dead are stored like a disease's own states of those names.
        labels = list(zip(state_names(run.model.disease), state_roles(run.model.disease), strict=True))
        self._first_alike = _codes(labels, labels)
        self._states = _codes(zip(past.states["state"], past.states["role"], strict=True), labels)
        self._goals = self._course_goals(run, past.hour) if fits_courses else None
        self._is_active = True
        self._has_cut_a_course_short = False
        self._strains = run.context.strains
        nobody = np.zeros_like(self._strains.is_susceptible)
        run.context = run.context._replace(strains=self._strains._replace(is_susceptible=nobody))

    def next_stop(self, run: Run, until: int) -> int:
        if not self._is_active:
            return until
        self._impose(run, _BEFORE_THE_STEP)
        self._impose(run, _DURING_THE_STEP)
        imposed = len(run.infections)
        if imposed == len(self._log):
            return until
        return min(until, int(self._log["tick"][imposed]))

    def after_stop(self, run: Run) -> None:
        if not self._is_active:
            return
        if run.tick and run.tick % run.ticks_per_day == 0:
            self._restore_counts(run, run.day - 1)
        self._impose(run, _SEEDED)

    def may_introduce_cases(self, day: int) -> bool:
        return day <= self._last_day

    def has_stored_states(self, run: Run) -> bool:
        """Whether the courses have led everyone to their stored state."""
        return not self._has_cut_a_course_short and bool(self._is_as_stored(run).all())

    def hand_over(self, run: Run) -> None:
        """From here on the run goes its own way."""
        self._is_active = False
        run.context = run.context._replace(strains=self._strains)
        if len(run.infections) < len(self._log):
            raise InputError("its infections go on past its hour.")
        if not self.has_stored_states(run):
            self._restore_states(run)

    def _date_the_seeds(self, drawn: OngoingSeeds) -> None:
        """No checkpoint says when a seed's course began. If the same people are drawn today, that does."""
        rows = np.flatnonzero(self._log["route"] == SEED_ROUTE)
        by_person = np.argsort(drawn.people)
        self._seed_starts = drawn.course_start
        self._course_start[rows] = np.resize(drawn.course_start[by_person], len(rows))
        self._has_unknown_start[rows] = True

    def _course_goals(self, run: Run, hour: int) -> CourseGoals:
        """A person's last infection must lead to their stored state, and each earlier one to recovery."""
        people = self._log["person"]
        next_tick = pd.Series(self._log["tick"]).groupby(people).shift(-1)
        is_last = next_tick.isna().to_numpy()
        plain_recovered = len(run.context.course.states) - 2
        has_recovered = ~is_last | (self._states[people] == SUSCEPTIBLE)
        return CourseGoals(
            disease_state=np.where(has_recovered, plain_recovered, self._states[people]),
            tick=next_tick.fillna(hour * run.ticks_per_day // 24).to_numpy(np.int64, copy=True),
        )

    def _is_as_stored(self, run: Run) -> Array:
        return np.asarray(self._first_alike[run.state.disease_state] == self._states)

    def _impose(self, run: Run, phase: int) -> None:
        first = len(run.infections)
        last = int(np.searchsorted(self._moments, _PHASES * run.tick + phase, "right"))
        if last <= first:
            return
        run.make_room()
        state = run.state
        people = self._log["person"][first:last]
        still_infected = people[infected_states(run.context.course)[state.disease_state[people]]]
        if len(still_infected):
            self._cut_short(run, still_infected)
        state.infections[first:last] = self._log[first:last]
        state.case_record["row"][people] = np.arange(first, last)
        state.case_record["redraws"][people] = 0
        # Each call starts a stretch of rows whose courses begin together.
        ends = [*(first + 1 + np.flatnonzero(np.diff(self._course_start[first:last]))), last]
        for end in ends:
            state.counters["infections"] = end
            course_start = int(self._course_start[first])
            if self._goals and not self._has_unknown_start[first]:  # those are fitted at the end
                fit_courses(run.context, state, self._goals, first, course_start)
            start_cases(run.context, run.rules, state, first, run.tick, course_start)
            first = int(end)

    def _cut_short(self, run: Run, people: Array) -> None:
        """Ends the present courses of people who are about to be infected again."""
        self._has_cut_a_course_short = True
        cancel_transitions(run.state, np.isin(np.arange(run.people), people), run.tick)
        if not len(run.state.waning_day):
            record = run.state.case_record
            record["variants_had"][people] |= 1 << record["variant"][people]

    def _restore_counts(self, run: Run, day: int) -> None:
        counts = dict(zip(TALLIES, run.state.tallies, strict=True)) | run.authority.surveillance.counts
        for name in counts.keys() & self._counts.keys():
            counts[name][day] = self._counts[name][day]

    def _restore_states(self, run: Run) -> None:
        """For those whom no course could bring there, as when beds or immunity fell out otherwise."""
        run.make_room()
        state = run.state
        rows = state.case_record["row"]
        stored = StoredStates(
            disease_state=np.where(self._is_as_stored(run), state.disease_state, self._states),
            course_start=np.append(self._course_start, 0)[rows],  # the last serves for NO_CASE
            has_unknown_start=np.append(self._has_unknown_start, False)[rows],
            seed_starts=self._seed_starts,
        )
        state.transitions.first[run.tick :] = END
        state.counters["intervals"] = 0
        state.counters["first_unscheduled_tick"] = NO_TICK
        run.transmission.forget_intervals()
        restore_states(run.context, run.rules, state, stored, run.tick)
        if run.day < run.model.clock.days:
            # Those who are given a bed now had one already, so their admission lies in the past.
            tallies = state.tallies.copy()
            admit_from_queue(run.context, run.rules, state, run.tick)
            state.tallies[:] = tallies
            dead = np.count_nonzero(run.context.course.states["role"][self._states] == DEAD)
            state.tallies[DEATHS, run.day] = dead - state.tallies[DEATHS, : run.day].sum()


def _codes(labels: Iterable[Hashable], known: Sequence[Hashable]) -> Array:
    """The index of each label in `known`. Of equal ones, the first counts."""
    code_of = {label: code for code, label in reversed(list(enumerate(known)))}
    return np.array([code_of[label] for label in labels], np.uint8)


def _infection_log(run: Run, past: Past) -> tuple[Array, Array]:
    """The stored infections as the engine logs them, in order; and for each, its tick and phase in one."""
    table = past.infections
    assert table is not None
    log = np.zeros(len(table), INFECTION)
    log["person"] = table["person"]
    log["tick"] = np.rint(table["time"] * run.ticks_per_day)
    log["place"] = table["place"].fillna(NOWHERE)
    log["route"] = _codes(table["route"], route_names(run.model))
    log["variant"] = _codes(table["variant"], [ORIGINAL, *run.model.variants])

    in_space = [name for name, route in run.model.routes.in_use().items() if route.needs_positions]
    phase = np.full(len(table), _DURING_THE_STEP)
    phase[(log["place"] == NOWHERE) | table["route"].isin(in_space)] = _BEFORE_THE_STEP
    phase[table["route"] == "seed"] = _SEEDED
    moments = _PHASES * log["tick"].astype(np.int64) + phase
    if pd.MultiIndex.from_arrays([moments, log["person"]]).has_duplicates:
        raise InputError("someone in it is infected twice at once.")
    order = np.argsort(moments, kind="stable")
    log = log[order]
    _link_to_infectors(log, table["infector"].fillna(NO_CASE).to_numpy(np.int64)[order], moments[order])
    return log, moments[order]


def _link_to_infectors(log: Array, infectors: Array, moments: Array) -> None:
    """Each infection's `infector_row` becomes its infector's latest infection before it."""
    cases = pd.DataFrame(
        {"moment": moments, "person": log["person"].astype(np.int64), "row": range(len(log))}
    )
    caused = pd.DataFrame({"moment": moments, "person": infectors})
    rows = pd.merge_asof(caused, cases, on="moment", by="person", allow_exact_matches=False)["row"]
    if (rows.isna() & (infectors != NO_CASE)).any():
        raise InputError("someone in it infects another before being infected.")
    log["infector_row"] = rows.fillna(NO_CASE)
