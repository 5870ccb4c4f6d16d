"""A disease as tables, and the draw of a person's path through them."""

from typing import NamedTuple, get_args

import numpy as np
from scipy import special

from epitown.core.durations import LEVELS, QUANTILES, Duration
from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.random import Key, below, derive, uniform
from epitown.core.settings import for_each_age
from epitown.disease import formulas
from epitown.disease.risk import BY_AGE, Classes, exits
from epitown.disease.settings import BED_ROLES, Disease, Role, State

SUSCEPTIBLE = 0
ROLES = ("susceptible", *get_args(Role))
RECOVERED, DEAD = ROLES.index("recovered"), ROLES.index("dead")
WARD_BED, ICU_BED = 1, 2
# The bits of a person's standing, which is all that others can see of their health.
SYMPTOMATIC, HOUSEBOUND, AWAY = 1, 2, 4
# Occasions under a case's key. The states take those below.
_INFECTIOUSNESS, _PERIODS = 256, 257
_EVER = 1 << 30  # as a day
_WAIT = [(0, Duration(distribution="exponential", mean=1, sd=None))]

# A stretch of ticks in which a person gives off a steady amount. `occasion` tells a person's spells apart.
INFECTIOUS_INTERVAL = np.dtype(
    [
        ("person", "i4"),
        ("begin", "i4"),
        ("end", "i4"),
        ("occasion", "i4"),
        ("variant", "i4"),
        ("strength", "f8"),
    ]
)
_STATE = np.dtype(
    [
        ("shedding", "f8"),
        ("death_without_bed", "f8"),
        ("role", "u1"),  # index into ROLES
        ("status_flags", "u1"),
        ("need", "u1"),  # the kind of bed, or 0
        ("fleeting", "?"),  # it can have no length, and is then passed over
        ("is_daily", "?"),  # all its branches but the last are daily chances
    ],
    align=True,
)
_TERM = np.dtype([("period", "i4"), ("sign", "i2"), ("ends_sum", "?")], align=True)

_WEIGHTINGS = (None, "flat", "uniform", "triangular")
_UNIFORM, _TRIANGULAR = 2, 3
_DAILY = np.dtype([("weighting", "i8"), ("bed_factor", "f8")])


class Course(NamedTuple):
    """State 0 is susceptible, and a new case enters state 1. The last two are plain recovered and dead."""

    states: Array
    first_branch: Array  # by state, with one more at the end
    to: Array  # by branch
    threshold: Array  # by variant, shield, branch and class of risk: the shares summed up to this branch
    first_term: Array  # by branch, with one more at the end. Its time is the least of some sums of periods.
    terms: Array
    period: Array  # by period and class: a row of `days`
    stretch: Array  # by the same: a factor on those days
    days: Array  # quantiles of each distinct duration
    relative_infectiousness: Array  # quantiles of a case's own factor on shedding
    daily: Array  # by branch; or empty, if no state has daily chances
    longest: int  # the most states one case can pass through


class Case(NamedTuple):
    """All that a path depends on."""

    key: Key
    risk: int  # the class
    variant: int
    vaccine_status: int  # the vaccine's protection at the time of infection


def state_names(disease: Disease) -> list[str]:
    return ["susceptible", *disease.in_order(), "recovered", "dead"]


def compile_course(disease: Disease, classes: Classes = BY_AGE) -> Course:
    """For the original strain in the unvaccinated; `strains.adjusted` adds the rest."""
    names = disease.in_order()
    states = [*(disease.states[name] for name in names), State(role="recovered"), State(role="dead")]
    periods = list(disease.periods.values())
    threshold: list[Array] = []
    mean_days = {}  # by period, for the states with rates
    to, terms, first_term = [], [], [0]
    for state in states:
        if state.next:
            shares, per_day = exits(state, classes)
            threshold.extend(np.cumsum(shares, axis=0))
        for branch in state.next:
            to.append(1 + names.index(branch.to))
            if state.has_rates:
                mean_days[len(periods)] = 1 / per_day
            if isinstance(time := branch.days or state.days or state.ends_after_days or _WAIT, str):
                for one in formulas.parse(time):
                    for i, (sign, name) in enumerate(one, 1):
                        terms.append((list(disease.periods).index(name), sign, i == len(one)))
            else:
                terms.append((len(periods), 1, True))
                periods.append(time)
            first_term.append(len(terms))
    rows: dict[Duration, int] = {}
    period = [
        for_each_age([(age, rows.setdefault(days, len(rows))) for age, days in bands])[classes.age]
        for bands in periods
    ]
    stretch = [mean_days.get(number, np.ones(len(classes.age))) for number in range(len(periods))]
    depth: dict[str, int] = {}
    for name in reversed(names):
        depth[name] = 1 + max((depth[branch.to] for branch in disease.states[name].next), default=0)
    relative_infectiousness = np.exp(disease.individual_sigma * special.ndtri(LEVELS))
    daily = [(_WEIGHTINGS.index(one.daily), one.bed_factor) for state in states for one in state.next]
    return Course(
        states=np.array([(0, 0, 0, 0, 0, False, False), *map(_state_row, states)], _STATE),
        first_branch=np.cumsum([0, 0, *(len(state.next) for state in states)]),
        to=np.array(to, np.uint8),
        threshold=np.array(threshold).reshape(1, 1, -1, len(classes.age)),
        first_term=np.array(first_term),
        terms=np.array(terms, _TERM),
        period=np.array(period, np.int32),
        stretch=np.array(stretch, np.float32),
        days=np.array([days.quantiles() for days in rows], np.float32),
        relative_infectiousness=(relative_infectiousness / relative_infectiousness.mean()).astype(np.float32),
        daily=np.array(daily if any(state.ends_after_days for state in states) else [], _DAILY),
        longest=depth[names[0]],
    )


