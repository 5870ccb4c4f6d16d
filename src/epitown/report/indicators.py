"""The table of indicators."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from epitown.core.words import percent
from epitown.results.indicators import indicators

LEAST_CASES = 10  # a doubling time is measured only from at least this many

# By heading: the indicator's column, and how its value is worded.
_ROWS: dict[str, tuple[str, Callable[[float], str]]] = {
    "R from the attack rate": ("r_attack", "{:.2f}".format),
    "R from tracing": ("r_tracing", "{:.2f}".format),
    "Doubling time": ("doubling_days", "{:.1f} days".format),
    "Deaths per infection (IFR)": ("ifr", percent),
    "Deaths per confirmed case (CFR)": ("cfr", percent),
    "Recovered, among the living": ("immune_share", percent),
}


class Cell(NamedTuple):
    text: str  # the mean over the runs
    runs: int  # those that have a value


def last_indicators(daily: pd.DataFrame, people: int) -> pd.DataFrame:
    """A row for each run, with its indicators on the last day and its shortest doubling time over a week."""
    by_run = [daily["strategy"], daily["run"]]
    infected = daily["latent"] + daily["infectious"]
    week_ago = infected.groupby(by_run).shift(7)
    has_grown = (week_ago >= LEAST_CASES) & (infected > week_ago)
    doubling_days = 7 * np.log(2) / np.log(infected / week_ago.where(has_grown))
    table = indicators(daily, people).assign(doubling_days=doubling_days.groupby(by_run).transform("min"))
    return table[daily["day"] == daily["day"].max()]


def indicator_cells(last: pd.DataFrame, has_deaths: bool) -> dict[str, list[Cell]]:
    """By heading, a cell for each strategy. `last` is the table of `last_indicators`."""
    return {
        heading: [_cell(values, worded) for _, values in last.groupby("strategy", sort=False)[column]]
        for heading, (column, worded) in _ROWS.items()
        if has_deaths or column not in ("ifr", "cfr")
    }


def _cell(values: pd.Series, worded: Callable[[float], str]) -> Cell:
    runs = int(values.count())
    return Cell(worded(values.mean()) if runs else "–", runs)
