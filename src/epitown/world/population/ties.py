"""Close ties: household, classmates, colleagues and friends. All are mutual, and housemates have no other."""

import numpy as np

from epitown.core.jit import Array, kernel
from epitown.core.random import Key, derive, exponential
from epitown.world.model import (
    CLASSMATES,
    COLLEAGUES,
    FRIENDS,
    HOUSEHOLD,
    NOWHERE,
    PUPIL,
    TIE_KINDS,
    WORKER,
    People,
    Ties,
)
from epitown.world.settings import TieCounts

_CLASS = 25
_TEAM = 12
_CIRCLE = 1500
_FRIEND_AGES = (5, 10, 13, 18, 23, 35, 50, 65)
_AGE_BANDS = (1, 5, 10, 13, 23, 35, 50, 55)  # COMOKIT's, for friends drawn by number
_SPARE_ROUNDS = 10
_NEIGHBOURHOOD = 30_000  # friends live among this many people


def build_contact_network(people: People, counts: TieCounts, rng: np.random.Generator) -> Ties:
    everyone = np.arange(len(people.age), dtype=np.int32)
    span = np.zeros((len(everyone), len(TIE_KINDS), 2), np.int32)
    # A household is a range of people, which spares listing every pair in a care home or barracks.
    ends = np.cumsum(np.bincount(people.home))
    span[:, HOUSEHOLD, 0], span[:, HOUSEHOLD, 1] = np.append(0, ends)[people.home], ends[people.home]
    peers = everyone // _NEIGHBOURHOOD * 16 + np.digitize(people.age, _FRIEND_AGES)
    has_base, same = people.attends != NOWHERE, np.zeros_like(people.age)
    # For each kind: who has it, the pool they find it in, their rank within that, and the size of a group.
    kinds = {
        CLASSMATES: (people.occupation == PUPIL, people.attends, people.age, _CLASS),
        COLLEAGUES: ((people.occupation == WORKER) & has_base, people.attends, same, _TEAM),
        FRIENDS: (people.age >= _FRIEND_AGES[0], peers, same, _CIRCLE),
    }
    ties = Ties(span, everyone)
    for kind, (eligible, pool, rank, size) in kinds.items():
        mean, sd = getattr(counts, TIE_KINDS[kind]), getattr(counts, f"{TIE_KINDS[kind]}_sd")
        if kind == FRIENDS and counts.friends_within_years is not None:
            ties = with_pairs(ties, kind, people.home, *_by_age(people, everyone[eligible], counts, rng))
        elif sd is None:
            ties = _with(
                ties, kind, *_within_groups(people.home, everyone[eligible], pool, rank, size, mean, rng)
            )
        else:
            if kind == FRIENDS:
                eligible, pool = people.age >= _AGE_BANDS[0], np.digitize(people.age, _AGE_BANDS)
            wanted = np.maximum(np.rint(rng.normal(mean, sd, len(everyone))), 0).astype(int) * eligible
            ties = with_pairs(ties, kind, people.home, *_by_number(people.home, wanted, pool, rank, rng))
    return ties


def _with(ties: Ties, kind: int, degree: Array, others: Array) -> Ties:
    ties.span[:, kind, 1] = np.cumsum(degree) + len(ties.others)
    ties.span[:, kind, 0] = ties.span[:, kind, 1] - degree
    return Ties(ties.span, np.concatenate([ties.others, others.astype(np.int32, copy=False)]))


def _distinct(home: Array, one: Array, other: Array) -> tuple[Array, Array]:
    """The pairs both ways and once each, in order, less those of housemates."""
    one, other = (side[home[one] != home[other]].astype(np.int64) for side in (one, other))
    pairs = np.sort(np.concatenate([one * len(home) + other, other * len(home) + one]))
    return np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], len(home))


def with_pairs(ties: Ties, kind: int, home: Array, one: Array, other: Array) -> Ties:
    """Sets the ties of a kind to these pairs."""
    one, other = _distinct(home, one, other)
    return _with(ties, kind, np.bincount(one, minlength=len(home)), other)


