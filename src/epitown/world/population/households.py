"""Households that match an age table and a table of sizes, and make sense as families."""

from typing import NamedTuple

import numpy as np

from epitown.core.errors import SettingError
from epitown.core.jit import Array, kernel
from epitown.core.settings import MAX_AGE
from epitown.world.model import FEMALE, MALE, NO_DISTRICT

ADULT = 18
_SINGLE_PARENTS = 0.18  # share of households with children that have one adult, where the tables allow
_SIBLING_GAP_YEARS = 2.5


class Residents(NamedTuple):
    """People, in the order of their households."""

    size: Array  # by household
    district: Array  # by household; NO_DISTRICT where not yet settled
    age: Array
    sex: Array
    extra: Array  # as `People` has it

    def homes(self) -> Array:
        """Returns each person's household, whose number is also that of their dwelling."""
        return np.repeat(np.arange(len(self.size), dtype=np.int32), self.size)


class _Members(NamedTuple):
    """The members of households whose sizes are settled, before they have ages."""

    size: Array  # by household
    household: Array  # by person
    position: Array  # by person: 0 for the head of the household, 1 for the next member, and so on


def apportion(weights: Array, total: int) -> Array:
    """Returns whole numbers in proportion to the weights that add up to the total."""
    return np.diff(np.rint(np.cumsum(weights) / np.sum(weights) * total).astype(np.int64), prepend=0)


def cut_to(sizes: Array, people: int) -> Array:
    """Returns the first household sizes that hold exactly so many people. The last may be cut short."""
    ends = np.unique(np.minimum(np.cumsum(sizes), people))
    return np.diff(ends, prepend=0)


def synthesise(
    head_counts: Array | None, people: int, age_weights: Array, size_weights: Array, rng: np.random.Generator
) -> Residents:
    """Draws households that match the weights by age and by size, and any districts' head counts exactly."""
    if head_counts is None:
        size = _draw_sizes(people, size_weights, rng)
        district = np.full(len(size), NO_DISTRICT)
    else:
        by_district = [_draw_sizes(count, size_weights, rng) for count in head_counts]
        size = np.concatenate(by_district)
        district = np.repeat(np.arange(len(head_counts)), [len(sizes) for sizes in by_district])
    household = np.repeat(np.arange(len(size)), size)
    position = np.arange(len(household)) - (np.cumsum(size) - size)[household]
    members = _Members(size, household, position)

    people_by_age = apportion(age_weights, people)
    is_child = _choose_children(int(people_by_age[:ADULT].sum()), members, rng)
    age = np.zeros(len(household), np.uint8)
    _give_children_ages(people_by_age[:ADULT], members, is_child, age, rng)
    people_by_age[:ADULT] = 0
    _give_adults_ages(people_by_age, members, is_child, age, rng)
    sex = rng.integers(FEMALE, MALE + 1, len(age), dtype=np.uint8)
    return Residents(size, district, age, sex, np.zeros((len(age), 0), np.int32))


def sort_into_districts(given: Residents, head_counts: Array | None, rng: np.random.Generator) -> Residents:
    """Shuffles a file's households, whose order says nothing of where they live, and sorts them by district.

    Where the file names no districts they fill them by head count, to within a household.
    """
    order = rng.permutation(len(given.size))
    order = order[np.argsort(given.district[order], kind="stable")]
    size = given.size[order]
    district = given.district[order]
    if head_counts is not None and district[0] == NO_DISTRICT:
        district = np.searchsorted(np.cumsum(head_counts), np.cumsum(size) - size / 2)
    new_household = np.repeat(np.argsort(order), given.size)
    rows = np.argsort(new_household, kind="stable")
    return Residents(size, district, given.age[rows], given.sex[rows], given.extra[rows])


def _draw_sizes(people: int, weights: Array, rng: np.random.Generator) -> Array:
    possible_sizes = np.arange(len(weights))
    households = int(np.ceil(people / np.average(possible_sizes, weights=weights)))
    sizes = np.zeros(0, np.int64)
    while sizes.sum() < people:
        sizes = np.append(sizes, rng.permutation(np.repeat(possible_sizes, apportion(weights, households))))
    return cut_to(sizes, people)


