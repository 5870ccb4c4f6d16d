"""Variants and immunity: who can catch what, and how badly."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array
from epitown.disease.course import RECOVERED, ROLES, SUSCEPTIBLE, Course
from epitown.disease.settings import Disease, Variant

_GRAVITY = {"ward": 1, "icu": 2, "dead": 3}


class VaccineEfficacy(NamedTuple):
    """What a vaccine takes off the chance of infection, and of hospital once infected."""

    infection: float
    severity: float


class Strains(NamedTuple):
    """Variant 0 is the original, and shield 0 is no vaccine."""

    is_susceptible: Array  # by state: whether a person in it could be infected
    strength: Array  # by variant: factor on transmissibility
    after_recovery: Array  # by a bit for each variant had, and variant: the share of exposures that take
    after_vaccine: Array  # by shield and variant: the same
    waning_days: Array  # quantiles, or none


def allows_reinfection(strains: Strains) -> bool:
    return bool(len(strains.waning_days) or strains.after_recovery[1:].any())


def adjusted(
    disease: Disease, course: Course, names: Sequence[str] = (), efficacies: Sequence[VaccineEfficacy] = ()
) -> tuple[Course, Strains]:
    """The tables for a run with those variants and shields, besides the original and none."""
    variants = [Variant(), *(disease.variants[name] for name in names)]
    cross = np.minimum.outer(*[[variant.cross_immunity for variant in variants]] * 2)
    np.fill_diagonal(cross, 1)
    had = np.arange(2 ** len(variants))[:, None] >> np.arange(len(variants)) & 1
    after_recovery = 1 - disease.immunity * (had[:, :, None] * cross).max(axis=1)
    holds = np.array([variant.vaccine_protection for variant in variants])
    infection, severity = (
        1 - np.outer(side, holds) for side in zip(VaccineEfficacy(0, 0), *efficacies, strict=True)
    )
    threshold = [
        [_reweighed(course, (variant.ward * left, variant.icu, variant.death)) for left in severity[:, i]]
        for i, variant in enumerate(variants)
    ]
    role = course.states["role"]
    strains = Strains(
        is_susceptible=(role == SUSCEPTIBLE) | ((role == RECOVERED) & after_recovery[1:].any()),
        strength=np.array([variant.transmissibility for variant in variants], float),
        after_recovery=after_recovery,
        after_vaccine=infection,
        waning_days=disease.immunity_days.quantiles() if disease.immunity_days else np.empty(0),
    )
    return course._replace(threshold=np.array(threshold)), strains


def _reweighed(course: Course, factors: tuple[float, float, float]) -> Array:
    """Thresholds with factors on the branches that commit a case to a ward, to ICU and to death."""
    threshold: Array = course.threshold[0, 0].copy()
    if factors == (1, 1, 1):
        return threshold
    # How grave every path from a state gets, at the least. States come before all that they lead to.
    bound = np.array([_GRAVITY.get(ROLES[role], 0) for role in course.states["role"]])
    for state in np.flatnonzero(np.diff(course.first_branch))[::-1]:
        branches = slice(course.first_branch[state], course.first_branch[state + 1])
        onward = bound[course.to[branches]]
        bound[state] = max(bound[state], onward.min())
        # A death that skips ICU takes no factor for it.
        is_dead = onward == _GRAVITY["dead"]
        factor = np.array([np.prod(factors[bound[state] : level]) for level in onward])
        factor[is_dead & (onward > bound[state])] = factors[2] * (factors[0] if bound[state] == 0 else 1)
        is_graver = (onward > bound[state])[:, None]
        shares = np.diff(threshold[branches], axis=0, prepend=0)
        graver, milder = shares * factor[:, None] * is_graver, shares * ~is_graver
        graver /= np.maximum(graver.sum(axis=0), 1)
        milder[np.argmin(onward)] += 1e-12  # takes the rest where no case was mild
        milder *= (1 - graver.sum(axis=0)) / milder.sum(axis=0)
        threshold[branches] = np.cumsum(graver + milder, axis=0)
    return threshold
