"""Head counts of those who are alike in every way that matters to a run.

Those of a group who leave one state for another on one day are one cell of that state's queue. Only cells
that hold someone are kept.
"""

from typing import Any

import numpy as np

from epitown.core.jit import Array
from epitown.core.random import generator

LONG_AGO, NOT_DUE = -20_000, 20_000  # as days
_PAST = ("tested_symptomatic", "tested_everyone", "positive_day", "reported_day", "dosed_day")
_FUTURE = ("due", "result_day", "protection_ends")
_CODES = (
    "state",
    "coming",
    "bed",
    "negatives",
    "variant",
    "had",
    "dose",
    "vaccine_status",
    "vaccine_status_at_infection",
)
_FLAGS = (
    "was_infected",
    "was_admitted",
    "is_confirmed",
    "is_positive",
    "will_be_positive",
    "had_it_then",
    "has_told",
)
ROW = np.dtype(
    [
        ("group", "i4"),
        ("covered", "u8"),  # a bit for each lasting share that they are in, such as those who comply
        *((name, "i2") for name in (*_PAST, *_FUTURE, "entered", "waited")),
        *((name, "u1") for name in _CODES),
        *((name, "?") for name in _FLAGS),
    ]
)
_WORDS: np.dtype[Any] = np.dtype((np.uint64, ROW.itemsize // 8))
# Odd multipliers that hash a row's words, so that sorting brings like rows together.
_MIX = generator("cohorts").integers(1 << 63, size=_WORDS.shape, dtype=np.uint64) * 2 + 1


class Cohorts:
    def __init__(self, rows: Array, heads: Array) -> None:
        self._rows, self._heads, self._size = rows, heads, len(heads)

    @classmethod
    def susceptible(cls, sizes: Array) -> "Cohorts":
        rows = np.zeros(len(sizes), ROW)
        rows["group"] = np.arange(len(sizes))
        for name in (*_PAST, *_FUTURE):
            rows[name] = LONG_AGO if name in _PAST else NOT_DUE
        return cls(rows, sizes.copy())

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, column: str) -> Array:
        return self._rows[column][: self._size]

    @property
    def heads(self) -> Array:
        return self._heads[: self._size]

    def copy_of(self, rows: Array, heads: Array) -> "Cohorts":
        return Cohorts(self._rows.view(_WORDS).take(rows, axis=0).view(ROW)[:, 0], heads)

    def take_out(self, rows: Array, heads: Array) -> "Cohorts":
        """So many from each of some distinct rows."""
        rows, heads = rows[heads > 0], heads[heads > 0]
        self._heads[rows] -= heads
        return self.copy_of(rows, heads)

    def add(self, more: "Cohorts") -> Array:
        """Returns their rows."""
        first, self._size = self._size, self._size + len(more)
        if self._size > len(self._heads):
            self._rows = np.resize(self._rows.view(_WORDS), (2 * self._size, *_WORDS.shape)).view(ROW)[:, 0]
            self._heads = np.resize(self._heads, 2 * self._size)
        self._rows.view(_WORDS)[first : self._size] = more._rows.view(_WORDS)[: len(more)]
        self._heads[first : self._size] = more.heads
        return np.arange(first, self._size)

    def split(self, rows: Array, heads: Array) -> Array:
        """Gives those people rows of their own, and returns them."""
        return self.add(self.take_out(rows, heads))

    def where(self, mask: Array) -> Array:
        return np.flatnonzero(mask & (self.heads > 0))

    def thin(self, rows: Array, chance: Array | float, rng: np.random.Generator) -> Array:
        """Picks each person with a chance, and returns their rows."""
        return self.split(rows, rng.binomial(self.heads[rows], chance))

    def pick(self, mask: Array, most: int, rng: np.random.Generator, rank: Array | None = None) -> Array:
        """Picks up to so many people, the lowest ranks first and otherwise at random. Returns their rows."""
        rows = self.where(mask)
        heads = self.heads[rows]
        if heads.sum() <= most:
            return rows
        own = np.zeros(len(rows)) if rank is None else rank[rows]
        order = np.argsort(own, kind="stable")
        last = own[order[np.searchsorted(np.cumsum(heads[order]), most, "right")]]
        sure, drawn = rows[own < last], rows[own == last]
        left = most - self.heads[sure].sum()
        return np.append(sure, self.split(drawn, rng.multivariate_hypergeometric(self.heads[drawn], left)))

    def merged(self) -> "Cohorts":
        """With those who are alike in one row, and no empty rows."""
        rows = np.flatnonzero(self.heads)
        words = self._rows.view(_WORDS).take(rows, axis=0)
        order = np.argsort((words ^ (words >> np.uint64(29))) @ _MIX, kind="stable")
        words = words.take(order, axis=0)
        firsts = np.flatnonzero(np.append(True, (words[1:] != words[:-1]).any(axis=1))[: len(rows)])
        return self.copy_of(rows[order[firsts]], np.add.reduceat(self.heads[rows[order]], firsts))
