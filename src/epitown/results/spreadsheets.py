"""Tables as CSV files, which people open in spreadsheets."""

import hashlib
import io
from pathlib import Path
from typing import Any

import pandas as pd

from epitown.core.errors import InputError

_FORMULA = r"(?=\s*[=+\-@]|[\t\r]|')"


def as_csv(table: pd.DataFrame, form: str) -> str:
    # A leading apostrophe keeps a spreadsheet from running text as a formula.
    texts = {
        name: column.str.replace(f"^{_FORMULA}", "'", regex=True)
        for name, column in table.items()
        if pd.api.types.is_string_dtype(column)
    }
    text: str = table.assign(**texts).to_csv(index=False, float_format=form, lineterminator="\n")
    # Excel only reads letters beyond ASCII rightly after a byte-order mark.
    return text if text.isascii() else f"\ufeff{text}"


def write_table(table: pd.DataFrame, path: Path, form: str = "%.2f") -> None:
    path.write_text(as_csv(table, form), encoding="utf-8")


def write_exactly(table: pd.DataFrame, path: Path) -> dict[str, Any]:
    """Returns what `read_written` needs to give the same table back."""
    write_table(table, path, "%.10g")
    return {
        "sha256": _checksum(path.read_text(encoding="utf-8-sig")),
        "texts": [name for name, column in table.items() if pd.api.types.is_string_dtype(column)],
        "dates": [name for name, column in table.items() if pd.api.types.is_datetime64_dtype(column)],
    }


def read_written(path: Path, record: dict[str, Any]) -> pd.DataFrame:
    try:
        text = path.read_text(encoding="utf-8-sig")
    except (OSError, ValueError):
        text = ""
    if _checksum(text) != record["sha256"]:
        raise InputError(
            f"{path}: is missing, or has changed since it was written. Copy the whole folder, or run the "
            "scenario again."
        )
    table = pd.read_csv(
        io.StringIO(text),
        dtype=dict.fromkeys(record["texts"], str),
        parse_dates=record["dates"],
        keep_default_na=False,
        na_values=[""],
    )
    return table.assign(
        **{name: table[name].str.replace(f"^'{_FORMULA}", "", regex=True) for name in record["texts"]}
    )


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
