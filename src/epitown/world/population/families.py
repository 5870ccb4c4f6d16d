"""Households from a recipe: a couple, their children and perhaps grandparents, or one person alone.

It is COMOKIT's generator (ODD description 2.0, "Synthetic individual and household").
"""

import numpy as np

from epitown.world.model import FEMALE, MALE
from epitown.world.population.households import Residents
from epitown.world.settings import Families

_YOUNGEST_ALONE = 18


def draw_families(recipe: Families, households: int, rng: np.random.Generator) -> Residents:
    is_family = rng.random(households) < recipe.family_share
    children = np.clip(
        np.rint(rng.normal(recipe.children_mean, recipe.children_sd, households)), 0, recipe.most_children
    )
    parents = (recipe.oldest_child + 1, recipe.oldest_parent)
    elders = (recipe.oldest_parent + 1, recipe.oldest)
    # For each seat: who has it, its ages, and its sex unless that is drawn.
    seats = [
        (~is_family, (_YOUNGEST_ALONE, recipe.oldest), 0),
        (is_family, parents, MALE),
        (is_family, parents, FEMALE),
        *((is_family & (children > i), (0, recipe.oldest_child), 0) for i in range(recipe.most_children)),
        (is_family & (rng.random(households) < recipe.grandfather), elders, MALE),
        (is_family & (rng.random(households) < recipe.grandmother), elders, FEMALE),
    ]
    taken, ages, sexes = (np.array(column) for column in zip(*seats, strict=True))
    _, seat = np.nonzero(taken.T)
    age = rng.integers(ages[seat, 0], ages[seat, 1] + 1).astype(np.uint8)
    sex = np.where(
        sexes[seat], sexes[seat], np.where(rng.random(len(seat)) < recipe.male_share, MALE, FEMALE)
    )
    return Residents(
        taken.sum(axis=0),
        np.full(households, -1),
        age,
        sex.astype(np.uint8),
        np.zeros((len(age), 0), np.int32),
    )


def families_for(recipe: Families, people: int, rng: np.random.Generator) -> Residents:
    """Exactly so many people; the last household may be cut short."""
    drawn = draw_families(recipe, people, rng)
    size = np.diff(np.unique(np.minimum(np.cumsum(drawn.size), people)), prepend=0)
    return Residents(
        size, drawn.district[: len(size)], drawn.age[:people], drawn.sex[:people], drawn.extra[:people]
    )
