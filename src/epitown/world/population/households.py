"""Households that match an age table and a table of sizes, and make sense as families."""

from typing import NamedTuple

import numpy as np

from epitown.core.errors import SettingError
from epitown.core.jit import Array, kernel
from epitown.core.settings import MAX_AGE
from epitown.world.model import FEMALE, MALE

ADULT = 18
_SINGLE_PARENTS = 0.18  # share of households with children that have one adult, where the tables allow


class Residents(NamedTuple):
    """People, in the order of their households."""

    size: Array  # by household
    district: Array  # by household; -1 where not yet settled
    age: Array
    sex: Array
    extra: Array  # as `People` has it


def apportion(weights: Array, total: int) -> Array:
    """Whole numbers in proportion to the weights that add up to the total."""
    return np.diff(np.rint(np.cumsum(weights) / np.sum(weights) * total).astype(np.int64), prepend=0)


def synthesise(
    heads: Array | None, people: int, ages: Array, sizes: Array, rng: np.random.Generator
) -> Residents:
    """Exactly `heads` people in each district, if given. `ages` and `sizes` are weights."""
    by_district = [_draw_sizes(count, sizes, rng) for count in ([people] if heads is None else heads)]
    size = np.concatenate(by_district)
    pool = apportion(ages, people)
    household = np.repeat(np.arange(len(size)), size)
    position = np.arange(len(household)) - (np.cumsum(size) - size)[household]
    is_child = _seat_children(int(pool[:ADULT].sum()), size, household, position, rng)
    age = np.zeros(len(household), np.uint8)
    # Siblings are a few years apart. Handing out the table's ages by rank keeps both that and the table.
    wanted = rng.uniform(0, ADULT, len(size))[household] + 2.5 * (position - size[household] / 2 - 0.5)
    children = np.flatnonzero(is_child)
    age[children[np.argsort(wanted[children])]] = np.repeat(np.arange(ADULT), pool[:ADULT])
    pool[:ADULT] = 0
    _seat_adults(pool, size, household, position, is_child, age, rng)
    sex = rng.integers(FEMALE, MALE + 1, len(age), dtype=np.uint8)
    district = np.repeat(
        [-1] if heads is None else np.arange(len(heads)), [len(part) for part in by_district]
    )
    return Residents(size, district, age, sex, np.zeros((len(age), 0), np.int32))


def sort_into_districts(given: Residents, heads: Array | None, rng: np.random.Generator) -> Residents:
    """Shuffles a file's households, whose order says nothing of where they live, and sorts them by district.

    Where the file names no districts they fill them by head count, to within a household.
    """
    order = rng.permutation(len(given.size))
    order = order[np.argsort(given.district[order], kind="stable")]
    size, district = given.size[order], given.district[order]
    if heads is not None and district[0] < 0:
        district = np.searchsorted(np.cumsum(heads), np.cumsum(size) - size / 2)
    rows = np.argsort(np.repeat(np.argsort(order), given.size), kind="stable")
    return Residents(size, district, given.age[rows], given.sex[rows], given.extra[rows])


def _draw_sizes(people: int, weights: Array, rng: np.random.Generator) -> Array:
    values = np.arange(len(weights))
    households = int(np.ceil(people / np.average(values, weights=weights)))
    sizes = np.zeros(0, np.int64)
    while sizes.sum() < people:
        sizes = np.append(sizes, rng.permutation(np.repeat(values, apportion(weights, households))))
    ends = np.unique(np.minimum(np.cumsum(sizes), people))
    return np.diff(ends, prepend=0)


def _seat_children(
    count: int, size: Array, household: Array, position: Array, rng: np.random.Generator
) -> Array:
    """Marks the seats that children take: whole families first, and never the first seat of a household."""
    if count > len(household) - len(size):
        raise SettingError(
            f"world: the {count:,} children of its ages cannot live in {len(size):,} households of these "
            "sizes with an adult in each. Give world.household_sizes with larger ones, such as "
            "{ 1 = 30, 2 = 35, 4 = 35 }."
        )
    lot = rng.random(len(size))
    alone = rng.random(len(size)) < _SINGLE_PARENTS / np.where(size == 2, 2, 1)
    # Three adults often share a home and four or more seldom do, so large households fill first.
    turn = (lot / np.where(size > 3, 1.3, 1))[household]
    turn = np.where(position == 0, 3, turn + ((position == 1) & ~alone[household]))
    is_child = np.zeros(len(household), bool)
    is_child[np.argsort(turn, kind="stable")[:count]] = True
    return is_child


def _seat_adults(
    pool: Array,
    size: Array,
    household: Array,
    position: Array,
    is_child: Array,
    age: Array,
    rng: np.random.Generator,
) -> None:
    """Gives each adult seat the free age nearest to the one it wants: parents first, people alone last."""
    first = np.cumsum(size) - size
    eldest = np.maximum.reduceat(age, first)
    has_children = np.logical_or.reduceat(is_child, first)
    head = np.where(
        has_children, eldest + np.clip(rng.normal(29, 5, len(size)), 19, 45), rng.normal(54, 6, len(size))
    )
    groups = (
        has_children,
        ~has_children & (size > 2),
        ~has_children & (size == 2),
        ~has_children & (size == 1),
    )
    for turn, group in enumerate(groups):
        seats = np.flatnonzero(group[household] & ~is_child)
        if turn >= 2 and group.any():
            # Couples and people alone take the ages that are left; the very old are more often alone.
            left = pool * np.where((np.arange(len(pool)) >= 80) & (turn == 2), 0.6, 1.0)
            head[group] = rng.choice(len(pool), int(group.sum()), p=left / left.sum())
        generation_gap = np.where(has_children[household[seats]], 27, -29) * (position[seats] >= 2)
        wanted = (
            head[household[seats]] + generation_gap + rng.normal(0, 3, len(seats)) * (position[seats] > 0)
        )
        order = np.argsort(rng.random(len(size))[household[seats]], kind="stable")
        _take_nearest(
            seats[order], np.clip(np.rint(wanted[order]), ADULT, MAX_AGE).astype(np.int64), pool, age
        )


@kernel
def _take_nearest(seats: Array, wanted: Array, pool: Array, age: Array) -> None:
    for i in range(len(seats)):
        for step in range(2 * len(pool)):
            candidate = wanted[i] + (step + 1) // 2 * (1 if step % 2 else -1)
            if 0 <= candidate < len(pool) and pool[candidate] > 0:
                pool[candidate] -= 1
                age[seats[i]] = candidate
                break
