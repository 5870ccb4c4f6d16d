"""Numbers and dates as people read them."""

import datetime
import math


def number(value: float) -> str:
    """A number to at most three significant figures. More would claim a precision that no model has."""
    if math.isnan(value):
        return "–"
    size = abs(value)
    if size >= 999_500:
        text = _millions(size)
    elif size >= 9.95:
        digits = min(2 - int(math.log10(size)), 0)
        text = f"{round(size, digits):,.0f}"
    else:
        text = f"{size:.1f}".removesuffix(".0")
    return f"−{text}" if value < 0 and text != "0" else text


def _millions(size: float) -> str:
    if size < 1e7:
        decimals = 2
    elif size < 1e8:
        decimals = 1
    else:
        decimals = 0
    return f"{size / 1e6:,.{decimals}f} million"


def signed(value: float) -> str:
    """A number as `number` writes it, with a plus sign if it is positive."""
    text = number(value)
    return f"+{text}" if value > 0 and text != "0" else text


def span(low: str, high: str) -> str:
    """A range such as "3 to 5", or nothing where both ends read the same."""
    return "" if low == high else f"{low} to {high}"


def percent(share: float) -> str:
    """A share as a percentage. Only exactly 0 and 1 are written as 0% and 100%."""
    if 0.99 < share < 1:
        return "over 99%"
    if 0 < share < 0.00001:
        return "under 0.001%"
    if share < 0.1:
        two_figures = float(f"{100 * share:.2g}")
        return f"{two_figures:g}%"
    return f"{round(100 * share):g}%"


def date(day: datetime.date) -> str:
    """A date such as "2 Mar 2020"."""
    return f"{day.day} {day:%b %Y}"


def counted(count: float, noun: str) -> str:
    """A count with its noun, such as "1 day" or "3 days"."""
    text = number(count)
    return f"{text} {noun}" if text == "1" else f"{text} {noun}s"
