"""Who talks with whom: friends, and social circles of neighbours."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from epitown.behaviour.decision import Network
from epitown.behaviour.settings import Opinions
from epitown.core.jit import Array
from epitown.core.ranges import ranges
from epitown.world.model import FRIENDS, World

FRIEND, NEIGHBOUR = 1, 2
_LIKE_AGE_YEARS, _CANDIDATES = 5, 100
_SPREAD_M = 3.0  # sets apart those who share a building


class Ties(NamedTuple):
    network: Network
    kinds: Array  # by contact: FRIEND, NEIGHBOUR or their sum


class Directory(NamedTuple):
    """The people who decide, by where they live and by age."""

    people: Array
    homes: KDTree
    by_age: Array
    ages: Array  # of `by_age`
    age: Array  # by person


def directory_of(world: World, people: Array, rng: np.random.Generator) -> Directory:
    home, age = world.people.home[people], world.people.age.astype(np.int16)
    xy = world.places.xy()[home] + rng.normal(0, _SPREAD_M, (len(home), 2))
    by_age = people[np.argsort(age[people], kind="stable")]
    return Directory(people, KDTree(xy), by_age, age[by_age], age)


def _matrix(one: Array, other: Array, size: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(one), bool), (one, other)), (size, size))


def connect(world: World, settings: Opinions, directory: Directory) -> Ties:
    size, people, tree = len(world.people.age), directory.people, directory.homes
    first, last = world.ties.span[people, FRIENDS].T
    friends = _matrix(np.repeat(people, last - first), world.ties.others[ranges(first, last - first)], size)
    links = friends.multiply(friends.T).astype(np.uint8) * FRIEND
    if settings.most_neighbours:
        # The nearest is oneself. Beyond the bound, the answer is the number of points.
        nearest = tree.query(
            tree.data, range(2, settings.most_neighbours + 2), distance_upper_bound=settings.neighbours_m
        )[1]
        is_near = nearest < len(people)
        circles = _matrix(np.repeat(people, is_near.sum(axis=1)), people[nearest[is_near]], size)
        links = links + circles.multiply(circles.T).astype(np.uint8) * NEIGHBOUR
    links = links.tocsr()
    return Ties(
        Network(links.indptr.astype(np.int64), links.indices.astype(np.int32)), links.data.astype(np.uint8)
    )


def rows_of(network: Network, people: Array) -> Array:
    return ranges(network.first[people], network.first[people + 1] - network.first[people])


def replacements(
    ties: Ties, directory: Directory, is_living: Array, died: Array, count: int, rng: np.random.Generator
) -> dict[tuple[int, int], int]:
    """New pairs with their kind, for those whose last friend or last neighbour has just died."""
    network, kinds = ties
    rows = rows_of(network, died)
    pairs: dict[tuple[int, int], int] = {}
    for kind in (FRIEND, NEIGHBOUR):
        bereaved = np.unique(network.others[rows[kinds[rows] & kind != 0]])
        bereaved = bereaved[is_living[bereaved]]
        own = rows_of(network, bereaved)
        owner = np.repeat(bereaved, network.first[bereaved + 1] - network.first[bereaved])
        for person in np.setdiff1d(
            bereaved, owner[(kinds[own] & kind != 0) & is_living[network.others[own]]]
        ):
            known = {person, *network.others[network.first[person] : network.first[person + 1]]}
            offered = dict.fromkeys(_candidates(directory, person, kind, rng).tolist())
            for other in [other for other in offered if is_living[other] and other not in known][:count]:
                pairs[int(person), other] = pairs[other, int(person)] = pairs.get((other, person), 0) | kind
    return pairs


def _candidates(directory: Directory, person: int, kind: int, rng: np.random.Generator) -> Array:
    if kind == NEIGHBOUR:
        ranks = range(1, min(_CANDIDATES, len(directory.people)) + 1)
        home = directory.homes.data[np.searchsorted(directory.people, person)]
        return np.asarray(directory.people[directory.homes.query(home, ranks)[1]])
    age = directory.age[person]
    first, last = np.searchsorted(directory.ages, [age - _LIKE_AGE_YEARS, age + _LIKE_AGE_YEARS + 1])
    return np.asarray(directory.by_age[rng.integers(first, last, _CANDIDATES)])


def joined(ties: Ties, pairs: dict[tuple[int, int], int]) -> tuple[Ties, Array]:
    """The ties with those pairs, and the rows before which they were put."""
    listed = sorted(pairs)
    (one, other), (first, others) = np.array(listed).T, ties.network
    at, added = first[one + 1], np.cumsum(np.bincount(one + 1, minlength=len(first)))
    kinds = np.insert(ties.kinds, at, [pairs[pair] for pair in listed])
    return Ties(Network(first + added, np.insert(others, at, other)), kinds), at
