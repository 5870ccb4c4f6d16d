"""The social network that opinions spread over: friends, and circles of neighbours."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from epitown.behaviour.decision import Network
from epitown.behaviour.settings import Opinions
from epitown.core.jit import Array
from epitown.core.ranges import ranges
from epitown.world.model import FRIENDS, World

FRIEND, NEIGHBOUR = 1, 2  # flags for the kinds of tie
_LIKE_AGE_YEARS = 5  # the most that a new friend's age differs
_CANDIDATES = 100  # how many people someone considers for new ties
_JITTER_M = 3.0  # sets apart those who share a building

# The kinds of each new tie, by the two people. Each tie is there in both directions.
NewTies = dict[tuple[int, int], int]


class SocialTies(NamedTuple):
    """A network with the kind of each tie."""

    network: Network
    kinds: Array  # by row of the network: FRIEND, NEIGHBOUR or both


class Directory(NamedTuple):
    """The people who decide for themselves, indexed by where they live and by age."""

    people: Array  # in order of number
    homes: KDTree  # with a point for each of `people`
    by_age: Array  # the same people, from the youngest to the oldest
    sorted_ages: Array  # their ages
    age: Array  # by resident


def directory_of(world: World, people: Array, rng: np.random.Generator) -> Directory:
    """Indexes some residents, so that their neighbours and those of a like age can be looked up."""
    home = world.people.home[people]
    age = world.people.age.astype(np.int16)
    xy = world.places.xy()[home] + rng.normal(0, _JITTER_M, (len(home), 2))
    by_age = people[np.argsort(age[people], kind="stable")]
    return Directory(people, KDTree(xy), by_age, age[by_age], age)


def connect(world: World, settings: Opinions, directory: Directory) -> SocialTies:
    """Ties the people in a directory to their friends and their nearest neighbours."""
    links = _friendships(world, directory.people) * FRIEND
    if settings.most_neighbours:
        links = links + _neighbourhoods(settings, directory) * NEIGHBOUR
    links = links.tocsr()
    network = Network(links.indptr.astype(np.int64), links.indices.astype(np.int32))
    return SocialTies(network, links.data.astype(np.uint8))


def _friendships(world: World, people: Array) -> sparse.csr_array:
    first, end = world.ties.span[people, FRIENDS].T
    friends = world.ties.others[ranges(first, end - first)]
    return _mutual(np.repeat(people, end - first), friends, len(world.people.age))


def _neighbourhoods(settings: Opinions, directory: Directory) -> sparse.csr_array:
    people = directory.people
    ranks = range(2, settings.most_neighbours + 2)  # the nearest point to anyone is their own
    _, nearest = directory.homes.query(
        directory.homes.data, ranks, distance_upper_bound=settings.neighbours_m
    )
    is_near = nearest < len(people)  # beyond the bound, the tree answers with its number of points
    return _mutual(np.repeat(people, is_near.sum(axis=1)), people[nearest[is_near]], len(directory.age))


def _mutual(choosers: Array, chosen: Array, residents: int) -> sparse.csr_array:
    """An adjacency matrix, with 1 where two people have each chosen the other."""
    choices = sparse.csr_array((np.ones(len(choosers), bool), (choosers, chosen)), (residents, residents))
    return choices.multiply(choices.T).astype(np.uint8)


def rows_of(network: Network, people: Array) -> Array:
    """The rows of `network.others` that hold these people's contacts."""
    return ranges(network.first[people], _degrees(network, people))


def _degrees(network: Network, people: Array) -> Array:
    return np.asarray(network.first[people + 1] - network.first[people])


def replacements(
    ties: SocialTies,
    directory: Directory,
    is_living: Array,
    died: Array,
    count: int,
    rng: np.random.Generator,
) -> NewTies:
    """Up to `count` new ties for each person whose last friend, or last neighbour, has just died."""
    network = ties.network
    new_ties: NewTies = {}
    for kind in (FRIEND, NEIGHBOUR):
        for person in _left_alone(ties, kind, is_living, died).tolist():
            known = {person, *network.others[network.first[person] : network.first[person + 1]]}
            candidates = dict.fromkeys(_candidates(directory, person, kind, rng).tolist())
            strangers = [other for other in candidates if is_living[other] and other not in known]
            for other in strangers[:count]:
                kinds = new_ties.get((person, other), 0) | kind
                new_ties[person, other] = kinds
                new_ties[other, person] = kinds
    return new_ties


def _left_alone(ties: SocialTies, kind: int, is_living: Array, died: Array) -> Array:
    """The living who had a tie of this kind to someone who has just died, and have no other."""
    network = ties.network
    rows_of_dead = rows_of(network, died)
    bereaved = np.unique(network.others[rows_of_dead[(ties.kinds[rows_of_dead] & kind) != 0]])
    bereaved = bereaved[is_living[bereaved]]
    rows = rows_of(network, bereaved)
    owners = np.repeat(bereaved, _degrees(network, bereaved))
    remains = ((ties.kinds[rows] & kind) != 0) & is_living[network.others[rows]]
    return np.setdiff1d(bereaved, owners[remains])


def _candidates(directory: Directory, person: int, kind: int, rng: np.random.Generator) -> Array:
    """Possible new ties, best first: the nearest for a neighbour, and any of a like age for a friend."""
    if kind == NEIGHBOUR:
        ranks = range(1, min(_CANDIDATES, len(directory.people)) + 1)
        home = directory.homes.data[np.searchsorted(directory.people, person)]
        _, nearest = directory.homes.query(home, ranks)
        return np.asarray(directory.people[nearest])
    age = directory.age[person]
    first, end = np.searchsorted(directory.sorted_ages, [age - _LIKE_AGE_YEARS, age + _LIKE_AGE_YEARS + 1])
    return np.asarray(directory.by_age[rng.integers(first, end, _CANDIDATES)])


def with_new_ties(ties: SocialTies, new_ties: NewTies) -> tuple[SocialTies, Array]:
    """A copy of the ties with the new ones added, and the old rows before which those were inserted."""
    pairs = sorted(new_ties)
    owners, contacts = np.array(pairs).T
    first, others = ties.network
    rows = first[owners + 1]  # after each owner's present contacts
    shift = np.cumsum(np.bincount(owners + 1, minlength=len(first)))
    network = Network(first + shift, np.insert(others, rows, contacts))
    kinds = np.insert(ties.kinds, rows, [new_ties[pair] for pair in pairs])
    return SocialTies(network, kinds), rows
