"""Choosing places by the gravity, nearest or uniform rule."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from epitown.core.jit import Array, inline, kernel
from epitown.core.random import Key, derive, uniform
from epitown.world.settings import Choice

NO_ROOM = -1
_MAX_CELLS_ACROSS = 32
_POINTS_PER_CELL = 100


class Options(NamedTuple):
    """The places to choose among."""

    xy: Array
    capacity: Array  # which is also a place's weight in the gravity model
    near_m: float = 300.0  # places within it are equally handy; otherwise next door would take everything


class _Envelope(NamedTuple):
    """The proposal distribution of the rejection sampling, for the points of one cell."""

    decay_bound: Array  # by option: the greatest distance decay that any point of the cell can have
    cumulative_weight: Array  # by option: the running sum of that bound times the capacity


def pick(
    choice: Choice, power: float, xy: Array, options: Options, count: int, rng: np.random.Generator
) -> Array:
    """Draws `count` options for each point, with no limit on how many take the same one.

    `power` is the gravity model's exponent of distance, unless `choice` sets one. Under the rule `nearest`,
    the nearest option comes first.
    """
    if choice.rule == "uniform":
        return rng.integers(len(options.xy), size=(len(xy), count), dtype=np.int32)
    if choice.rule == "nearest":
        ranks = np.minimum(np.arange(1, count + 1), len(options.xy))
        _, nearest = KDTree(options.xy).query(xy, k=ranks)
        return np.asarray(nearest, np.int32)
    if choice.distance_power is not None:
        power = choice.distance_power
    return _gravity(xy, options, float(power), count, rng)


def enrol(choice: Choice, power: float, xy: Array, options: Options, rng: np.random.Generator) -> Array:
    """Returns one option for each point, within the capacities, or NO_ROOM once all are full.

    Everyone applies. A place with too many applicants keeps the nearest under the rule `nearest`, and
    otherwise draws lots. The rest apply again among the places that have room.
    """
    chosen = np.full(len(xy), NO_ROOM, np.int32)
    room = options.capacity.astype(np.int64)
    while True:
        waiting = np.flatnonzero(chosen == NO_ROOM)
        vacant = np.flatnonzero(room > 0)
        if not len(waiting) or not len(vacant):
            return chosen
        remaining = Options(options.xy[vacant], options.capacity[vacant])
        wanted = vacant[pick(choice, power, xy[waiting], remaining, 1, rng)[:, 0]]
        if choice.rule == "nearest":
            dx, dy = (xy[waiting] - options.xy[wanted]).T
            order = np.argsort(np.hypot(dx, dy), kind="stable")
        else:
            order = rng.permutation(len(waiting))
        _admit(waiting[order], wanted[order], room, chosen)


@kernel
def _admit(applicants: Array, wanted: Array, room: Array, chosen: Array) -> None:
    for i in range(len(applicants)):
        if room[wanted[i]] > 0:
            room[wanted[i]] -= 1
            chosen[applicants[i]] = wanted[i]


def _gravity(xy: Array, options: Options, power: float, count: int, rng: np.random.Generator) -> Array:
    """Draws exactly from the gravity model, without a weight for every pair of point and option.

    It is rejection sampling. The points of one cell share proposals, weighted by the least distance that any
    of them can have. Each point accepts a proposal with the ratio of its true weight to that bound.
    """
    chosen = np.empty((len(xy), count), np.int32)
    envelope = _Envelope(np.empty(len(options.xy)), np.empty(len(options.xy)))
    options = Options(np.ascontiguousarray(options.xy, float), options.capacity.astype(float), options.near_m)
    for cell in _cells(xy):
        points = np.ascontiguousarray(xy[cell], float)
        picks = np.empty((len(cell), count), np.int32)
        _fill_envelope(points.min(axis=0), points.max(axis=0), options, power, envelope)
        _draw(rng.integers(2**64, dtype=np.uint64), points, options, power, envelope, picks)
        chosen[cell] = picks
    return chosen


def _cells(xy: Array) -> Iterator[Array]:
    """Yields the points of each cell. Cells hold equal numbers, so an outlying farm does not stretch them."""
    across = int(np.clip(np.sqrt(len(xy) / _POINTS_PER_CELL), 1, _MAX_CELLS_ACROSS))
    for strip in np.array_split(np.argsort(xy[:, 0], kind="stable"), across):
        for cell in np.array_split(strip[np.argsort(xy[strip, 1], kind="stable")], across):
            if len(cell):
                yield cell


@inline
def _distance_decay(dx: float, dy: float, power: float, near_m: float) -> float:
    squared = max(dx * dx + dy * dy, near_m * near_m)
    # The two usual powers are written out, as a general power is much slower.
    if power == 2:
        return 1 / squared
    if power == 1:
        return float(1 / np.sqrt(squared))
    return float(squared ** (-power / 2))


@kernel
def _fill_envelope(
    south_west: Array, north_east: Array, options: Options, power: float, envelope: _Envelope
) -> None:
    """Fills in the envelope for the cell that has these corners."""
    west, south = south_west
    east, north = north_east
    total = 0.0
    for option in range(len(options.xy)):
        x = options.xy[option, 0]
        y = options.xy[option, 1]
        dx = max(west - x, x - east, 0.0)
        dy = max(south - y, y - north, 0.0)
        envelope.decay_bound[option] = _distance_decay(dx, dy, power, options.near_m)
        total += envelope.decay_bound[option] * options.capacity[option]
        envelope.cumulative_weight[option] = total


@inline
def _propose(cumulative_weight: Array, draw: float) -> int:
    """Returns the option that a uniform draw falls on, by binary search."""
    level = draw * cumulative_weight[-1]
    option = 0
    span = len(cumulative_weight)
    while span > 1:
        half = span // 2
        # A product in place of an `if`, whose outcome the processor could not predict.
        option += half * (cumulative_weight[option + half - 1] <= level)
        span -= half
    return option


@kernel
def _draw(key: Key, points: Array, options: Options, power: float, envelope: _Envelope, picks: Array) -> None:
    """Fills each point's row of `picks` with the proposals that it accepts."""
    for point in range(len(points)):
        point_key = derive(key, point)
        draws = 0
        accepted = 0
        while accepted < picks.shape[1]:
            option = _propose(envelope.cumulative_weight, uniform(point_key, draws))
            dx = options.xy[option, 0] - points[point, 0]
            dy = options.xy[option, 1] - points[point, 1]
            decay = _distance_decay(dx, dy, power, options.near_m)
            if uniform(point_key, draws + 1) * envelope.decay_bound[option] < decay:
                picks[point, accepted] = option
                accepted += 1
            draws += 2
