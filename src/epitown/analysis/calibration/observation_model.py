"""From what happens in a simulation to what would have been reported."""

import numpy as np

from epitown.analysis.calibration.counts import columns_in
from epitown.core.durations import Duration
from epitown.core.jit import Array
from epitown.scenario.analyses import Match

_SPREAD = Duration(distribution="gamma", mean=1, sd=0.5).quantiles()


def delays(mean_days: float) -> Array:
    """The chance of each whole number of days. Sharing each delay between two keeps the mean."""
    whole, part = np.divmod(_SPREAD * mean_days, 1)
    days = np.concatenate([whole, whole + 1]).astype(int)
    return np.bincount(days, np.concatenate([1 - part, part])) / len(whole)


def reported(
    daily: dict[str, Array], name: str, match: Match, is_level: bool, rng: np.random.Generator
) -> Array:
    """By day: new counts, or a level. Later days have no bearing on earlier ones."""
    parts = (np.diff(daily[one], prepend=0) if one == "dead" else daily[one] for one in columns_in(name))
    values, chances = np.sum(list(parts), axis=0), match.share * delays(match.delay_days)
    if is_level or values.dtype.kind == "f":
        # Before day 0 a level is taken to be as it was then.
        earlier = np.full(len(chances) - 1, values[0] * is_level)
        return np.maximum(np.convolve(np.concatenate([earlier, values]), chances, "valid"), 0)
    by_delay = rng.multinomial(values, [*chances * (1 - 1e-12), 0])[:, :-1]
    arrival = np.add.outer(np.arange(len(values)), np.arange(len(chances)))
    return np.bincount(arrival.ravel(), by_delay.ravel())[: len(values)]
