"""Counts by date, from a table as it is published: a row for each date, or a column."""

import re
from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from epitown.core.errors import InputError, suggest
from epitown.inputs.dates import is_a_date, read_dates
from epitown.inputs.tables import HEADER_WITHIN_ROWS, MISSING, TOTALS, Table, gather, plain, ways_to_read

Filter = Mapping[str, list[str]]
_VALUE, _LEAST_DATES, _MOST_NAMED = "\0value", 3, 8
_DATE_HEADINGS = ("date", "day", "fecha", "data", "datum")


class Series(NamedTuple):
    rows: pd.DataFrame  # `day` as an ordinal, `area` and `value`; oldest first
    heading: str  # of the counts, if the file gives them one
    warnings: list[str]


def read_series(path: Path, column: str, date_column: str | None, keep: Filter) -> Series:
    table, dates = _table(path, column)
    table = _filtered(table, keep)
    rows, heading = (_by_column(table, dates, column), "") if dates else _by_row(table, date_column)
    if rows.empty:
        raise InputError(f'{path}: has no counts of "{column}" in the rows that are kept. Check the filter.')
    warnings, is_total = (
        [],
        rows["area"].map(lambda area: any(plain(part) in TOTALS for part in area.split(", "))),
    )
    if is_total.any() and not is_total.all():
        rows = rows[is_total] if rows["area"][is_total].nunique() == 1 else rows[~is_total]
    if len(areas := list(rows["area"].unique())) > 1:
        warnings.append(
            f"{path.name}: the rows of {_some(areas)} are added up. To keep only some, set calibrate.filter."
        )
    steps = np.diff(rows["day"])
    is_newest_first = (steps < 0).sum() > (steps > 0).sum()
    return Series(rows[:: -1 if is_newest_first else 1].sort_values("day", kind="stable"), heading, warnings)


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return ", ".join(names[:_MOST_NAMED]) + more


def _as_date(heading: str) -> str:
    return re.sub(r"^X(?=\d)", "", heading.strip())  # as R writes a heading that starts with a digit


def _table(path: Path, column: str) -> tuple[Table, list[str]]:
    """With those of its headings that are dates."""
    longest: list[str] = []
    for rows in ways_to_read(path):
        numbered = enumerate(rows, 1)
        for _, row in islice(numbered, HEADER_WITHIN_ROWS):
            cells = [cell.strip() for cell in row if cell.strip()]
            dates = [cell for cell in cells if is_a_date(_as_date(cell))]
            if len(set(dates)) >= _LEAST_DATES:
                return gather(path, row, {}, numbered).with_others(), list(dict.fromkeys(dates))
            found = [i for i, cell in enumerate(row) if cell.strip() == column]
            found = found or [i for i, cell in enumerate(row) if plain(cell) == plain(column)]
            if found and len(cells) > 1 and not dates:
                return gather(path, row, {column: found}, numbered).with_others().renamed(column, _VALUE), []
            if len(cells) > len(longest) and not dates:
                longest = cells
    fix = suggest(column, longest) if len(longest) > 1 else "Put the headings in the first row."
    raise InputError(f'{path}: has no column "{column}", and no column for each date. {fix}')


def _heading(table: Table, name: str, key: str) -> str:
    known = [heading for heading in table.cells if heading != _VALUE]
    for heading in [name] if name in known else (one for one in known if plain(one) == plain(name)):
        return str(heading)
    fix = suggest(name, [one for one in known if not is_a_date(_as_date(one))])
    raise InputError(f'{table.path}: has no column "{name}", which calibrate.{key} names. {fix}')


def _label(cell: str) -> str:
    """Spreadsheets drop a code's leading zeros, or add decimals to it."""
    return str(int(float(cell))) if re.fullmatch(r"\d{1,15}(\.0*)?", cell.strip()) else plain(cell)


def _filtered(table: Table, keep: Filter) -> Table:
    for name, wanted in keep.items():
        cells = table.cells[_heading(table, name, "filter")]
        labels = cells.map({cell: _label(cell) for cell in cells.unique()})
        for value in (value for value in wanted if not (labels == _label(value)).any()):
            known = list(cells.unique())
            fix = fix if (fix := suggest(value, known)).startswith("Did") else f"It has {_some(known)}."
            raise InputError(f'{table.path}: no row that is kept has {name} "{value}". {fix}')
        table = table.only(labels.isin([_label(value) for value in wanted]))
    return table


