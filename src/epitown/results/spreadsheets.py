"""Tables as CSV files, which people open in spreadsheets."""

import csv
import hashlib
import io
from pathlib import Path
from typing import Any

import pandas as pd

from epitown.core.errors import InputError
from epitown.core.files import replacing
from epitown.results.folder import MANIFEST

_REMEDY = "Copy the whole folder, or run the scenario again."
# The start of any text that a spreadsheet would run as a formula, or whose apostrophe it would swallow.
_FORMULA = r"(?=\s*[=+\-@]|[\t\r]|')"


def as_csv(table: pd.DataFrame, form: str) -> str:
    """The table as text that is safe to open in a spreadsheet. `form` is the format of its floats."""
    # A leading apostrophe keeps a spreadsheet from running text as a formula.
    escaped = {
        name: table[name].str.replace(f"^{_FORMULA}", "'", regex=True) for name in _text_columns(table)
    }
    text: str = table.assign(**escaped).to_csv(index=False, float_format=form, lineterminator="\n")
    # Excel only reads letters beyond ASCII rightly after a byte-order mark.
    return text if text.isascii() else f"\ufeff{text}"


def write_table(table: pd.DataFrame, path: Path, form: str = "%.2f") -> None:
    """Writes a CSV file. A link of that name is replaced, and not followed."""
    with replacing(path) as scratch:
        scratch.write_text(as_csv(table, form), encoding="utf-8")


def write_exactly(table: pd.DataFrame, path: Path) -> dict[str, Any]:
    """Writes a CSV file, and returns the record that `read_written` needs to give the same table back."""
    write_table(table, path, "%.10g")
    return {
        "sha256": _checksum(path.read_text(encoding="utf-8-sig")),
        "texts": _text_columns(table),
        "dates": [name for name, column in table.items() if pd.api.types.is_datetime64_dtype(column)],
    }


def read_written(path: Path, record: dict[str, Any]) -> pd.DataFrame:
    """Reads what `write_exactly` wrote, unless the file has changed since."""
    try:
        text = path.read_text(encoding="utf-8-sig")
    except (OSError, ValueError):
        text = ""
    if _checksum(text) != record["sha256"]:
        raise InputError(f"{path}: is missing, or has changed since it was written. {_REMEDY}")
    headings = next(csv.reader(io.StringIO(text)), [])
    for name in (*record["texts"], *record["dates"]):
        if name not in headings:
            raise InputError(f'{path}: lacks the column "{name}" that {MANIFEST} lists for it. {_REMEDY}')
    table = pd.read_csv(
        io.StringIO(text),
        dtype=dict.fromkeys(record["texts"], str),
        parse_dates=record["dates"],
        keep_default_na=False,
        na_values=[""],
    )
    unescaped = {name: table[name].str.replace(f"^'{_FORMULA}", "", regex=True) for name in record["texts"]}
    return table.assign(**unescaped)


def _text_columns(table: pd.DataFrame) -> list[str]:
    return [name for name, column in table.items() if pd.api.types.is_string_dtype(column)]


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
