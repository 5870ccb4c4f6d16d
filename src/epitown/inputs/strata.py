"""Telling apart the rows that share a date: areas, sexes and the like, and their totals."""

from pathlib import Path

import numpy as np
import pandas as pd

from epitown.core.errors import InputError
from epitown.inputs.dates import is_a_date
from epitown.inputs.tables import MISSING, TOTALS, plain

_MOST_NAMED = 8


def listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return ", ".join(name or "a blank" for name in names[:_MOST_NAMED]) + more


def is_given(cells: pd.Series) -> pd.Series:
    return ~cells.str.casefold().isin(MISSING)


def is_text(cells: pd.Series) -> bool:
    return bool(
        cells[is_given(cells)]
        .drop_duplicates()
        .str.contains(r"[^\W\d_]{2}|^[^\W\d_]|^[<>]|\+$|^\d+-\d+$")
        .any()
    )


def mostly_dates(cells: pd.Series) -> bool:
    return bool(cells[is_given(cells)].drop_duplicates().head(50).map(is_a_date).astype(float).mean() > 0.5)


def _is_total(cells: pd.Series) -> pd.Series:
    return cells.isin([cell for cell in cells.unique() if plain(cell) in TOTALS])


def in_areas(path: Path, rows: pd.DataFrame, labels: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Gives rows of `day` and `value` an `area`, so that nobody counts twice.

    With the columns that it took.
    """
    names = _telling(path, rows["day"], labels)
    for name in names:
        others = [other for other in names if other != name]
        groups = labels.groupby(others, sort=False) if others else [(None, labels)]
        for _, group in groups if _is_total(labels[name]).any() else ():
            is_total, days = _is_total(group[name]), rows["day"][group.index]
            # A total may hold more than its parts, so it is taken wherever it covers their dates.
            left_out = group.index[~is_total if set(days[~is_total]) <= set(days[is_total]) else is_total]
            rows, labels = rows.drop(left_out), labels.drop(left_out)
    rows = rows.assign(area=labels[names].agg(", ".join, axis=1) if names else "")
    _check_no_sum(path, rows)
    return rows, names


def _telling(path: Path, day: pd.Series, labels: pd.DataFrame) -> list[str]:
    def repeats(*names: str) -> int:
        return int(labels[list(names)].assign(**{"\0day": day}).duplicated().sum())

    each, chosen = day.value_counts(), list[str]()
    is_common = (each > 1).mean() >= 0.2
    # Where few dates repeat, a column with blanks is more likely a remark on a revised figure.
    texts = [
        name
        for name, cells in labels.items()
        if is_text(cells) and cells.nunique() <= len(day) / 2 and (is_common or is_given(cells).all())
    ]
    texts.sort(key=lambda name: (repeats(name), not _is_total(labels[name]).any()))
    dates = [name for name, cells in labels.items() if is_common and mostly_dates(cells)]
    codes = [name for name, cells in labels.items() if is_common and cells.nunique() <= each.max()]
    for name in (*texts, *dates, *codes):
        before, after = repeats(*chosen), repeats(*dict.fromkeys([*chosen, name]))
        if after < before and (name in texts or (before > len(day) / 10 and (name in dates or not after))):
            if name in dates:
                raise InputError(
                    f"{path}: gives each date again for each {name}. Keep one with calibrate.filter."
                )
            chosen.append(name)
    return chosen


def _check_no_sum(path: Path, rows: pd.DataFrame) -> None:
    by_area = rows.pivot_table("value", "day", "area", "last").fillna(0)
    largest = by_area.sum().idxmax()
    own, rest = by_area[largest], by_area.drop(columns=largest).sum(axis=1)
    if len(by_area.columns) > 2 and own.nunique() > 3 and np.abs(own - rest).sum() <= 0.02 * own.sum():
        raise InputError(
            f"{path}: the rows of {listed([largest])} are the sum of the others, so all would count twice. "
            "Keep those or the others, with calibrate.filter."
        )
