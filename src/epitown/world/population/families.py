"""Households from a recipe: a couple, their children and perhaps grandparents, or one person alone.

It is COMOKIT's generator (ODD description 2.0, "Synthetic individual and household").
"""

from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array
from epitown.world.model import FEMALE, MALE, NO_DISTRICT, UNKNOWN_SEX
from epitown.world.population.households import Residents, cut_to
from epitown.world.population.settings import Families

_YOUNGEST_ALONE = 18


class _Role(NamedTuple):
    """A member that a household can have, such as a father or a second child."""

    is_present: Array  # by household
    youngest: int
    oldest: int
    sex: int  # UNKNOWN_SEX where it is drawn


def draw_families(recipe: Families, households: int, rng: np.random.Generator) -> Residents:
    """Draws so many households from the recipe. They have no district yet."""
    roles = _draw_roles(recipe, households, rng)
    is_present = np.array([role.is_present for role in roles])
    _, role_of_person = np.nonzero(is_present.T)
    youngest = np.array([role.youngest for role in roles])[role_of_person]
    oldest = np.array([role.oldest for role in roles])[role_of_person]
    fixed_sex = np.array([role.sex for role in roles])[role_of_person]

    age = rng.integers(youngest, oldest + 1).astype(np.uint8)
    drawn_sex = np.where(rng.random(len(age)) < recipe.male_share, MALE, FEMALE)
    return Residents(
        size=is_present.sum(axis=0),
        district=np.full(households, NO_DISTRICT),
        age=age,
        sex=np.where(fixed_sex == UNKNOWN_SEX, drawn_sex, fixed_sex).astype(np.uint8),
        extra=np.zeros((len(age), 0), np.int32),
    )


def _draw_roles(recipe: Families, households: int, rng: np.random.Generator) -> list[_Role]:
    is_family = rng.random(households) < recipe.family_share
    children = np.rint(rng.normal(recipe.children_mean, recipe.children_sd, households))
    has_grandfather = is_family & (rng.random(households) < recipe.grandfather)
    has_grandmother = is_family & (rng.random(households) < recipe.grandmother)
    return [
        _Role(~is_family, _YOUNGEST_ALONE, recipe.oldest, UNKNOWN_SEX),
        _Role(is_family, recipe.oldest_child + 1, recipe.oldest_parent, MALE),
        _Role(is_family, recipe.oldest_child + 1, recipe.oldest_parent, FEMALE),
        *(
            _Role(is_family & (children > i), 0, recipe.oldest_child, UNKNOWN_SEX)
            for i in range(recipe.most_children)
        ),
        _Role(has_grandfather, recipe.oldest_parent + 1, recipe.oldest, MALE),
        _Role(has_grandmother, recipe.oldest_parent + 1, recipe.oldest, FEMALE),
    ]


def families_for(recipe: Families, people: int, rng: np.random.Generator) -> Residents:
    """Draws households for exactly so many people. The last may be cut short."""
    drawn = draw_families(recipe, people, rng)
    size = cut_to(drawn.size, people)
    return Residents(
        size, drawn.district[: len(size)], drawn.age[:people], drawn.sex[:people], drawn.extra[:people]
    )
