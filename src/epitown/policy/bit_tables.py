"""Packing yes-or-no answers into the bits of integers, with one bit for each effect in force."""

from collections.abc import Iterable

import numpy as np

from epitown.core.errors import SettingError
from epitown.core.jit import Array, kernel


def bits_where(answers: Iterable[bool]) -> int:
    """The integer whose bit n is set if the nth answer is true."""
    return sum(1 << bit for bit, is_true in enumerate(answers) if is_true)


def bit_table(size: int, masks: list[Array | None], dtype: type = np.int64) -> Array:
    """An array of `size` integers, in which bit n is set wherever the nth mask is true.

    A mask of None is true everywhere. With no masks the array is empty, so a run without policies pays for no
    table.
    """
    if any(mask is not None and len(mask) != size for mask in masks):
        raise SettingError(f"An effect's mask must have a value for each of the {size:,} places.")
    everywhere = bits_where(mask is None for mask in masks)
    table: Array = np.full(size if masks else 0, everywhere, dtype)
    for bit, mask in enumerate(masks):
        if mask is not None:
            _set_bit(table, mask, bit)
    return table


@kernel
def _set_bit(table: Array, mask: Array, bit: int) -> None:
    for i in range(len(table)):
        table[i] |= np.int64(mask[i]) << bit
