"""Choosing places by the gravity, nearest or uniform rule."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from epitown.core.jit import Array, inline, kernel
from epitown.core.random import Key, derive, uniform
from epitown.world.settings import Choice

_MAX_CELLS_ACROSS = 32


class Options(NamedTuple):
    xy: Array
    capacity: Array
    near_m: float = 300.0  # places within it are equally handy; otherwise next door would take everything


def pick(
    choice: Choice, power: float, xy: Array, options: Options, count: int, rng: np.random.Generator
) -> Array:
    """`count` options for each point, whatever the others take. Under `nearest`, the nearest comes first."""
    if choice.rule == "uniform":
        return rng.integers(len(options.xy), size=(len(xy), count), dtype=np.int32)
    if choice.rule == "nearest":
        ranks = np.minimum(np.arange(1, count + 1), len(options.xy))
        return np.asarray(KDTree(options.xy).query(xy, k=ranks)[1], np.int32)
    return _gravity(
        xy, options, power if choice.distance_power is None else choice.distance_power, count, rng
    )


def enrol(choice: Choice, power: float, xy: Array, options: Options, rng: np.random.Generator) -> Array:
    """One option for each point within capacity, or -1 once all are full.

    Everyone applies; a place with too many keeps the nearest under that rule, and otherwise draws lots;
    the rest apply again among the places that have room.
    """
    chosen = np.full(len(xy), -1, np.int32)
    room = options.capacity.astype(np.int64)
    while len(waiting := np.flatnonzero(chosen < 0)) and len(vacant := np.flatnonzero(room > 0)):
        remaining = Options(options.xy[vacant], options.capacity[vacant])
        wanted = vacant[pick(choice, power, xy[waiting], remaining, 1, rng)[:, 0]]
        if choice.rule == "nearest":
            order = np.argsort(np.hypot(*(xy[waiting] - options.xy[wanted]).T), kind="stable")
        else:
            order = rng.permutation(len(waiting))
        _admit(waiting[order], wanted[order], room, chosen)
    return chosen


@kernel
def _admit(applicants: Array, wanted: Array, room: Array, chosen: Array) -> None:
    for i in range(len(applicants)):
        if room[wanted[i]] > 0:
            room[wanted[i]] -= 1
            chosen[applicants[i]] = wanted[i]


def _gravity(xy: Array, options: Options, power: float, count: int, rng: np.random.Generator) -> Array:
    """Exact draws without a weight for every pair of point and option.

    The points of one cell share proposals weighted by the least distance any of them can have, and each
    keeps a proposal with the ratio of its true weight to that bound.
    """
    across = int(np.clip(np.sqrt(len(xy) / 100), 1, _MAX_CELLS_ACROSS))
    # Cells hold equal numbers of points, so an outlying farm does not stretch the cells over the town.
    by_x = np.argsort(xy[:, 0], kind="stable")
    chosen = np.empty((len(xy), count), np.int32)
    bound, total = np.empty(len(options.xy)), np.empty(len(options.xy))
    options = Options(np.ascontiguousarray(options.xy, float), options.capacity.astype(float), options.near_m)
    for strip in np.array_split(by_x, across):
        for cell in np.array_split(strip[np.argsort(xy[strip, 1], kind="stable")], across):
            if len(cell):
                points, picks = np.ascontiguousarray(xy[cell], float), np.empty((len(cell), count), np.int32)
                box = (*points.min(axis=0), *points.max(axis=0))
                _bound_weights(box, options, float(power), bound, total)
                _draw(
                    rng.integers(2**64, dtype=np.uint64), points, options, float(power), bound, total, picks
                )
                chosen[cell] = picks
    return chosen


@inline
def _pull(dx: float, dy: float, power: float, near_m: float) -> float:
    squared = max(dx * dx + dy * dy, near_m * near_m)
    if power == 2:
        return 1 / squared
    return float(1 / np.sqrt(squared) if power == 1 else squared ** (-power / 2))


@kernel
def _bound_weights(
    box: tuple[float, ...], options: Options, power: float, bound: Array, total: Array
) -> None:
    running = 0.0
    for i in range(len(bound)):
        x, y = options.xy[i, 0], options.xy[i, 1]
        bound[i] = _pull(
            max(box[0] - x, x - box[2], 0.0), max(box[1] - y, y - box[3], 0.0), power, options.near_m
        )
        running += bound[i] * options.capacity[i]
        total[i] = running


@kernel
def _draw(
    key: Key, points: Array, options: Options, power: float, bound: Array, total: Array, picks: Array
) -> None:
    for point in range(len(points)):
        own, draws, found = derive(key, point), 0, 0
        while found < picks.shape[1]:
            level, option, span = uniform(own, draws) * total[-1], 0, len(total)
            while span > 1:
                half = span // 2
                option += half * (total[option + half - 1] <= level)
                span -= half
            dx, dy = options.xy[option, 0] - points[point, 0], options.xy[option, 1] - points[point, 1]
            if uniform(own, draws + 1) * bound[option] < _pull(dx, dy, power, options.near_m):
                picks[point, found] = option
                found += 1
            draws += 2
