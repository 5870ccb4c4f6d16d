"""Classes of people who share a course: by age, and by whatever else the disease looks at."""

from typing import NamedTuple

import numpy as np

from epitown.core.errors import SettingError, suggest
from epitown.core.jit import Array
from epitown.core.settings import MAX_AGE, for_each_age
from epitown.disease.settings import Branch, Disease, State
from epitown.world.model import World
from epitown.world.population.health import HEALTH_STEPS, has


class Classes(NamedTuple):
    age: Array
    health: Array
    factors: dict[str, Array]


BY_AGE = Classes(np.arange(MAX_AGE + 1), np.ones(MAX_AGE + 1), {})
_MOST_FACTORS = 12


def classify(disease: Disease, world: World) -> tuple[Classes, Array]:
    """The classes, and each resident's."""
    people, branches = world.people, [branch for state in disease.states.values() for branch in state.next]
    names = sorted({name for branch in branches for name in branch.added_by})
    needs_health = any(branch.scaled_by for branch in branches)
    if not (names or needs_health):
        return BY_AGE, people.age.astype(np.int32)
    if needs_health and not len(people.health):
        raise SettingError(
            "disease: its course depends on health, which this town's people lack. "
            'Add [world.health] with risk factors, or use preset = "cov-abm".'
        )
    if len(names) > _MOST_FACTORS:
        raise SettingError(f"disease: added_by can name at most {_MOST_FACTORS} risk factors. Merge some.")
    factors = {name: column for name in names if (column := has(world, name)) is not None}
    for name in sorted(set(names) - set(factors)):
        fix = suggest(name, world.metadata.attributes) if world.metadata.attributes else "Add it there."
        raise SettingError(
            f'disease: added_by names "{name}", which is not in world.health.risk_factors. {fix}'
        )
    health = people.health if needs_health else np.ones(len(people.age), np.float32)
    code = np.rint(health * HEALTH_STEPS).astype(np.int64) * (MAX_AGE + 1) + people.age
    for column in factors.values():
        code = 2 * code + column
    _, one, own = np.unique(code, return_index=True, return_inverse=True)
    classes = Classes(
        people.age[one], health[one].astype(float), {name: column[one] for name, column in factors.items()}
    )
    return classes, own.astype(np.int32)


def _weight(branch: Branch, classes: Classes) -> Array:
    scale = {
        None: 1,
        "health": classes.health,
        "1 - health": 1 - classes.health,
        "1 / health": 1 / classes.health,
    }
    plain = for_each_age(branch.share or [(0, branch.per_day or 0.0)])[classes.age]
    added = sum(share * classes.factors[name] for name, share in branch.added_by.items())
    return np.asarray(plain * scale[branch.scaled_by] + added, float)


def exits(state: State, classes: Classes) -> tuple[Array, Array]:
    """By branch and class, the shares. By class, the sum of the rates, if the state has rates."""
    table = np.array([_weight(branch, classes) for branch in state.next])
    total = table.sum(axis=0)
    if state.has_rates:
        if total.min() < 1e-5:
            raise SettingError(
                "disease.states: the rates out of a state are as good as 0 for some people. Raise one."
            )
        return table / total, total
    table /= np.maximum(total, 1)
    table[[branch.share is None for branch in state.next]] = np.maximum(1 - total, 0)
    return table, total
