"""A run so far, as curves and indicators."""

from typing import Any

import pandas as pd

from epitown.core.words import number, percent
from epitown.report.indicators import indicator_cells, last_indicators

_LEVELS = {"ward": "Need a ward", "icu": "Need ICU", "dead": "Deaths"}
_TOTALS = {
    "new_infections": "Infections",
    "tests": "Tests",
    "reported": "Reported cases",
    "activity_hours_lost": "Activity hours lost",
}


def readings_of(daily: pd.DataFrame, people: int) -> dict[str, Any]:
    """The curves and indicators of one run's daily table, as of its last midnight."""
    curves = daily.drop(columns=["strategy", "run", "day", "date"]).fillna(0).round(4)
    return {"curves": curves.to_dict("list"), "indicators": _indicators(daily, people) if len(daily) else {}}


def _indicators(daily: pd.DataFrame, people: int) -> dict[str, str]:
    last = daily.iloc[-1]
    cells = {heading: number(daily[name].sum()) for name, heading in _TOTALS.items()}
    cells |= {heading: number(last[name]) for name, heading in _LEVELS.items()}
    if "acceptance" in daily:
        cells["Accept the measures"] = percent(last["acceptance"])
    for heading, by_strategy in indicator_cells(last_indicators(daily, people), has_deaths=True).items():
        cells[heading] = by_strategy[0].text
    return cells
