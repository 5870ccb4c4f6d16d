"""What a disease's states add up to in a given population."""

import numpy as np

from epitown.core.jit import Array, kernel
from epitown.core.random import Key, derive, generator, stream
from epitown.disease.course import ROLES, Case, Course, days_of, draw_exit, is_final

_CASES = 20_000
_TICKS_PER_DAY = 1440


def profile(course: Course, mix: Array) -> dict[str, float]:
    """For a resident infected at random: the chance of each outcome, and when the shedding happens.

    `mix` is the share of the residents in each class of risk.
    """
    mean_days, most_days = _timing(course, mix)
    return {
        "hospital_share": _chance_of(course, mix, ("ward", "icu")),
        "death_share": _chance_of(course, mix, ("dead",)),
        "generation_days": mean_days,
        "shedding_over_days": most_days,
    }


def _chance_of(course: Course, mix: Array, roles: tuple[str, ...]) -> float:
    if len(course.daily):
        days = sample_paths(course, generator("profile").choice(len(mix), _CASES, p=mix), at_end=1)
        return float(days[:, np.isin(np.array(ROLES)[course.states["role"]], roles)].any(axis=1).mean())
    reached = np.zeros((len(course.states), len(mix)))
    reached[1] = mix
    total = 0.0
    for state in range(1, len(course.states)):
        branches = slice(course.first_branch[state], course.first_branch[state + 1])
        if ROLES[course.states["role"][state]] in roles:
            total += reached[state].sum()
        else:
            shares = np.diff(course.threshold[0, 0, branches], axis=0, prepend=0)
            np.add.at(reached, course.to[branches], reached[state] * shares)
    return float(total)


def mix_of(course: Course, risk: Array, heads: Array | None = None) -> Array:
    counts = np.bincount(risk, heads, course.threshold.shape[-1])
    return np.asarray(counts / counts.sum())


def flows(course: Course, threshold: Array) -> Array:
    """By branch and class: the chance that a case takes it, given every bed."""
    reached, taking = np.zeros((len(course.states), threshold.shape[1])), np.zeros(threshold.shape)
    reached[1] = 1
    for state in range(1, len(course.states)):
        branches = slice(course.first_branch[state], course.first_branch[state + 1])
        taking[branches] = reached[state] * np.diff(threshold[branches], axis=0, prepend=0)
        np.add.at(reached, course.to[branches], taking[branches])
    return taking


def branch_days(course: Course, risk: Array) -> Array:
    """By case and branch, the days that it would take, for a case of each of those classes."""
    days = np.empty((len(risk), len(course.to)))
    _time_branches(course, stream("paths"), risk.astype(np.int64), days)
    return days


@kernel
def _time_branches(course: Course, key: Key, risk: Array, days: Array) -> None:
    for i in range(len(risk)):
        for branch in range(len(course.to)):
            days[i, branch] = days_of(course, Case(derive(key, i), risk[i], 0, 0), branch)


def sample_paths(course: Course, risk: Array, at_end: float = 0) -> Array:
    """By case and state, the days spent there, for a case of each of those classes who gets every bed."""
    days = np.zeros((len(risk), len(course.states)))
    _follow(course, stream("paths"), risk.astype(np.int64), float(at_end), days)
    return days


@kernel
def _follow(course: Course, key: Key, risk: Array, at_end: float, days: Array) -> None:
    for i in range(len(risk)):
        case, state, elapsed = Case(derive(key, i), risk[i], 0, 0), 1, 0
        while not is_final(course, state):
            coming, ticks = draw_exit(course, case, state, _TICKS_PER_DAY, elapsed, True)
            days[i, state] = ticks / _TICKS_PER_DAY
            state = coming
            elapsed += ticks
        days[i, state] = at_end


def longest_days(course: Course, risk: Array) -> float:
    """A time that hardly any case outlasts."""
    return float(sample_paths(course, generator("longest").choice(risk, 2000)).sum(axis=1).max())


def shedding_moments(course: Course, mix: Array) -> tuple[Array, Array]:
    """A sample of days from infection, each with the weight of what is shed then."""
    rng = generator("profile")
    days = sample_paths(course, rng.choice(len(mix), _CASES, p=mix))
    moment = (np.cumsum(days, axis=1) - rng.random(days.shape) * days).ravel()
    return moment, (course.states["shedding"] * days).ravel() + 1e-12


def _timing(course: Course, mix: Array) -> tuple[float, float]:
    """Days from infection to shedding: the mean, and by when 98% of it is over."""
    moment, weight = shedding_moments(course, mix)
    most = np.quantile(moment, 0.98, weights=weight, method="inverted_cdf")
    return float(np.average(moment, weights=weight)), float(most)
