"""Where the outings of the `markov` model go: a kind of place by its weight, then one of that kind."""

from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array, inline, wide
from epitown.core.random import Key
from epitown.core.settings import MAX_AGE, for_each_age
from epitown.mobility.daily.markov.settings import (
    LEISURE_STATE,
    OTHER_STATE,
    STATES,
    WORK_STATE,
    MarkovSettings,
)
from epitown.mobility.plans import LEISURE, SCHOOL, SHOPPING, TRAVEL, WORK
from epitown.world.geography.catalogue import destinations
from epitown.world.kinds import CODE, SCHOOL_CODES
from epitown.world.model import NOWHERE, World

_OUTING_STATES = STATES[LEISURE_STATE:]  # each is also the key that lists its places
_NO_PREFERENCE = -1.0  # as a chance of leaving the district: any place in town is as likely
# One 64-bit hash is split into three draws.
_OPTION_BITS = 20
_LEAVING_BITS = 16
_PLACE_BITS = 28
_GUIDE_BITS = 8  # the leading bits of the draw of an option


class Destinations(NamedTuple):
    """The places that outings go to. An option is a row of `leisure` or `other` that the town has."""

    thresholds: Array  # by state less LEISURE_STATE, age and option: the cumulative chance
    guide: Array  # by the same two and the leading bits of a draw: the first option that it can give
    first: Array  # by option and district, counted from -1, with one more at the end: a row of `places`
    places: Array
    leave_chance: Array  # by kind of district; or _NO_PREFERENCE
    district: Array  # by place
    activity: Array  # by state and place


def list_destinations(world: World, settings: MarkovSettings, district_kinds: list[str]) -> Destinations:
    """Finds the places of each option, sorted by district, and notes those that the town lacks."""
    district = world.places.district
    district_edges = np.arange(-1, len(world.metadata.districts) + 1)
    weights = []
    first = []
    places = np.empty(0, np.int64)
    lacking = []
    for state, key in enumerate(_OUTING_STATES):
        for name, band_weights in getattr(settings, key):
            offered = destinations(world, [name], f"mobility.{key}")
            if not len(offered):
                lacking.append(name)
                continue
            offered = offered[np.argsort(district[offered], kind="stable")]
            first.append(len(places) + np.searchsorted(district[offered], district_edges))
            places = np.append(places, offered)
            weight = np.zeros((len(_OUTING_STATES), MAX_AGE + 1))
            weight[state] = for_each_age(list(zip(settings.weight_ages, band_weights, strict=True)))
            weights.append(weight)
    by_option = np.reshape(weights, (-1, len(_OUTING_STATES), MAX_AGE + 1))
    cumulative = np.cumsum(by_option, axis=0).transpose(1, 2, 0)
    _report_lacking(world, lacking, cumulative)

    thresholds = np.ascontiguousarray(cumulative / np.maximum(cumulative[:, :, -1:], 1e-300))
    least_draws = np.arange(2**_GUIDE_BITS)[:, None] / 2**_GUIDE_BITS
    return Destinations(
        thresholds=thresholds,
        guide=(thresholds[:, :, None] <= least_draws).sum(axis=-1).astype(np.int16),
        first=np.array(first, np.int64).reshape(-1, len(district_edges)),
        places=places.astype(np.int32),
        leave_chance=np.array([settings.leave_district.get(kind, _NO_PREFERENCE) for kind in district_kinds]),
        district=district,
        activity=_activities().take(world.places.type, axis=1),
    )


def _report_lacking(world: World, lacking: list[str], cumulative_weights: Array) -> None:
    if lacking:
        world.metadata.notes.append(
            f"The town has no {', '.join(lacking)}, so those outings go to other places."
        )
    for key, weights in zip(_OUTING_STATES, cumulative_weights, strict=True):
        if not weights.any():
            world.metadata.warnings.append(
                f"The town has no place for mobility.{key}, so people stay at home instead."
            )


def _activities() -> Array:
    """By state and place type: what policies call a visit."""
    activity = np.full((len(STATES), len(CODE)), WORK, np.uint8)
    activity[WORK_STATE, SCHOOL_CODES] = SCHOOL
    activity[LEISURE_STATE] = LEISURE
    activity[OTHER_STATE] = SHOPPING
    activity[LEISURE_STATE:, CODE["transport"]] = TRAVEL
    return activity


@inline
def draw_destination(
    bits: Key, table: Destinations, state: int, age: int, district: int, leave_chance: float
) -> int:
    """Draws an option by its weight and then one of its places, or gives NOWHERE if none has any weight.

    If the option has places both in the home district and beyond, `leave_chance` decides between them.
    """
    option_draw = wide(bits >> np.uint64(_LEAVING_BITS + _PLACE_BITS))
    leaving_draw = wide(bits >> np.uint64(_PLACE_BITS)) & ((1 << _LEAVING_BITS) - 1)
    place_draw = wide(bits & np.uint64((1 << _PLACE_BITS) - 1))

    options = len(table.first)
    outing = state - LEISURE_STATE
    option = wide(table.guide[outing, age, option_draw >> (_OPTION_BITS - _GUIDE_BITS)])
    while option < options and table.thresholds[outing, age, option] * (1 << _OPTION_BITS) <= option_draw:
        option += 1
    if option == options:
        return NOWHERE

    first = table.first[option, 0]
    in_town = table.first[option, -1] - first
    first_local = table.first[option, district + 1]
    local = table.first[option, district + 2] - first_local
    # From here on, flags are multiplied in to spare unpredictable branches. With no preference, or nowhere
    # else to go, no place counts as local.
    local *= (leave_chance >= 0) & (local < in_town)
    leaves = (local == 0) | (leaving_draw < leave_chance * (1 << _LEAVING_BITS))
    choices = in_town - local if leaves else local
    row = (first if leaves else first_local) + ((place_draw * choices) >> _PLACE_BITS)
    skips_local = leaves & (row >= first_local)
    return wide(table.places[row + local * skips_local])