def _choose_children(count: int, members: _Members, rng: np.random.Generator) -> Array:
    """Marks `count` members as children: whole families first, and never the head of a household."""
    size, household, position = members
    if count > len(household) - len(size):
        raise SettingError(
            f"world: the {count:,} children of its ages cannot live in {len(size):,} households of these "
            "sizes with an adult in each. Give world.household_sizes with larger ones, such as "
            "{ 1 = 30, 2 = 35, 4 = 35 }."
        )
    lot = rng.random(len(size))
    has_one_parent = rng.random(len(size)) < _SINGLE_PARENTS / np.where(size == 2, 2, 1)
    # Three adults often share a home and four or more seldom do, so large households fill first.
    turn = (lot / np.where(size > 3, 1.3, 1))[household]
    # Turns are under 1 so far. Partners come after all of those, and heads come last.
    is_partner = (position == 1) & ~has_one_parent[household]
    turn[is_partner] += 1
    turn[position == 0] = 3
    is_child = np.zeros(len(household), bool)
    is_child[np.argsort(turn, kind="stable")[:count]] = True
    return is_child


def _give_children_ages(
    children_by_age: Array, members: _Members, is_child: Array, age: Array, rng: np.random.Generator
) -> None:
    """Siblings are a few years apart. Handing out the table's ages by rank keeps both that and the table."""
    size, household, position = members
    family_mean = rng.uniform(0, ADULT, len(size))[household]
    target_age = family_mean + _SIBLING_GAP_YEARS * (position - size[household] / 2 - 0.5)
    children = np.flatnonzero(is_child)
    age[children[np.argsort(target_age[children])]] = np.repeat(np.arange(ADULT), children_by_age)


def _give_adults_ages(
    unassigned: Array, members: _Members, is_child: Array, age: Array, rng: np.random.Generator
) -> None:
    """Gives each adult the nearest age to a plausible one that the table still has.

    `unassigned` is what is left of the table, by age. Parents go first, and people who live alone last.
    """
    size, household, position = members
    first = np.cumsum(size) - size
    eldest_child = np.maximum.reduceat(age, first)
    has_children = np.logical_or.reduceat(is_child, first)
    age_at_first_birth = np.clip(rng.normal(29, 5, len(size)), 19, 45)
    head_age = np.where(has_children, eldest_child + age_at_first_birth, rng.normal(54, 6, len(size)))

    def give_ages(households: Array) -> None:
        adults = np.flatnonzero(households[household] & ~is_child)
        # A third adult is a grandparent where there are children, and otherwise a grown-up child.
        generation_gap = np.where(has_children[household[adults]], 27, -29)
        generation_gap[position[adults] < 2] = 0
        gap_from_head = rng.normal(0, 3, len(adults))
        gap_from_head[position[adults] == 0] = 0
        target_age = head_age[household[adults]] + generation_gap + gap_from_head
        target_age = np.clip(np.rint(target_age), ADULT, MAX_AGE).astype(np.int64)
        order = np.argsort(rng.random(len(size))[household[adults]], kind="stable")
        _take_nearest(adults[order], target_age[order], unassigned, age)

    give_ages(has_children)
    give_ages(~has_children & (size > 2))
    # Couples and people alone take the ages that are left. The very old are more often alone.
    for household_size, weight_from_80 in ((2, 0.6), (1, 1.0)):
        households = ~has_children & (size == household_size)
        if households.any():
            weights = unassigned * np.where(np.arange(len(unassigned)) >= 80, weight_from_80, 1.0)
            head_age[households] = rng.choice(len(weights), int(households.sum()), p=weights / weights.sum())
        give_ages(households)


@kernel
def _take_nearest(people: Array, target_age: Array, unassigned: Array, age: Array) -> None:
    for i in range(len(people)):
        for step in range(2 * len(unassigned)):
            gap = (step + 1) // 2 * (1 if step % 2 else -1)  # 0, 1, -1, 2, -2 and so on
            candidate = target_age[i] + gap
            if 0 <= candidate < len(unassigned) and unassigned[candidate] > 0:
                unassigned[candidate] -= 1
                age[people[i]] = candidate
                break
