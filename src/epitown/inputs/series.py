"""Counts by date, from a table as it is published: a row for each date, or a column."""

import difflib
import re
from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from epitown.core.errors import InputError, suggest
from epitown.inputs.dates import is_a_date, read_dates
from epitown.inputs.strata import is_given, is_text, listed, mostly_dates, stratify
from epitown.inputs.tables import HEADER_WITHIN_ROWS, Table, plain, table_under, ways_to_read

Filter = Mapping[str, list[str]]
_VALUE = "\0value"  # our name for the column of counts, which no file's heading can have
_LEAST_DATES = 3
_DATE_HEADINGS = ("date", "day", "fecha", "data", "datum")


class Series(NamedTuple):
    """A time series of counts, possibly for several strata."""

    rows: pd.DataFrame  # `day` as an ordinal, `area` and `value`; oldest first
    heading: str  # of the counts, if the file gives them one
    source: str  # for messages
    warnings: list[str]


def read_series(path: Path, column: str, date_column: str | None, keep: Filter) -> Series:
    """Reads the counts that `column` names, from the rows that have the values in `keep`.

    In a long table, with a row for each date, `column` is a heading. In a wide table, with a column for each
    date, it is a label of some rows, or only a name for all of them.
    """
    table, date_headings = _read_table(path, column)
    table = _filtered(table, keep)
    if date_headings:
        table, source = _rows_with_label(table, date_headings, column)
        rows, labels = _from_wide(table, date_headings)
        heading = ""
    else:
        rows, labels = _from_long(table, date_column)
        heading = table.headings[_VALUE]
        source = heading
    if rows.empty:
        raise InputError(f'{path}: has no counts of "{column}" in the rows that are kept. Check the filter.')

    rows, stratified_by = stratify(path, rows, labels)
    areas = list(rows["area"].unique())
    warnings = []
    if len(areas) > 1 and not set(map(plain, stratified_by)) <= set(map(plain, keep)):
        warnings.append(
            f"{path.name}: the rows of {listed(areas)} are added up. To keep only some, set calibrate.filter."
        )
    return Series(_oldest_first(rows), heading, f"{source} in {path.name}", warnings)


def _oldest_first(rows: pd.DataFrame) -> pd.DataFrame:
    """A file that has its newest date first is reversed, so that a date's revisions stay in their order."""
    steps = np.diff(rows["day"])
    if (steps < 0).sum() > (steps > 0).sum():
        rows = rows[::-1]
    return rows.sort_values("day", kind="stable")


def _as_date(heading: str) -> str:
    return re.sub(r"^X(?=\d)", "", heading.strip())  # as R writes a heading that starts with a digit


def _read_table(path: Path, column: str) -> tuple[Table, list[str]]:
    """Returns the table with all its columns, and for a wide table the headings that are dates."""
    likeliest_header: list[str] = []
    for rows in ways_to_read(path):
        numbered = enumerate(rows, 1)
        for _, row in islice(numbered, HEADER_WITHIN_ROWS):
            cells = [cell.strip() for cell in row if cell.strip()]
            dates = [cell for cell in cells if is_a_date(_as_date(cell))]
            if len(set(dates)) >= _LEAST_DATES:
                return table_under(path, row, {}, numbered).with_others(), list(dict.fromkeys(dates))
            if dates:
                continue
            exact = [i for i, cell in enumerate(row) if cell.strip() == column]
            positions = exact or [i for i, cell in enumerate(row) if plain(cell) == plain(column)]
            if positions and len(cells) > 1:
                table = table_under(path, row, {column: positions}, numbered)
                return table.with_others().renamed(column, _VALUE), []
            if len(cells) > len(likeliest_header):
                likeliest_header = cells
    fix = (
        suggest(column, likeliest_header)
        if len(likeliest_header) > 1
        else "Put the headings in the first row."
    )
    raise InputError(f'{path}: has no column "{column}", and no column for each date. {fix}')


def _heading(table: Table, name: str, key: str) -> str:
    """Returns the heading that a key of `[calibrate]` names, whatever its case and punctuation."""
    headings = [heading for heading in table.cells if heading != _VALUE]
    if name in headings:
        return name
    for heading in headings:
        if plain(heading) == plain(name):
            return str(heading)
    fix = suggest(name, [heading for heading in headings if not is_a_date(_as_date(heading))])
    raise InputError(f'{table.path}: has no column "{name}", which calibrate.{key} names. {fix}')


def _comparable(cell: str) -> str:
    """Undoes what spreadsheets do to a code, which is to drop its leading zeros or add decimals."""
    return str(int(float(cell))) if re.fullmatch(r"\d{1,15}(\.0*)?", cell.strip()) else plain(cell)


