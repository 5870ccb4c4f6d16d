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
from epitown.inputs.strata import in_areas, is_given, is_text, listed, mostly_dates
from epitown.inputs.tables import HEADER_WITHIN_ROWS, Table, gather, plain, ways_to_read

Filter = Mapping[str, list[str]]
_VALUE, _LEAST_DATES = "\0value", 3
_DATE_HEADINGS = ("date", "day", "fecha", "data", "datum")


class Series(NamedTuple):
    rows: pd.DataFrame  # `day` as an ordinal, `area` and `value`; oldest first
    heading: str  # of the counts, if the file gives them one
    source: str
    warnings: list[str]


def read_series(path: Path, column: str, date_column: str | None, keep: Filter) -> Series:
    table, dates = _table(path, column)
    table = _filtered(table, keep)
    if dates:
        table, source = _labelled(table, dates, column)
        rows, labels = _by_column(table, dates)
    else:
        source = table.headings[_VALUE]
        rows, labels = _by_row(table, date_column)
    if rows.empty:
        raise InputError(f'{path}: has no counts of "{column}" in the rows that are kept. Check the filter.')
    rows, parted_by = in_areas(path, rows, labels)
    warnings, areas = [], list(rows["area"].unique())
    if len(areas) > 1 and not set(map(plain, parted_by)) <= set(map(plain, keep)):
        warnings.append(
            f"{path.name}: the rows of {listed(areas)} are added up. To keep only some, set calibrate.filter."
        )
    steps = np.diff(rows["day"])
    is_newest_first = (steps < 0).sum() > (steps > 0).sum()
    rows = rows[:: -1 if is_newest_first else 1].sort_values("day", kind="stable")
    return Series(rows, "" if dates else source, f"{source} in {path.name}", warnings)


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
        cells, kept = table.cells[_heading(table, name, "filter")], list[str]()
        known = list(cells.unique())
        for value in wanted:
            alike = [value] if value in known else [one for one in known if _label(one) == _label(value)]
            if not alike or len({re.sub(r"[^<>+≤≥]", "", one) for one in (value, *alike)}) > 1:
                fix = fix if (fix := suggest(value, known)).startswith("Did") else f"It has {listed(known)}."
                raise InputError(f'{table.path}: no row that is kept has {name} "{value}". {fix}')
            kept += [one for one in known if one.casefold() == value.casefold()] or alike
        table = table.only(cells.isin(kept))
    return table


def _labelled(table: Table, dates: list[str], label: str) -> tuple[Table, str]:
    """The rows with that label, or all of them if it is only a name for the series; and which, in words."""
    labels = table.cells.drop(columns=dates)
    if (is_named := (labels.map(plain) == plain(label)).any(axis=1)).any():
        return table.only(is_named), label
    own = plain(label)
    for cell in pd.unique(labels.to_numpy().ravel()) if len(labels) > 1 else ():
        is_part = min(len(own), len(other := plain(cell))) > 3 and (own in other or other in own)
        if (
            is_part or sorted(own) == sorted(other) or difflib.get_close_matches(own, [other], cutoff=0.8)
        ) and not (labels == cell).any(axis=1).all():
            raise InputError(f'{table.path}: no row has the label "{label}". Did you mean "{cell}"?')
    return table, "the rows"


def _by_column(table: Table, dates: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each count, and the labels of each."""
    cells, labels = table.cells, table.cells.drop(columns=dates)
    places = [f"of headings, column {len(labels.columns) + i + 1}" for i in range(len(dates))]
    headings = Table(
        table.path, pd.DataFrame({"date": map(_as_date, dates)}, places), {"date": "the date"}, {}
    )
    long = pd.DataFrame(
        {"day": np.tile(read_dates(headings, "date"), len(cells)), "value": cells[dates].to_numpy().ravel()},
        [f"{number}, under {date}" for number in cells.index for date in dates],
    )
    labels = labels.loc[:, [is_text(column) for _, column in labels.items()]]
    if labels.columns.empty or labels.duplicated().any():
        labels = labels.assign(row="row " + cells.index.astype(str))
    has_count = is_given(long["value"])
    counts = Table(table.path, long[has_count], {"value": "the count"}, {})
    labels = labels.loc[cells.index.repeat(len(dates))].set_axis(long.index)[has_count]
    return counts.cells.assign(value=counts.numbers("value", True, True) if has_count.any() else []), labels


def _by_row(table: Table, date_column: str | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    dated = _heading(table, date_column, "date_column") if date_column else _date_column(table)
    table = table.without_totals(dated)
    given = table.only(is_given(table.cells[_VALUE]))
    if given.cells.empty:
        return given.cells, given.cells
    rows = {"day": read_dates(given, dated), "value": given.numbers(_VALUE, True, True)}
    return pd.DataFrame(rows, given.cells.index), given.cells.drop(columns=[dated, _VALUE])


def _date_column(table: Table) -> str:
    others = [name for name in table.cells if name != _VALUE]
    found = [name for name in others if mostly_dates(table.cells[name])]
    named = [name for name in found or others if plain(name) in _DATE_HEADINGS]
    if len(best := named or found) == 1:
        return str(best[0])
    problem = f"{' and '.join(best)} could each be the date" if best else "no column holds dates"
    raise InputError(f"{table.path}: {problem}. Set calibrate.date_column, and write dates like 2020-03-02.")
