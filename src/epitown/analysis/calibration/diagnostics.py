"""What a calibration has and has not learned."""

from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic_core import to_jsonable_python

from epitown.analysis.axes import Axis
from epitown.analysis.calibration.forecasts import Fitted
from epitown.core.jit import Array
from epitown.core.weighted import effective_size, quantiles
from epitown.core.words import percent

if TYPE_CHECKING:
    from epitown.analysis.calibration.smc import Sample  # which needs pyABC

# A key is identified if its 90% credible interval holds less than this share of the prior. One that has
# learned nothing holds 0.9, less what chance takes off: `_NARROWING_BY_CHANCE` over the root of the draws.
_WIDEST_INTERVAL = 0.7
_NARROWING_BY_CHANCE = 1.5
# A key is at a bound if this outermost share of its prior has more than that share of the posterior.
_EDGE_OF_PRIOR = 0.05
_MOST_AT_EDGE = 0.15
_STRONG_CORRELATION = 0.85
_MOST_WEEKS_MISSED = 0.34  # as a share of the fitted weeks
_LEAST_EFFECTIVE_DRAWS = 40
_STILL_FALLING = 0.8  # the final threshold, as a share of the one that half the budget would have given
_PRIOR_LEVELS = np.linspace(0, 1, 201)

Estimate = dict[str, Any]


def estimates(axes: list[Axis], sample: "Sample") -> list[Estimate]:
    """For the manifest: each key's posterior median and 90% credible interval, and its prior."""
    return [
        _estimate(axis, levels, sample.weight) for axis, levels in zip(axes, sample.levels.T, strict=True)
    ]


def _estimate(axis: Axis, levels: Array, weights: Array) -> Estimate:
    def value_at(level: float) -> Any:
        return to_jsonable_python(axis.at(level))

    low, median, high = quantiles(levels, weights, [0.05, 0.5, 0.95])
    widest = min(_WIDEST_INTERVAL, 0.9 - _NARROWING_BY_CHANCE / effective_size(weights) ** 0.5)
    return {
        "key": axis.key,
        "low": value_at(low),
        "median": value_at(median),
        "high": value_at(high),
        "is_identified": bool(high - low < widest),
        "at_bound": _crowded_bound(levels, weights),
        "prior": [value_at(level) for level in _PRIOR_LEVELS],  # its quantiles, in even steps
    }


def _crowded_bound(levels: Array, weights: Array) -> str | None:
    if weights[levels < _EDGE_OF_PRIOR].sum() > _MOST_AT_EDGE:
        return "lower"
    if weights[levels > 1 - _EDGE_OF_PRIOR].sum() > _MOST_AT_EDGE:
        return "upper"
    return None


def is_followed(series: Fitted) -> bool:
    """Whether the fitted simulations reach most of the observed weeks."""
    return series.share_missed() <= _MOST_WEEKS_MISSED


def fit_warnings(key_estimates: list[Estimate], sample: "Sample", all_series: list[Fitted]) -> list[str]:
    """Every reason to distrust the calibration, in words."""
    warnings = [
        f"The model does not follow {series.name}: {percent(series.share_missed())} of its weeks lie outside "
        "what the best simulations give. Trust neither the values nor the forecast. Vary other keys, or "
        "check the scenario."
        for series in all_series
        if not is_followed(series)
    ]
    for estimate in key_estimates:
        warnings += _about_key(estimate)
    keys = [estimate["key"] for estimate in key_estimates]
    return warnings + _about_correlations(keys, sample) + _about_budget(sample)


def _about_key(estimate: Estimate) -> list[str]:
    key = estimate["key"]
    warnings = []
    if not estimate["is_identified"]:
        warnings.append(f"{key} is not identified: the fit leaves it nearly as open as its prior.")
    if end := estimate["at_bound"]:
        bound = estimate["prior"][0 if end == "lower" else -1]
        warnings.append(
            f"{key} sits at its {end} bound, {bound}. The best value may lie beyond; widen its range if it "
            "can."
        )
    return warnings


def _about_correlations(keys: list[str], sample: "Sample") -> list[str]:
    covariance = np.atleast_2d(np.cov(sample.levels.T, aweights=sample.weight))
    variances = covariance.diagonal()
    is_strong = covariance**2 > _STRONG_CORRELATION**2 * np.outer(variances, variances)
    # Each key is correlated with itself.
    correlated = [key for key, row in zip(keys, is_strong, strict=True) if row.sum() > 1]
    if not correlated:
        return []
    return [
        f"The data fix these together better than each alone, as they trade off: {', '.join(correlated)}."
    ]


def _about_budget(sample: "Sample") -> list[str]:
    draws = effective_size(sample.weight)
    if draws < _LEAST_EFFECTIVE_DRAWS:
        return [
            f"The posterior is worth only {draws:.0f} draws, so its intervals are rough. Raise simulations."
        ]
    accepted = sample.distance[sample.weight > 0]
    first_half = np.sort(sample.distance[: len(sample.distance) // 2])
    if accepted.max() < _STILL_FALLING * first_half[len(accepted) // 2]:
        return ["The fit was still closing in when the budget ran out, so more simulations would narrow it."]
    return []
