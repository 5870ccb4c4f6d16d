"""Tables from CSV, Excel or Parquet files, as people really save them."""

import contextlib
import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd
import pyarrow as pa

from epitown.core.errors import InputError
from epitown.core.jit import Array
from epitown.inputs.conventions import CONVENTIONS
from epitown.inputs.text import read_bytes, read_text

HEADER_WITHIN_ROWS = 30
_GROUPED = r"[1-9]\d{0,2}(?:%s\d{3})+"
_HEAD_COUNTS = ("people", "population", "persons", "residents", "households", "count", "number")
TOTALS = ("total", "all", "allages", "alldistricts", "sum", "grandtotal")
MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "-")
Rows = Iterable[Sequence[str]]


def plain(name: str) -> str:
    """A name without the case, spacing and punctuation that people vary."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


@dataclass(frozen=True)
class Table:
    """Cells as trimmed text, under the caller's names for the columns, indexed by row of the file."""

    path: Path
    cells: pd.DataFrame
    headings: dict[str, str]  # as the file has them
    others: dict[str, pd.Series]  # the columns not asked for, by heading

    def without_totals(self, column: str) -> "Table":
        return self.only(~self.cells[column].map(plain).isin(TOTALS))

    def renamed(self, old: str, new: str) -> "Table":
        return replace(
            self,
            cells=self.cells.rename(columns={old: new}),
            headings=self.headings | {new: self.headings[old]},
        )

    def only(self, kept: pd.Series) -> "Table":
        return replace(
            self, cells=self.cells[kept], others={name: one[kept] for name, one in self.others.items()}
        )

    def with_others(self) -> "Table":
        """With the columns that were not asked for too, under their own headings."""
        names = {name: name for name in self.others if name not in self.cells}
        cells = pd.concat(
            [self.cells, pd.DataFrame({name: self.others[name] for name in names}, self.cells.index)], axis=1
        )
        return Table(self.path, cells, self.headings | names, {})

    def fail(self, wrong: Array, column: str, problem: str) -> NoReturn:
        row = self.cells.index[np.flatnonzero(wrong)[0]]
        value = self.cells[column][row]
        raise InputError(
            f"{self.path}, row {row}: {self.headings[column]} "
            + (f'"{value}" {problem}' if value else "is empty. Fill it in.")
        )

    def parse(self, column: str, read: Callable[[str], float | None], problem: str) -> Array:
        """Reads each distinct cell once. None means that the cell is wrong."""
        codes, distinct = pd.factorize(self.cells[column])
        values = np.array([read(cell) for cell in distinct], float)[codes]
        if np.isnan(values).any():
            self.fail(np.isnan(values), column, problem)
        return np.asarray(values)

    def numbers(self, column: str, can_be_negative: bool = False, are_counts: bool = False) -> Array:
        """The column as a whole must show what its points and commas mean."""
        cells = {
            cell: re.sub(r"[\s'’%]", "", unicodedata.normalize("NFKC", cell)).replace("−", "-")
            for cell in self.cells[column].unique()
        }
        readings, sign = [], "[+-]" if can_be_negative else "[+]"
        for decimal, thousands in ((".", ","), (",", ".")):
            digits = rf"(?:\d+|{_GROUPED % re.escape(thousands)})"
            pattern = re.compile(
                rf"{sign}?(?:{digits}(?:\{decimal}\d*)?|\{decimal}\d+)(?:[eE][+-]?\d{{1,2}})?", re.ASCII
            )
            readings.append(
                {
                    cell: float(text.replace(thousands, "").replace(decimal, "."))
                    for cell, text in cells.items()
                    if pattern.fullmatch(text)
                }
            )
        best, other = sorted(readings, key=len, reverse=True)
        values = self.parse(
            column, best.get, f"is not a number{' of zero or more' * (not can_be_negative)}. Correct it."
        )
        if len(other) == len(best) and other != best:
            if mark := CONVENTIONS.get().decimal_mark:
                return self.parse(column, readings[".,".index(mark)].get, "")
            whole = [reading for reading in readings if all(value.is_integer() for value in reading.values())]
            if len(whole) == 1 and (are_counts or plain(self.headings[column]) in _HEAD_COUNTS):
                return self.parse(column, whole[0].get, "")
            doubtful = self.cells[column].map(best) != self.cells[column].map(other)
            self.fail(
                doubtful.to_numpy(),
                column,
                'could be thousands or a decimal. Set files.decimal_mark to "." or ",".',
            )
        return values


