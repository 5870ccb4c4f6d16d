"""The observation model: from what happens in a simulation to what surveillance would have reported."""

import numpy as np

from epitown.analysis.calibration.counts import columns_in
from epitown.core.durations import Duration
from epitown.core.jit import Array
from epitown.scenario.analyses import Match

# Equally likely reporting delays, as multiples of their mean.
_RELATIVE_DELAYS = Duration(distribution="gamma", mean=1, sd=0.5).quantiles()


def delays(mean_days: float) -> Array:
    """The chance of a reporting delay of each whole number of days.

    Each delay is shared between the whole days on either side of it, which keeps the mean.
    """
    whole_days, fraction = np.divmod(_RELATIVE_DELAYS * mean_days, 1)
    days = np.concatenate([whole_days, whole_days + 1]).astype(int)
    return np.bincount(days, weights=np.concatenate([1 - fraction, fraction])) / len(whole_days)


def reported(
    daily: dict[str, Array], name: str, match: Match, is_level: bool, rng: np.random.Generator
) -> Array:
    """A series by day, as new counts or as a level, after under-reporting and reporting delays.

    Later days have no bearing on earlier ones, so a longer run gives the same reports for the fitted days.
    """
    # `dead` is the only column that is a running total.
    columns = [
        np.diff(daily[column], prepend=0) if column == "dead" else daily[column]
        for column in columns_in(name)
    ]
    true_values = np.sum(columns, axis=0)
    chance_by_delay = match.share * delays(match.delay_days)
    if is_level:
        return _expected_reports(true_values, chance_by_delay, before_start=true_values[0])
    if true_values.dtype.kind == "f":
        return _expected_reports(true_values, chance_by_delay, before_start=0)
    return _drawn_reports(true_values, chance_by_delay, rng)


def _expected_reports(true_values: Array, chance_by_delay: Array, before_start: float) -> Array:
    earlier = np.full(len(chance_by_delay) - 1, before_start)
    return np.maximum(np.convolve(np.concatenate([earlier, true_values]), chance_by_delay, "valid"), 0)


def _drawn_reports(counts: Array, chance_by_delay: Array, rng: np.random.Generator) -> Array:
    # NumPy gives the last category, never reported, whatever chance is left. Rounding must leave it some.
    chances = [*chance_by_delay * (1 - 1e-12), 0]
    by_day_and_delay = rng.multinomial(counts, chances)[:, :-1]
    report_day = np.add.outer(np.arange(len(counts)), np.arange(len(chance_by_delay)))
    return np.bincount(report_day.ravel(), weights=by_day_and_delay.ravel())[: len(counts)]
