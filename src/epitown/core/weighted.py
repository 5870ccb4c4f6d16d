"""Figures of a weighted sample."""

from collections.abc import Sequence

import numpy as np

from epitown.core.jit import Array


def quantiles(values: Array, weights: Array, levels: Sequence[float]) -> Array:
    """Along the first axis. Each is one of the values."""
    return np.asarray(np.quantile(values, levels, axis=0, weights=weights, method="inverted_cdf"))


def effective_size(weights: Array) -> float:
    """Kish's: the number of equal weights that would be as precise."""
    return float(weights.sum() ** 2 / (weights**2).sum())
