"""Statistics of a weighted sample."""

from collections.abc import Sequence

import numpy as np

from epitown.core.jit import Array


def quantiles(values: Array, weights: Array, levels: Sequence[float]) -> Array:
    """Weighted quantiles along the first axis. Each is one of the values, with no interpolation."""
    return np.asarray(np.quantile(values, levels, axis=0, weights=weights, method="inverted_cdf"))


def effective_size(weights: Array) -> float:
    """Kish's effective sample size: the number of equal weights that would be as precise."""
    return float(weights.sum() ** 2 / (weights**2).sum())