def _by_number(
    home: Array, wanted: Array, pool: Array, rank: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Joins loose ends at random within each pool, at most 1 apart in rank. Failures try twice more."""
    one = other = wanted[:0]
    for _ in range(3):
        ends = np.repeat(np.arange(len(home)), wanted - np.bincount(one, minlength=len(home)))
        ends = ends[np.lexsort((rank[ends] + 2 * rng.random(len(ends)), pool[ends]))]
        left, right = ends[: len(ends) // 2 * 2].reshape(-1, 2).T
        fits = (pool[left] == pool[right]) & (np.abs(rank[left].astype(int) - rank[right]) <= 1)
        one, other = _distinct(home, np.append(one, left[fits]), np.append(other, right[fits]))
    return one, other


def _by_age(
    people: People, members: Array, counts: TieCounts, rng: np.random.Generator
) -> tuple[Array, Array]:
    """HUMAT's friends: in each round, whoever has too few befriends someone, who cannot refuse."""
    members, years = members[np.argsort(people.age[members], kind="stable")], counts.friends_within_years or 0
    ages, one, other = people.age[members].astype(int), members[:0], members[:0]
    for _ in range(2 * int(counts.friends) + _SPARE_ROUNDS):
        lacks = np.bincount(one, minlength=len(people.age))[members] < counts.friends
        if not lacks.any():
            break
        first, last = (np.searchsorted(ages, ages[lacks] + gap) for gap in (-years, years + 1))
        is_unlike = (rng.random(len(first)) < counts.friends_of_other_ages) & (last - first < len(ages))
        # The other ages lie from `last` round to `first`.
        drawn = rng.integers(np.where(is_unlike, last, first), np.where(is_unlike, first + len(ages), last))
        one, other = _distinct(
            people.home, np.append(one, members[lacks]), np.append(other, members[drawn % len(ages)])
        )
    return one, other


def _within_groups(
    home: Array, members: Array, pool: Array, rank: Array, size: int, mean: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Cuts each pool into groups by rank, and ties pairs within them. Returns the degrees and the lists."""
    members = rng.permutation(members)
    members = members[np.argsort(pool[members].astype(np.int64) * 256 + rank[members], kind="stable")]
    groups, key = _split(pool[members], size), rng.integers(2**64, dtype=np.uint64)
    homes, degree = home[members], np.zeros(len(home), np.int32)
    _link(key, members, homes, groups, float(mean), degree, np.empty(0, np.int32))
    others = np.empty(degree.sum(), np.int32)
    _link(key, members, homes, groups, float(mean), (np.cumsum(degree) - degree).astype(np.int32), others)
    return degree, others


def _split(pool: Array, size: int) -> Array:
    """Boundaries that cut each run of equal values into even groups of at most `size`."""
    _, starts, counts = np.unique(pool, return_index=True, return_counts=True)
    parts = -(-counts // size)
    run = np.repeat(np.arange(len(parts)), parts)
    part = np.arange(len(run)) - (np.cumsum(parts) - parts)[run]
    return np.append(starts[run] + part * counts[run] // parts[run], len(pool)).astype(np.int64)


@kernel
def _link(
    key: Key, members: Array, homes: Array, groups: Array, mean: float, cursor: Array, others: Array
) -> None:
    """Ties each pair of a group with one chance, skipping ahead between hits. With no `others` it counts."""
    for group in range(len(groups) - 1):
        end = groups[group + 1]
        chance = mean / max(end - groups[group] - 1, 1)
        if chance == 0:
            continue
        gap = 0.0 if chance >= 1 else -1 / np.log1p(-chance)
        for i in range(groups[group], end):
            own, j = derive(key, i), i
            while True:
                j += 1 + int(min(exponential(own, j) * gap, end))
                if j >= end:
                    break
                if homes[i] == homes[j]:
                    continue
                for one, other in ((members[i], members[j]), (members[j], members[i])):
                    if len(others):
                        others[cursor[one]] = other
                    cursor[one] += 1
