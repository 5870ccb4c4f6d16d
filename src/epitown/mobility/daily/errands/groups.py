"""The groups of friends and of relatives that meet up (CoV-ABM, section 2.2)."""

from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array
from epitown.core.ranges import ranges
from epitown.mobility.daily.errands.settings import Friends, Relatives
from epitown.world.model import FRIENDS, World
from epitown.world.population.ties import with_pairs

_NEIGHBOURHOOD = 30_000  # a group's members live among this many people
_LOG_AGE_SPAN = 16  # more than logarithms of ages can differ by, so that neighbourhoods sort apart


class Groups(NamedTuple):
    """Group g's units are `unit[first[g]:first[g + 1]]`.

    A unit is a person or a household: unit u is the people from `first_person[u]` up to the next.
    """

    first: Array
    unit: Array
    first_person: Array


def friend_groups(world: World, settings: Friends, rng: np.random.Generator) -> Groups:
    """Groups of people of a like age from one neighbourhood. Everyone is sorted into groups several times."""
    age = world.people.age.astype(np.float32)
    eligible = np.flatnonzero(age >= settings.youngest)
    groups = [np.empty(0, np.int64)]
    members = [np.empty(0, np.int64)]
    groups_so_far = 0
    rounds = settings.groups_each if len(eligible) else 0
    for _ in range(rounds):
        # People line up by neighbourhood, and within it by age, blurred by the spread. Then the line is cut.
        log_age = np.log(age[eligible] + 0.5) + np.log1p(settings.age_spread) * rng.random(len(eligible))
        tie_break = 1e-4 * rng.random(len(eligible))
        line = eligible[np.argsort(eligible // _NEIGHBOURHOOD * _LOG_AGE_SPAN + log_age + tie_break)]
        group = _cut_into_groups(line // _NEIGHBOURHOOD, settings.size_mean, rng)
        founders = line[np.flatnonzero(np.diff(group, prepend=-1))]
        founder_age = age[founders][group]
        fits = np.abs(age[line] - founder_age) <= settings.age_spread * founder_age
        groups.append(groups_so_far + group[fits])
        members.append(line[fits])
        groups_so_far += group[-1] + 1
    each_person_alone = np.arange(len(age) + 1, dtype=np.int32)
    return _as_groups(np.concatenate(groups), np.concatenate(members), each_person_alone)


def relative_groups(world: World, settings: Relatives, rng: np.random.Generator) -> Groups:
    """Groups of random households from one neighbourhood. No household is in two."""
    first_member = world.people.first_members().astype(np.int32)
    neighbourhood = first_member[:-1] // _NEIGHBOURHOOD
    line = np.argsort(neighbourhood + rng.random(len(neighbourhood)))
    return _as_groups(_cut_into_groups(neighbourhood[line], settings.size_mean, rng), line, first_member)


def _cut_into_groups(neighbourhood: Array, size_mean: float, rng: np.random.Generator) -> Array:
    """Numbers the groups along a line of units. Sizes are 2 plus a Poisson number, cut at a neighbourhood."""
    sizes = 2 + rng.poisson(size_mean - 2, len(neighbourhood) // 2 + 1)
    cuts = np.cumsum(sizes)
    starts_group = np.diff(neighbourhood, prepend=-1) != 0
    starts_group[cuts[cuts < len(neighbourhood)]] = True
    return np.asarray(np.cumsum(starts_group) - 1)


def _as_groups(group: Array, unit: Array, first_person: Array) -> Groups:
    """Drops groups of one, and orders the rest by their first unit, so that neighbours share memory."""
    size = np.bincount(group)
    first = np.cumsum(size) - size
    kept = np.flatnonzero(size > 1)
    kept = kept[np.argsort(unit[first[kept]])]
    return Groups(
        first=np.append(0, np.cumsum(size[kept])),
        unit=unit[ranges(first[kept], size[kept])].astype(np.int32),
        first_person=first_person,
    )


def with_group_ties(world: World, all_groups: list[Groups]) -> World:
    """The world with its ties of friendship replaced by ties between those who share a group."""
    people, others = zip(*(_pairs_in(groups) for groups in all_groups), strict=True)
    ties = with_pairs(world.ties, FRIENDS, world.people.home, np.concatenate(people), np.concatenate(others))
    return world._replace(ties=ties)


def _pairs_in(groups: Groups) -> tuple[Array, Array]:
    """The two sides of each pair of people who share a group, once for that group."""
    unit_size = np.diff(groups.first_person)[groups.unit]
    people = ranges(groups.first_person[groups.unit], unit_size)
    group_edges = np.append(0, np.cumsum(unit_size))[groups.first]
    position = np.arange(len(people))
    later_in_group = np.repeat(group_edges[1:], np.diff(group_edges)) - position - 1
    return np.repeat(people, later_in_group), people[ranges(position + 1, later_in_group)]
