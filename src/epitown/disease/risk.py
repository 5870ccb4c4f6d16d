"""Risk classes: people who share the same chances and durations, by age, health and risk factors."""

from typing import NamedTuple

import numpy as np

from epitown.core.errors import SettingError, suggest
from epitown.core.jit import Array
from epitown.core.settings import MAX_AGE, for_each_age
from epitown.disease.settings import Branch, Disease, State
from epitown.world.model import World
from epitown.world.population.health import HEALTH_STEPS, has_attribute

_MOST_FACTORS = 12


class RiskClasses(NamedTuple):
    """What the people of each risk class have in common. Each array has a value for each class."""

    age: Array
    health: Array
    factors: dict[str, Array]  # by risk factor: whether they have it


class Exits(NamedTuple):
    """The ways out of one state."""

    shares: Array  # by branch and risk class
    total_rate: Array  # by risk class: the sum of the rates per day, if the state has rates


# The classes of a disease that depends on age alone.
BY_AGE = RiskClasses(np.arange(MAX_AGE + 1), np.ones(MAX_AGE + 1), {})


def classify(disease: Disease, world: World) -> tuple[RiskClasses, Array]:
    """The risk classes that a disease tells apart in a town, and the class of each resident."""
    people = world.people
    branches = [branch for state in disease.states.values() for branch in state.next]
    factor_names = sorted({name for branch in branches for name in branch.added_by})
    needs_health = any(branch.scaled_by for branch in branches)
    if not (factor_names or needs_health):
        return BY_AGE, people.age.astype(np.int32)
    if needs_health and not len(people.health):
        raise SettingError(
            "disease: its course depends on health, which this town's people lack. "
            'Add [world.health] with risk factors, or use preset = "cov-abm".'
        )
    factors = _risk_factors(world, factor_names)
    health = people.health if needs_health else np.ones(len(people.age), np.float32)

    # Each combination of health, age and risk factors gets a code of its own.
    code = np.rint(health * HEALTH_STEPS).astype(np.int64) * (MAX_AGE + 1) + people.age
    for has_factor in factors.values():
        code = 2 * code + has_factor
    _, first_member, class_of_person = np.unique(code, return_index=True, return_inverse=True)
    classes = RiskClasses(
        age=people.age[first_member],
        health=health[first_member].astype(float),
        factors={name: has_factor[first_member] for name, has_factor in factors.items()},
    )
    return classes, class_of_person.astype(np.int32)


def _risk_factors(world: World, names: list[str]) -> dict[str, Array]:
    """For each of the named risk factors, the mask of the residents who have it."""
    if len(names) > _MOST_FACTORS:
        raise SettingError(f"disease: added_by can name at most {_MOST_FACTORS} risk factors. Merge some.")
    factors = {}
    for name in names:
        has_factor = has_attribute(world, name)
        if has_factor is None:
            fix = suggest(name, world.metadata.attributes) if world.metadata.attributes else "Add it there."
            raise SettingError(
                f'disease: added_by names "{name}", which is not in world.health.risk_factors. {fix}'
            )
        factors[name] = has_factor
    return factors


def _share_or_rate(branch: Branch, classes: RiskClasses) -> Array:
    """A branch's share or its rate per day, by risk class. It is 0 for the branch that takes the rest."""
    scales = {
        None: 1,
        "health": classes.health,
        "1 - health": 1 - classes.health,
        "1 / health": 1 / classes.health,
    }
    baseline = for_each_age(branch.share or [(0, branch.per_day or 0.0)])[classes.age]
    added = sum(share * classes.factors[name] for name, share in branch.added_by.items())
    return np.asarray(baseline * scales[branch.scaled_by] + added, float)


def exits(state: State, classes: RiskClasses) -> Exits:
    """The share of each risk class that leaves a state by each of its branches."""
    values = np.array([_share_or_rate(branch, classes) for branch in state.next])
    total = values.sum(axis=0)
    if state.has_rates:
        if total.min() < 1e-5:
            raise SettingError(
                "disease.states: the rates out of a state are as good as 0 for some people. Raise one."
            )
        return Exits(values / total, total)
    shares = values / np.maximum(total, 1)  # health and risk factors can take the total above 1
    takes_the_rest = [branch.share is None for branch in state.next]
    shares[takes_the_rest] = np.maximum(1 - total, 0)
    return Exits(shares, total)
