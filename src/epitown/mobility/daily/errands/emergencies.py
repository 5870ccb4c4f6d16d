"""Stays in hospital for other illness, and escorts (CoV-ABM, equations 9 to 11)."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from epitown.core.durations import LEVELS, QUANTILES
from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.random import Key, below, derive, exponential
from epitown.core.settings import MAX_DAYS
from epitown.mobility.daily.errands.settings import ErrandsSettings
from epitown.mobility.diary import Diary, hours_of, is_free, write
from epitown.mobility.permits import Permits
from epitown.mobility.plans import EMERGENCY
from epitown.world.assignment.hospitals import catchments, hospitals_of
from epitown.world.model import World
from epitown.world.population.households import ADULT

_HOURS_A_YEAR = 365.25 * 24
# Stays are drawn from so long before day 0, so that the wards start as full as usual.
_RUN_UP_HOURS = 120 * 24
_NEVER = 1e9


class Emergencies(NamedTuple):
    mean_wait: Array  # by person, in hours
    stay_hours: Array  # quantiles
    hospital: Array  # by household: the place
    home: Array
    first_member: Array  # by household, with one more at the end
    needs_escort: Array  # by person
    can_escort: Array
    escort_hours: int


def gamma_pareto_days(alpha: float, c: float, theta: float) -> Array:
    """Quantiles. Its logarithm, less that of theta, has a gamma distribution (Alzaatreh et al. 2012)."""
    return np.asarray(theta * np.exp(np.minimum(c * special.gammaincinv(alpha, LEVELS), 50)))


def list_emergencies(world: World, settings: ErrandsSettings, is_disabled: Array) -> Emergencies:
    own, people = settings.emergencies, world.people
    health = people.health if len(people.health) else np.ones(len(people.age), np.float32)
    is_frail = is_disabled | (health < own.escort_below_health)
    return Emergencies(
        (health * (_HOURS_A_YEAR / max(own.per_year, 1e-20))).astype(np.float32),
        np.clip(np.rint(24 * gamma_pareto_days(*own.stay_days)), 1, 24 * MAX_DAYS).astype(np.int32),
        hospitals_of(world.places)[catchments(world)],
        people.home,
        people.first_members(),
        is_frail | (people.age < own.escort_below_age),
        ~is_frail & (people.age >= ADULT),
        own.escort_hours,
    )


def first_stays(people: int) -> Array:
    """By person: the hours of admission and discharge, from the start of day 0."""
    return np.full((people, 2), -_RUN_UP_HOURS, np.int32)


@inline
def _escort(key: Key, own: Emergencies, patient: int, hour: int, permits: Permits, diary: Diary) -> None:
    """Any fit adult of the household drops what they had planned. They are back before midnight."""
    household, hour = own.home[patient], min(hour, 23 - own.escort_hours)
    first, size = own.first_member[household], own.first_member[household + 1] - own.first_member[household]
    for turn in range(size if own.needs_escort[patient] and own.escort_hours else 0):
        person = first + (below(key, 0, size) + turn) % size
        is_able = person != patient and own.can_escort[person] and not permits.is_unable[person]
        if is_able and is_free(diary, person, hours_of(hour, hour + own.escort_hours)):
            write(
                diary, person, wide(own.hospital[household]), hour, hour + own.escort_hours, EMERGENCY, False
            )
            return


@kernel
def write_emergencies(
    key: Key, day: int, own: Emergencies, stays: Array, admitted: Array, permits: Permits, diary: Diary
) -> None:
    """Those `admitted` with the disease in the last day get their escort today."""
    midnight = 24 * day
    for person in range(len(stays)):
        while stays[person, 1] <= midnight:
            draws = derive(derive(key, person), wide(stays[person, 1]))
            stays[person, 0] = stays[person, 1] + math.floor(
                min(exponential(draws, 0) * own.mean_wait[person], _NEVER)
            )
            stays[person, 1] = stays[person, 0] + own.stay_hours[below(draws, 1, QUANTILES)]
        if stays[person, 0] < midnight + 24 and not permits.is_unable[person]:
            start, end = max(stays[person, 0] - midnight, 0), min(stays[person, 1] - midnight, 24)
            write(diary, person, wide(own.hospital[own.home[person]]), start, end, EMERGENCY, False)
    key = derive(derive(key, -2), day)
    for person in range(len(stays)):
        if midnight <= stays[person, 0] < midnight + 24 and not permits.is_unable[person]:
            _escort(derive(key, person), own, person, stays[person, 0] - midnight, permits, diary)
    for person in admitted:
        _escort(derive(key, person), own, person, below(derive(key, person), 1, 24), permits, diary)
