"""Telling apart the rows that share a date: areas, sexes and the like, and their totals."""

from pathlib import Path

import numpy as np
import pandas as pd

from epitown.core.errors import InputError
from epitown.inputs.dates import is_a_date
from epitown.inputs.tables import MISSING, TOTALS, plain

_MOST_NAMED = 8
# Two letters together, a letter first, or an age band such as "<5", "80+" or "5-9".
_NOT_A_NUMBER = r"[^\W\d_]{2}|^[^\W\d_]|^[<>]|\+$|^\d+-\d+$"


def listed(names: list[str]) -> str:
    """Returns the first few names as a list for a message."""
    text = ", ".join(name or "a blank" for name in names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        text += f" and {len(names) - _MOST_NAMED:,} more"
    return text


def is_given(cells: pd.Series) -> pd.Series:
    """Returns a mask of the cells that are neither empty nor a mark for a missing value."""
    return ~cells.str.casefold().isin(MISSING)


def is_text(cells: pd.Series) -> bool:
    """Returns whether a column holds any label, and not only numbers."""
    return bool(cells[is_given(cells)].drop_duplicates().str.contains(_NOT_A_NUMBER).any())


def mostly_dates(cells: pd.Series) -> bool:
    """Returns whether over half of a column's first distinct values are dates."""
    sample = cells[is_given(cells)].drop_duplicates().head(50)
    return bool(sample.map(is_a_date).astype(float).mean() > 0.5)


def stratify(path: Path, rows: pd.DataFrame, labels: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Gives rows of `day` and `value` an `area` that names their stratum, so that nobody counts twice.

    `labels` has the rows' other columns. Also returns those of them that tell the strata apart.
    """
    columns = _stratifying_columns(path, rows["day"], labels)
    for column in columns:
        if not _is_total(labels[column]).any():
            continue
        others = [other for other in columns if other != column]
        groups = [group for _, group in labels.groupby(others, sort=False)] if others else [labels]
        for group in groups:
            left_out = _counted_twice(group[column], rows["day"][group.index])
            rows = rows.drop(left_out)
            labels = labels.drop(left_out)
    rows = rows.assign(area=labels[columns].agg(", ".join, axis=1) if columns else "")
    _check_no_area_is_a_total(path, rows)
    return rows, columns


def _is_total(cells: pd.Series) -> pd.Series:
    return cells.isin([cell for cell in cells.unique() if plain(cell) in TOTALS])


def _counted_twice(labels: pd.Series, days: pd.Series) -> pd.Index:
    """Returns the rows to leave out: either the total or its parts.

    A total may hold more than its parts, so it is kept wherever it covers their dates.
    """
    is_total = _is_total(labels)
    total_has_every_date = set(days[~is_total]) <= set(days[is_total])
    return labels.index[~is_total if total_has_every_date else is_total]


def _stratifying_columns(path: Path, day: pd.Series, labels: pd.DataFrame) -> list[str]:
    """Chooses the columns that tell apart the rows of one date: those of text first, then those of codes."""

    def repeats(columns: list[str]) -> int:
        """Counts the rows that have the same date and cells in these columns as an earlier one."""
        return int(labels[list(dict.fromkeys(columns))].assign(**{"\0day": day}).duplicated().sum())

    rows_per_day = day.value_counts()
    repeats_are_common = (rows_per_day > 1).mean() >= 0.2
    # Where few dates repeat, a column with blanks is more likely a remark on a revised figure.
    texts = [
        name
        for name, cells in labels.items()
        if is_text(cells)
        and cells.nunique() <= len(day) / 2
        and (repeats_are_common or is_given(cells).all())
    ]
    texts.sort(key=lambda name: (repeats([name]), not _is_total(labels[name]).any()))
    dates = []
    codes = []
    if repeats_are_common:
        dates = [name for name, cells in labels.items() if mostly_dates(cells)]
        codes = [name for name, cells in labels.items() if cells.nunique() <= rows_per_day.max()]

    chosen: list[str] = []
    for name in (*texts, *dates, *codes):
        before = repeats(chosen)
        after = repeats([*chosen, name])
        # A column of codes could as well be one of counts, so it must explain many repeats, and all of them.
        is_convincing = name in texts or (before > len(day) / 10 and (name in dates or after == 0))
        if after < before and is_convincing:
            if name in dates:
                raise InputError(
                    f"{path}: gives each date again for each {name}. Keep one with calibrate.filter."
                )
            chosen.append(name)
    return chosen


def _check_no_area_is_a_total(path: Path, rows: pd.DataFrame) -> None:
    by_area = rows.pivot_table(values="value", index="day", columns="area", aggfunc="last").fillna(0)
    largest = by_area.sum().idxmax()
    counts = by_area[largest]
    sum_of_others = by_area.drop(columns=largest).sum(axis=1)
    is_their_sum = np.abs(counts - sum_of_others).sum() <= 0.02 * counts.sum()
    if is_their_sum and len(by_area.columns) > 2 and counts.nunique() > 3:
        raise InputError(
            f"{path}: the rows of {listed([largest])} are the sum of the others, so all would count twice. "
            "Keep those or the others, with calibrate.filter."
        )
