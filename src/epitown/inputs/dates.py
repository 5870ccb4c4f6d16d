"""A column of dates, in the usual spellings."""

import datetime
import re

import numpy as np
import pandas as pd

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


def is_a_date(cell: str) -> bool:
    """Returns whether a cell is a date. A spreadsheet's number for a day is not, as it could be a count."""
    is_number = re.fullmatch(r"\d{5}(\.0*)?", cell)
    return not is_number and any(_ordinal(cell, is_day_first) for is_day_first in (True, False))


def read_dates(table: Table, column: str) -> Array:
    """Reads a column of dates as `date.toordinal` gives them.

    Unless `files.date_order` is set, the column as a whole must show whether the day or the month is first.
    """
    cells = table.cells[column]
    problem = "is not a date, or not written like the others. Write it like 2020-03-02."
    if order := CONVENTIONS.get().date_order:
        reading = _ordinals(cells, is_day_first=order == "day-month")
        return table.parse(column, reading.get, problem).astype(np.int64)

    readings = [_ordinals(cells, is_day_first=True), _ordinals(cells, is_day_first=False)]
    best, other = sorted(readings, key=len, reverse=True)
    days = table.parse(column, best.get, problem)
    if len(other) == len(best) and other != best:
        table.fail(
            (cells.map(best) != cells.map(other)).to_numpy(),
            column,
            'could have the day or the month first. Set files.date_order to "day-month" or "month-day".',
        )
    return days.astype(np.int64)


def _ordinals(cells: pd.Series, is_day_first: bool) -> dict[str, int]:
    """Returns the day for each distinct cell that is a date in this order."""
    days = {cell: _ordinal(cell, is_day_first) for cell in cells.unique()}
    return {cell: day for cell, day in days.items() if day is not None}


def _ordinal(cell: str, is_day_first: bool) -> int | None:
    text = _WEEKDAY.sub("", _TIME.sub("", cell).casefold())
    if re.fullmatch(r"[2-6]\d{4}(\.0*)?", text):  # a spreadsheet's own number for a day
        return _EXCEL_ZERO + int(float(text))
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)  # as in "2nd"
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)  # as in "20200302"
    parts = re.findall(r"\d+|[a-z]+", text)
    words = [i for i, part in enumerate(parts) if part.isalpha()]
    if len(parts) != 3 or words not in ([], [0], [1]):
        return None
    if words:  # the month has a name, which shows the order
        month_position = words[0]
        month_number = _month_number(parts[month_position])
        if month_number is None:
            return None
        parts[month_position] = str(month_number)
        is_day_first = month_position == 1

    if len(parts[0]) == 4:
        year, month, day = parts
    elif is_day_first:
        day, month, year = parts
    else:
        month, day, year = parts
    if len(year) not in (2, 4):
        return None
    century = 2000 if len(year) == 2 else 0
    try:
        return datetime.date(century + int(year), int(month), int(day)).toordinal()
    except (ValueError, OverflowError):
        return None


def _month_number(word: str) -> int | None:
    """Reads a month's English name, or its first three letters or more."""
    if len(word) < 3:
        return None
    return next((number for number, name in enumerate(_MONTHS, 1) if name.startswith(word)), None)
