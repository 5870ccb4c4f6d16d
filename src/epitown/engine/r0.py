"""Solving for the transmissibility that gives a town its R0.

Households and classes run out of people to infect, so no formula in contact rates gives what a case
really achieves. We measure it: small pilot outbreaks on the engine itself, with no policy, counting the
people whom cases in generations 2 and 3 infect. The seeds are generation 0.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epitown.core.clock import Clock
from epitown.core.errors import SettingError
from epitown.core.jit import Array
from epitown.core.random import stream
from epitown.disease.profile import longest_days
from epitown.engine.kernels.state import END
from epitown.engine.model import Model
from epitown.engine.outbreak import InitialConditions
from epitown.engine.run import Run
from epitown.transmission.season import steady
from epitown.world.kinds import PLACE_TYPES

_PILOT_SHARE = 0.05  # of the town, at most, that one pilot is planned to infect
_INFECTIONS_A_ROUND = (600, 2500, 10_000, 40_000)
_MAX_PILOTS_A_ROUND = 400
_MAX_ROUNDS = 30
LEAST_R0 = 0.3  # below it generations 2 and 3 hardly exist, and R is as good as proportional
_MAX_TRANSMISSIBILITY = 20.0


class Solution(NamedTuple):
    transmissibility: float
    generations: list[int]  # those measured: earlier ones, where the town is too small for 2 and 3
    relative_error: float  # standard error of the R that the town really has, as a share of R0


def solve(model: Model, r0: float, seed: int, is_rough: bool = False) -> Solution:
    """A rough solution has twice the error, for a quarter of the work."""
    if r0 == 0:
        return Solution(0.0, [], 0.0)
    target, people = max(r0, LEAST_R0), len(model.town.world.people.age)
    # Pilots run two generations past the last one measured: its cases, and theirs as rivals for contacts.
    cases_a_seed = np.cumsum(target ** np.arange(6))[2:]
    last = max(int(np.searchsorted(cases_a_seed, _PILOT_SHARE * people, side="right")) - 1, 0)
    generations = list(range(max(last - 1, min(last, 1)), last + 1))
    most_seeds = max(int(_PILOT_SHARE * people / cases_a_seed[last]), 1)
    infections_a_seed = sum(target ** (generation + 1) for generation in generations)
    model = _for_pilots(model, last + 2)

    log_beta, slope, stage = math.log(_first_guess(model, target, seed)), 0.85, 0
    before: tuple[float, float] | None = None
    for attempt in range(_MAX_ROUNDS):
        seeds = _INFECTIONS_A_ROUND[stage] / infections_a_seed
        pilots = min(math.ceil(seeds / most_seeds), _MAX_PILOTS_A_ROUND)
        trial = model._replace(transmissibility=math.exp(log_beta))
        each = min(math.ceil(seeds / pilots), most_seeds)
        measured, error = _measure(
            trial, generations, each, [stream(seed, "pilot", attempt, i) for i in range(pilots)]
        )
        miss = math.log(max(measured, target / 5) / target)
        if before and abs(log_beta - before[0]) > 0.25 and measured > target / 5:
            slope = min(max((miss - before[1]) / (log_beta - before[0]), 0.25), 1.0)
        before = (log_beta, miss) if measured > target / 5 else None
        is_close = abs(miss) < 0.03 + 2 * min(error, 0.1)
        if log_beta >= math.log(_MAX_TRANSMISSIBILITY) and miss < 0:
            break
        log_beta = min(log_beta - max(miss / slope, -1.6), math.log(_MAX_TRANSMISSIBILITY))
        stage += is_close
        if stage == len(_INFECTIONS_A_ROUND) - is_rough:
            return Solution(math.exp(log_beta) * r0 / target, generations, error)
    if model.routes.household and measured > target:
        raise SettingError(
            f"disease.r0: household exposure alone gives a case about {measured:.1f} infections. "
            "Raise r0, or lower routes.household.share."
        )
    raise SettingError(
        f"disease.r0: a case in this town of {people:,} cannot infect {r0:g} others; pilot outbreaks reach "
        f"about {measured:.1f}. Lower r0, give people more contact, or set disease.transmissibility instead."
    )


def _for_pilots(model: Model, generations: int) -> Model:
    days = min(int(generations * (longest_days(model.course, model.risk) + 1)), 20_000)
    # The longest step that the plans allow. Daily agendas would cost every pilot a pass over everyone each
    # day.
    step = model.clock.step_minutes if model.town.agenda else 60
    return model._replace(
        town=replace(model.town, agenda=None),
        clock=Clock(step, days, 0),
        weather=steady(days),
        disease=model.disease.model_copy(update={"immunity": 1.0, "immunity_days": None}),
        variants=[],
        opinion_model=None,
        quantities={},
    )


def first_infections(model: Model, seed: int) -> Array:
    """By place type: the mean number whom a case picked at random infects, in a town that is all but
    untouched.
    """
    model, seeds = _for_pilots(model, 2), max(min(len(model.risk) // 200, 5000), 1)
    counts, pilots = np.zeros(len(PLACE_TYPES)), 0
    while pilots < _MAX_PILOTS_A_ROUND and counts.sum() < _INFECTIONS_A_ROUND[-1]:
        cases = (
            Run(model, stream(seed, "places", pilots), InitialConditions(seeds), [], last_generation=0)
            .run()
            .infections
        )
        counts += np.bincount(model.town.world.places.type[cases["place"][seeds:]], minlength=len(counts))
        pilots += 1
    return counts / (pilots * seeds)


def _first_guess(model: Model, target: float, seed: int) -> float:
    """Comes up from far below, since a pilot that is much too infectious books attempts without end."""
    usual, seeds = target / 50, min(max(len(model.town.world.people.age) // 20, 1), 100)
    for trial in usual / 20.0 ** np.arange(5, 0, -1):
        keys = [stream(seed, "probe", trial, i) for i in range(-(-100 // seeds))]
        measured, _ = _measure(model._replace(transmissibility=trial), [0], seeds, keys)
        # Household exposure does not shrink with the transmissibility, so it cannot be scaled from.
        if measured > target / 10 and not model.routes.household:
            return float(trial * target / measured)
    return usual


def _measure(model: Model, generations: list[int], seeds: int, keys: list[np.uint64]) -> tuple[float, float]:
    """The mean number infected by a case of those generations, and its relative standard error."""
    counts = []
    for key in keys:
        run = Run(model, key, InitialConditions(seeds), [], last_generation=generations[-1] + 1).run()
        cases = run.infections
        # Each infection is weighed up by the share already taken, as the pilot uses up the town at large.
        weight = run.people / np.maximum(run.people - np.arange(len(cases)), run.people / 2)
        caused = cases["parent"] != END
        offspring = np.bincount(cases["parent"][caused], weight[caused], len(cases))
        counts.append(offspring[np.isin(cases["generation"], generations)])
    offspring = np.concatenate(counts)
    if not offspring.any():
        return 0.0, 1.0
    return float(offspring.mean()), float(offspring.std() / offspring.mean() / math.sqrt(len(offspring)))
