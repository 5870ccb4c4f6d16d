"""A run's history as a checkpoint stores it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from epitown.core.jit import Array


class Past(NamedTuple):
    """The tables of `epitown.Simulation` at one hour."""

    hour: int
    daily: pd.DataFrame
    states: pd.DataFrame
    infections: pd.DataFrame | None  # groups have none

    @classmethod
    def of(cls, hour: int, tables: Mapping[str, pd.DataFrame]) -> "Past":
        return cls(hour, tables["daily"], tables["states"], tables.get("infections"))

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"daily": self.daily, "states": self.states}
        return tables if self.infections is None else tables | {"infections": self.infections}

    def daily_counts(self) -> dict[str, Array]:
        """The columns of the daily table, with the `deaths` of each day that triggers can watch."""
        columns = {str(name): column.to_numpy() for name, column in self.daily.items()}
        return columns | {"deaths": np.diff(columns["dead"], prepend=0)}
