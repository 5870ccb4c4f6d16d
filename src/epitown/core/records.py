"""Arrays of records, which NumPy's own indexing and stable sort move slowly."""

import numpy as np

from epitown.core.jit import Array


def taken(records: Array, rows: Array) -> Array:
    return records.view(f"V{records.itemsize}").take(rows).view(records.dtype)


def in_order(records: Array, keys: Array) -> Array:
    """By keys of 32 bits that are not negative. Equal ones keep their order."""
    return taken(records, np.sort(keys.astype(np.int64) << 32 | np.arange(len(keys))) & 0xFFFFFFFF)
