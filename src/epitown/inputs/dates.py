"""A column of dates, in the usual spellings."""

import datetime
import re

import numpy as np

from epitown.core.jit import Array
from epitown.inputs.conventions import CONVENTIONS
from epitown.inputs.tables import Table

_TIME = re.compile(
    r"[T\s,]+\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*([AP]M)?\s*(Z|UTC|[+-]\d\d:?(\d\d)?)?$", re.IGNORECASE
)
_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_EXCEL_ZERO = datetime.date(1899, 12, 30).toordinal()


def _ordinal(cell: str, is_day_first: bool) -> int | None:
    text = _WEEKDAY.sub("", _TIME.sub("", cell).casefold())
    if re.fullmatch(r"[2-6]\d{4}(\.0*)?", text):  # a spreadsheet's own number for a day
        return _EXCEL_ZERO + int(float(text))
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    parts = re.findall(r"\d+|[a-z]+", text)
    named = [i for i, part in enumerate(parts) if part.isalpha()]
    if len(parts) != 3 or named not in ([], [0], [1]):
        return None
    if named:
        word, is_day_first = parts[named[0]], named == [1]
        parts[named[0]] = str(
            next((i for i, name in enumerate(_MONTHS, 1) if name.startswith(word) and len(word) > 2), 0)
        )
    year, month, day = (
        parts if len(parts[0]) == 4 else (parts[2], parts[is_day_first], parts[not is_day_first])
    )
    if len(year) not in (2, 4):
        return None
    try:
        return datetime.date(int(year) + 2000 * (len(year) == 2), int(month), int(day)).toordinal()
    except (ValueError, OverflowError):
        return None


def is_a_date(cell: str) -> bool:
    """A bare number of a spreadsheet's days could as well be a count, and so is none."""
    is_number = re.fullmatch(r"\d{5}(\.0*)?", cell)
    return not is_number and any(_ordinal(cell, is_day_first) for is_day_first in (True, False))


def read_dates(table: Table, column: str) -> Array:
    """Days as `date.toordinal` gives them. The column as a whole must show if the day comes first."""
    cells, order = table.cells[column], CONVENTIONS.get().date_order
    readings = [
        {cell: day for cell in cells.unique() if (day := _ordinal(cell, is_day_first)) is not None}
        for is_day_first in ((True, False) if order is None else (order == "day-month",))
    ]
    best, other = max(readings, key=len), min(readings[::-1], key=len)
    days = table.parse(
        column, best.get, "is not a date, or not written like the others. Write it like 2020-03-02."
    )
    if len(other) == len(best) and other != best:
        table.fail(
            (cells.map(best) != cells.map(other)).to_numpy(),
            column,
            'could have the day or the month first. Set files.date_order to "day-month" or "month-day".',
        )
    return days.astype(np.int64)
