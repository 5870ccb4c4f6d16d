"""The table of indicators."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from epitown.core.words import percent
from epitown.results.indicators import indicators

LEAST_CASES = 10


def last_indicators(daily: pd.DataFrame, people: int) -> pd.DataFrame:
    """A row for each run, with its shortest doubling time."""
    by_run, infected = [daily["strategy"], daily["run"]], daily["latent"] + daily["infectious"]
    week_ago = (
        infected.groupby(by_run).shift(7).where(lambda before: (before >= LEAST_CASES) & (infected > before))
    )
    doubling = (7 * np.log(2) / np.log(infected / week_ago)).groupby(by_run).transform("min")
    return indicators(daily, people).assign(doubling_days=doubling)[daily["day"] == daily["day"].max()]


def indicator_cells(last: pd.DataFrame, has_deaths: bool) -> dict[str, list[tuple[str, int]]]:
    """By heading and strategy: the mean in words, and the number of runs that have a value."""
    rows: dict[str, tuple[str, Callable[[float], str]]] = {
        "R from the attack rate": ("r_attack", "{:.2f}".format),
        "R from tracing": ("r_tracing", "{:.2f}".format),
        "Doubling time": ("doubling_days", "{:.1f} days".format),
        "Deaths per infection (IFR)": ("ifr", percent),
        "Deaths per confirmed case (CFR)": ("cfr", percent),
        "Recovered, among the living": ("immune_share", percent),
    }
    return {
        heading: [
            (worded(own.mean()) if own.count() else "–", int(own.count()))
            for _, own in last.groupby("strategy", sort=False)[column]
        ]
        for heading, (column, worded) in rows.items()
        if has_deaths or column not in ("ifr", "cfr")
    }