def read_table(
    path: Path, required: Mapping[str, Sequence[str]], optional: Mapping[str, Sequence[str]] | None = None
) -> Table:
    """Each wanted column is given with the headings it may have, in `plain` form."""
    wanted = {**required, **(optional or {})}
    for rows in ways_to_read(path):
        numbered = enumerate(rows, 1)
        for _, row in islice(numbered, HEADER_WITHIN_ROWS):
            headings = [plain(cell) for cell in row]
            found = {
                name: [i for i, h in enumerate(headings) if h in names] for name, names in wanted.items()
            }
            if all(found[name] for name in required):
                return gather(path, row, {name: at for name, at in found.items() if at}, numbered)
    names = " and ".join(f'"{name}"' for name in required)
    raise InputError(f"{path}: no row of headings has {names}. Put them in the first row.")


def gather(
    path: Path, header: Sequence[str], found: dict[str, list[int]], rows: Iterator[tuple[int, Sequence[str]]]
) -> Table:
    for name, positions in found.items():
        if len(positions) > 1:
            both = " and ".join(f'"{header[i].strip()}"' for i in positions)
            raise InputError(f"{path}: the columns {both} could each be {name}. Keep one.")
    used = [positions[0] for positions in found.values()]
    rest = {cell.strip(): i for i, cell in enumerate(header) if i not in used and cell.strip()}
    positions = [*used, *rest.values()]
    numbers, columns = [], [list[str]() for _ in positions]
    for number, row in rows:
        is_remark = row and row[0].startswith("#") and not "".join(row[1:]).strip()
        if is_remark or row == header or not "".join(row).strip():
            continue
        if "".join(row[len(header) :]).strip():
            raise InputError(
                f"{path}, row {number}: has more cells than there are headings. "
                "Quote any cell that holds the separator."
            )
        numbers.append(number)
        for column, i in zip(columns, positions, strict=True):
            column.append(row[i].strip() if i < len(row) else "")
    if not numbers:
        raise InputError(f"{path}: has headings but no rows. Add some.")
    others = {name: pd.Series(cells, numbers) for name, cells in zip(rest, columns[len(used) :], strict=True)}
    headings = {name: header[i].strip() for name, i in zip(found, used, strict=True)}
    return Table(path, pd.DataFrame(dict(zip(found, columns, strict=False)), index=numbers), headings, others)


def ways_to_read(path: Path) -> Iterator[Rows]:
    """The ways to see the file as rows: each sheet, or each separator."""
    data = read_bytes(path)
    try:
        if data.startswith(b"PK\x03\x04"):
            sheets = pd.read_excel(
                io.BytesIO(data),
                sheet_name=None,
                header=None,
                dtype=object,
                na_filter=False,
                engine="openpyxl",
            )
            frames = list(sheets.values())
        elif data.startswith(b"PAR1"):
            frames = [pd.read_parquet(io.BytesIO(data))]
        elif data.startswith(b"\xd0\xcf\x11\xe0"):
            raise ValueError("it is in the old Excel format")
        else:
            frames = []
    except (zipfile.BadZipFile, KeyError, ValueError, OSError, pa.ArrowException) as error:
        raise InputError(f"{path}: cannot be read as a table ({error}). Save it as CSV or .xlsx.") from None
    for frame in frames:
        yield _typed_rows(frame)
    if not frames:
        text = read_text(path)
        for separator in ",;\t|":
            yield _text_rows(path, text, separator)


def _text_rows(path: Path, text: str, separator: str) -> Rows:
    # The text holds no NUL, so one found inside a cell shows a quotation that swallowed the rest of the file.
    number = 0
    with contextlib.suppress(csv.Error):
        for row in csv.reader(io.StringIO(f"{text}\n\0"), delimiter=separator, skipinitialspace=True):
            if row == ["\0"]:
                return
            if row and row[-1].endswith("\0"):
                break
            number += 1
            yield row
    raise InputError(f"{path}, row {number + 1}: a cell never ends. Check its quotation marks.")


def typed_text(cell: object) -> str:
    """A cell of a format that knows numbers from text, as text that reads back as the same value."""
    if isinstance(cell, float) and not np.isnan(cell):
        # An exponent keeps a true 1.234 from looking like a number with a thousands separator.
        return str(int(cell)) if cell.is_integer() else f"{cell:.12e}"
    return "" if pd.isna(cell) is True else str(cell)


def _typed_rows(frame: pd.DataFrame) -> Rows:
    if frame.columns.dtype.kind != "i":
        yield [str(name) for name in frame.columns]
    for row in frame.itertuples(index=False):
        yield [typed_text(cell) for cell in row]