def _filtered(table: Table, keep: Filter) -> Table:
    for name, values in keep.items():
        cells = table.cells[_heading(table, name, "filter")]
        labels = list(cells.unique())
        kept = [label for value in values for label in _matching_labels(table.path, name, value, labels)]
        table = table.only(cells.isin(kept))
    return table


def _matching_labels(path: Path, heading: str, value: str, labels: list[str]) -> list[str]:
    """Returns the labels of a column that a filter's value means."""
    alike = (
        [value]
        if value in labels
        else [label for label in labels if _comparable(label) == _comparable(value)]
    )
    # Punctuation is ignored, but "<65" and "65+" must not pass for each other.
    signs = {re.sub(r"[^<>+≤≥]", "", label) for label in (value, *alike)}
    if not alike or len(signs) > 1:
        suggestion = suggest(value, labels)
        fix = suggestion if suggestion.startswith("Did") else f"It has {listed(labels)}."
        raise InputError(f'{path}: no row that is kept has {heading} "{value}". {fix}')
    return [label for label in labels if label.casefold() == value.casefold()] or alike


def _rows_with_label(table: Table, date_headings: list[str], label: str) -> tuple[Table, str]:
    """Returns the rows with that label, or all if it is only a name for the series; and which, in words."""
    labels = table.cells.drop(columns=date_headings)
    has_label = (labels.map(plain) == plain(label)).any(axis=1)
    if has_label.any():
        return table.only(has_label), label
    if len(labels) > 1:
        for cell in pd.unique(labels.to_numpy().ravel()):
            if _could_be_misspelt(plain(label), plain(cell)) and not (labels == cell).any(axis=1).all():
                raise InputError(f'{table.path}: no row has the label "{label}". Did you mean "{cell}"?')
    return table, "the rows"


def _could_be_misspelt(word: str, other: str) -> bool:
    is_part = min(len(word), len(other)) > 3 and (word in other or other in word)
    has_same_letters = sorted(word) == sorted(other)
    return is_part or has_same_letters or bool(difflib.get_close_matches(word, [other], cutoff=0.8))


def _from_wide(table: Table, date_headings: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Returns a row of `day` and `value` for each count in a wide table, and the labels of each."""
    cells = table.cells
    labels = cells.drop(columns=date_headings)
    # These tables' indexes are worded so that an error's "row ..." says where the cell is in the file.
    columns = [f"of headings, column {len(labels.columns) + i + 1}" for i in range(len(date_headings))]
    dates = pd.DataFrame({"date": map(_as_date, date_headings)}, index=columns)
    days = read_dates(Table(table.path, dates, {"date": "the date"}, {}), "date")
    long = pd.DataFrame(
        {"day": np.tile(days, len(cells)), "value": cells[date_headings].to_numpy().ravel()},
        index=[f"{number}, under {date}" for number in cells.index for date in date_headings],
    )
    has_count = is_given(long["value"])
    counts = Table(table.path, long[has_count], {"value": "the count"}, {})
    values = (
        counts.numbers("value", can_be_negative=True, are_counts=True) if has_count.any() else np.empty(0)
    )

    labels = labels.loc[:, [is_text(column) for _, column in labels.items()]]
    if labels.columns.empty or labels.duplicated().any():
        labels = labels.assign(row="row " + cells.index.astype(str))
    labels = labels.loc[cells.index.repeat(len(date_headings))].set_axis(long.index)
    return counts.cells.assign(value=values), labels[has_count]


def _from_long(table: Table, date_column: str | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Returns a row of `day` and `value` for each count in a long table, and the labels of each."""
    date_heading = _heading(table, date_column, "date_column") if date_column else _find_date_column(table)
    table = table.without_totals(date_heading)
    table = table.only(is_given(table.cells[_VALUE]))
    if table.cells.empty:
        return table.cells, table.cells
    days = read_dates(table, date_heading)
    values = table.numbers(_VALUE, can_be_negative=True, are_counts=True)
    rows = pd.DataFrame({"day": days, "value": values}, index=table.cells.index)
    return rows, table.cells.drop(columns=[date_heading, _VALUE])


def _find_date_column(table: Table) -> str:
    headings = [heading for heading in table.cells if heading != _VALUE]
    holding_dates = [heading for heading in headings if mostly_dates(table.cells[heading])]
    called_date = [heading for heading in holding_dates or headings if plain(heading) in _DATE_HEADINGS]
    candidates = called_date or holding_dates
    if len(candidates) == 1:
        return str(candidates[0])
    problem = f"{' and '.join(candidates)} could each be the date" if candidates else "no column holds dates"
    raise InputError(f"{table.path}: {problem}. Set calibrate.date_column, and write dates like 2020-03-02.")