def _is_given(cells: pd.Series) -> pd.Series:
    return ~cells.str.casefold().isin(MISSING)


def _is_text(cells: pd.Series) -> bool:
    return bool(cells[_is_given(cells)].drop_duplicates().str.contains(r"[^\W\d_]{2}|^[^\W\d_]").any())


def _mostly_dates(cells: pd.Series) -> bool:
    return bool(cells[_is_given(cells)].drop_duplicates().head(50).map(is_a_date).astype(float).mean() > 0.5)


def _by_column(table: Table, dates: list[str], label: str) -> pd.DataFrame:
    labels = table.cells.drop(columns=dates)
    is_named = (labels.map(plain) == plain(label)).any(axis=1)
    cells = table.cells[is_named] if is_named.any() else table.cells
    names = [name for name in labels if _is_text(cells[name]) and cells[name].is_unique]
    area = cells[names[0]] if names else "row " + cells.index.to_series().astype(str)
    row = pd.DataFrame(
        {"date": map(_as_date, dates)},
        [f"of headings, column {len(labels.columns) + i + 1}" for i in range(len(dates))],
    )
    days = read_dates(Table(table.path, row, {"date": "the date"}, {}), "date")
    long = pd.DataFrame(
        {
            "day": np.tile(days, len(cells)),
            "area": np.repeat(area.to_numpy(), len(dates)),
            "value": cells[dates].to_numpy().ravel(),
        },
        [f"{number}, under {date}" for number in cells.index for date in dates],
    )
    counts = Table(table.path, long[_is_given(long["value"])], {"value": "the count"}, {})
    return counts.cells.assign(value=counts.numbers("value", True, True))


def _by_row(table: Table, date_column: str | None) -> tuple[pd.DataFrame, str]:
    dated = _heading(table, date_column, "date_column") if date_column else _date_column(table)
    table = table.without_totals(dated)
    given = table.only(_is_given(table.cells[_VALUE]))
    if given.cells.empty:
        return pd.DataFrame(), ""
    rows = pd.DataFrame(
        {"day": read_dates(given, dated), "value": given.numbers(_VALUE, True, True)}, given.cells.index
    )
    others = given.cells.drop(columns=[dated, _VALUE])
    return rows.assign(area=_areas(table.path, rows["day"], others)), table.headings[_VALUE]


def _date_column(table: Table) -> str:
    others = [name for name in table.cells if name != _VALUE]
    found = [name for name in others if _mostly_dates(table.cells[name])]
    named = [name for name in found or others if plain(name) in _DATE_HEADINGS]
    if len(best := named or found) == 1:
        return str(best[0])
    problem = f"{' and '.join(best)} could each be the date" if best else "no column holds dates"
    raise InputError(f"{table.path}: {problem}. Set calibrate.date_column, and write dates like 2020-03-02.")


def _areas(path: Path, day: pd.Series, others: pd.DataFrame) -> pd.Series:
    """What tells the rows of one date apart, where many dates have several."""
    area, each = pd.Series("", day.index), day.value_counts()

    def repeats(labels: pd.Series) -> int:
        return int(pd.DataFrame({"day": day, "area": labels}).duplicated().sum())

    if (each > 1).mean() < 0.2:
        return area
    texts = [name for name in others if _is_text(others[name]) and others[name].nunique() <= len(day) / 2]
    dates = [name for name in others if _mostly_dates(others[name])]
    codes = [name for name in others if others[name].nunique() <= each.max() and not repeats(others[name])]
    for name in sorted(texts, key=lambda name: repeats(others[name])) + dates + codes:
        finer = (area + ", ").str.removeprefix(", ") + others[name]
        if repeats(finer) < repeats(area) and (name in texts or repeats(area) > len(day) / 10):
            if name in dates:
                raise InputError(
                    f"{path}: gives each date again for each {name}. Keep one with calibrate.filter."
                )
            area = finer
    return area