def _state_row(state: State) -> tuple[float, float, int, int, int, bool, bool]:
    need = BED_ROLES.index(state.role) + 1 if state.role in BED_ROLES else 0
    housebound = need > 0 if state.housebound is None else state.housebound
    status_flags = SYMPTOMATIC * state.symptomatic | HOUSEBOUND * housebound | AWAY * (state.role == "dead")
    fatal = (
        float(need == ICU_BED and not state.ends_after_days)
        if state.death_without_bed is None
        else state.death_without_bed
    )
    times = [branch.days or state.days or [] for branch in state.next]
    can_be_nil = any(isinstance(t, str) or any(days.quantiles()[0] == 0 for _, days in t) for t in times)
    role, is_fleeting = ROLES.index(state.role), can_be_nil and not need
    return state.shedding, fatal, role, status_flags, need, is_fleeting, state.ends_after_days is not None


@inline
def is_final(course: Course, state: int) -> bool:
    return bool(course.first_branch[state] == course.first_branch[state + 1])


@inline
def falls_ill(course: Course, state: int, coming: int) -> bool:
    return bool(course.states[coming]["status_flags"] & ~course.states[state]["status_flags"] & SYMPTOMATIC)


@inline
def relative_infectiousness_of(course: Course, case: Case) -> float:
    return float(course.relative_infectiousness[below(case.key, _INFECTIOUSNESS, QUANTILES)])


@inline
def days_of(course: Course, case: Case, branch: int) -> float:
    least, total = np.inf, 0.0
    for t in range(course.first_term[branch], course.first_term[branch + 1]):
        term = course.terms[t]
        quantile = below(case.key, _PERIODS + term["period"], QUANTILES)
        days = course.days[course.period[term["period"], case.risk], quantile]
        total += term["sign"] * days * course.stretch[term["period"], case.risk]
        if term["ends_sum"]:
            least, total = min(least, total), 0.0
    return max(least, 0.0)


@inline
def _draw_branch(course: Course, case: Case, state: int) -> tuple[int, float]:
    """The state that a case goes to from this one, and the days until then."""
    branch, chance = course.first_branch[state], uniform(derive(case.key, state), 0)
    while (
        branch + 1 < course.first_branch[state + 1]
        and chance >= course.threshold[case.variant, case.vaccine_status, branch, case.risk]
    ):
        branch += 1
    return wide(course.to[branch]), days_of(course, case, branch)


@kernel
def draw_days(
    course: Course, case: Case, state: int, days: tuple[int, int], has_bed: bool | np.bool_
) -> tuple[int, float]:
    """Tries a state's daily chances over a range of days since infection.

    Returns the next state and its day; or the same state, if the range ends first.
    """
    last = course.first_branch[state + 1] - 1
    length = days_of(course, case, last)
    for day in range(days[0], days[1]):
        if day >= length:
            return wide(course.to[last]), length
        key, gone, summed = derive(derive(case.key, state), -1 - day), day / length, 0.0
        for branch in range(course.first_branch[state], last):
            terms = course.daily[branch]
            threshold = course.threshold[case.variant, case.vaccine_status, branch, case.risk]
            chance, summed = (threshold - summed) * (terms["bed_factor"] if has_bed else 1.0), threshold
            if terms["weighting"] == _UNIFORM:
                chance *= gone
            elif terms["weighting"] == _TRIANGULAR:
                chance *= 2 * gone**2 if gone < 0.5 else 1 - 2 * (1 - gone) ** 2
            if uniform(key, branch) < chance:
                return wide(course.to[branch]), float(day)
    return state, length


@inline
def draw_exit(
    course: Course, case: Case, state: int, ticks_per_day: int, elapsed: int, has_bed: bool = False
) -> tuple[int, int]:
    """The next state and the ticks until then. For one case it is the same whenever asked.

    `elapsed` is the ticks since infection. It and `has_bed` matter to daily chances alone.
    """
    if course.states[state]["is_daily"]:
        ahead = elapsed // ticks_per_day + 1, _EVER
        coming, days = draw_days(course, case, wide(state), ahead, np.bool_(has_bed))
    else:
        coming, days = _draw_branch(course, case, state)
        elapsed = 0
    while course.states[coming]["fleeting"]:
        beyond, length = _draw_branch(course, case, coming)
        if length > 0:
            break
        coming = beyond
    # Rounding at random keeps the mean the same whatever the step.
    return coming, max(wide(days * ticks_per_day + uniform(derive(case.key, state), 1)) - elapsed, 1)
