"""Policies as rates: the share of each line's people who go, and what they give off and take in."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from epitown.core.errors import SettingError
from epitown.core.jit import Array
from epitown.metapopulation.model import AT_HOME, Region
from epitown.mobility.plans import ACTIVITIES
from epitown.policy.effects import Effect, Forbid, Scale
from epitown.policy.runtime.strategy import Node
from epitown.world.kinds import PLACE_TYPES


class Allowance(NamedTuple):
    """By line. Whoever does not go is at home, under the factors of the group's first line."""

    going: Array
    emission: Array
    intake: Array


def unhindered(region: Region) -> Allowance:
    return Allowance(*np.ones((3, len(region.lines))))


def housebound(region: Region, allowance: Allowance) -> Allowance:
    return allowance._replace(going=(region.lines["activity"] == AT_HOME).astype(float))


def named_groups(region: Region, node: Node) -> Array:
    """A mask of those that `who` and `where` pick. A part of a group has no agenda of its own."""
    scope, chosen = node.scope, np.ones(len(region.heads), bool)
    if scope.people is not None:
        chosen &= scope.people
    if scope.area is not None and not node.branch.policy.is_about_places:
        chosen &= scope.area[region.world.people.home]
    share = region.mean_of(chosen)
    if ((share > 0) & (share < 1)).any():
        raise SettingError(
            f"{node.branch.key}: its who or except_who cuts through groups, which go by area, age band and "
            "occupation. For ages, add the first age within it and the first beyond it to report.age_groups."
        )
    return share > 0


def reach_of(region: Region, node: Node, effect: Effect) -> Array:
    """By line: the share of its people whom an effect holds for, the exempt aside."""
    places = region.world.places
    group, site, activity = (region.lines[name] for name in ("group", "site", "activity"))
    is_here = np.isin(PLACE_TYPES, list(effect.place_types))[places.type]
    for mask in (effect.places, node.scope.area if node.branch.policy.is_about_places else None):
        is_here = is_here if mask is None else is_here & mask
    holds = is_here[site]
    if isinstance(effect, Forbid):
        holds &= np.isin([*ACTIVITIES, "", ""], list(effect.activities))[activity]
        if effect._beyond_border:
            holds &= places.district[site] != places.district[region.home][group]
    elif isinstance(effect, Scale):
        # Groups have no households, and their mixing at home stands for the one within them.
        holds &= (
            np.where(activity == AT_HOME, effect.at_own_home, effect.away_from_home) & effect.within_household
        )
    return np.asarray(
        holds * named_groups(region, node)[group] * node.scope.compliance * (1 - node.scope.tolerance)
    )


def allowance_under(region: Region, effects: Sequence[tuple[Node, Effect]]) -> Allowance:
    """Within a kind of policy the strongest counts, and kinds multiply. The exempt are the same in each."""
    left = []
    for node, effect in effects:
        if isinstance(effect, Forbid | Scale):
            factors = (
                (effect._tolerance, 1, 1)
                if isinstance(effect, Forbid)
                else (1, effect.emission, effect.intake)
            )
            left.append((node, 1 - np.outer(np.subtract(1, factors), reach_of(region, node, effect))))
    total = np.zeros((3, len(region.lines)))
    for low, high in pairwise(sorted({0.0, 1.0, *(node.scope.exempt for node, _ in left)})):
        by_kind = {"": np.ones_like(total)}
        for node, own in left:
            if node.scope.exempt <= low:
                kind = node.branch.policy.kind
                by_kind[kind] = np.minimum(by_kind.get(kind, own), own)
        total += (high - low) * np.prod(list(by_kind.values()), axis=0)
    return Allowance(*total)
