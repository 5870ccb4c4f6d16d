"""Runs of whole numbers, as arrays."""

import numpy as np

from epitown.core.jit import Array


def ranges(first: Array, counts: Array) -> Array:
    """The concatenation of `range(first[i], first[i] + counts[i])` for each i."""
    offsets = first - np.cumsum(counts) + counts  # from a position in the result to its value
    return np.asarray(np.repeat(offsets, counts) + np.arange(counts.sum()))
