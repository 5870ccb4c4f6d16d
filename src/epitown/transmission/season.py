"""The `[season]` table: transmissibility and temperature by the day."""

import datetime
from pathlib import Path
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from epitown.core.errors import InputError
from epitown.core.jit import Array
from epitown.core.settings import Date, File, Number, Settings, Share
from epitown.core.words import percent
from epitown.inputs.dates import read_dates
from epitown.inputs.tables import Table, plain, read_table

_YEAR_DAYS = 365.25
_USUAL_C = 20.0
_COLDEST_C = -60
_WARMEST_C = 50
_LONGEST_GAP_DAYS = 31
_HEADINGS = ("temperature", "temp", "celsius", "meantemperature", "tavg")
_DATE_HEADINGS: dict[str, tuple[str, ...]] = {"date": ("date", "day")}
Celsius = Annotated[Number, Field(ge=-100, le=200)]


class Weather(NamedTuple):
    """By day."""

    factor: Array
    celsius: Array


class _Temperatures(NamedTuple):
    path: Path
    dates: Array  # ordinals, rising
    celsius: Array


def steady(days: int) -> Weather:
    return Weather(np.ones(days), np.full(days, _USUAL_C))


class Season(Settings):
    """A factor on transmissibility, from daily temperatures or else a yearly cosine. `r0` holds at 1.

    The factor falls in a straight line as it gets warmer. Without a file, that line gives the temperature.
    """

    peak: Date | None = Field(None, description="A date, in any year, on which the curve is 1.")
    lowest: Share = Field(0.5, description="The curve half a year later.")
    temperature: File | None = Field(
        None,
        description="A table of daily means in °C, with `date` and `temperature`, in place of the curve.",
    )
    column: str | None = Field(None, description="Its column, if it has another heading.")
    first_date: Date | None = Field(
        None, description="The date of its first row, if it has no `date` column."
    )
    one_at_c: Celsius = Field(8.6, description="The temperature at which the factor is 1.")
    zero_at_c: Celsius = Field(45, description="The temperature at which it is 0.")

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.temperature is None and self.peak is None:
            raise ValueError("give peak for a yearly curve, or a temperature file.")
        if self.temperature is None and (self.column or self.first_date):
            raise ValueError("column and first_date have no effect without temperature. Remove them.")
        if self.temperature and self.lowest != Season.model_fields["lowest"].default:
            raise ValueError("lowest has no effect beside temperature. Remove it, or change zero_at_c.")
        if self.zero_at_c < self.one_at_c + 1:
            raise ValueError("zero_at_c must be at least a degree above one_at_c. Raise it.")
        return self

    def weather(self, start: datetime.date, days: int) -> Weather:
        dates = start.toordinal() + np.arange(days)
        span_c = self.zero_at_c - self.one_at_c
        if self.temperature or self.peak is None:
            celsius = _interpolated(self._read_temperatures(), dates)
            return Weather(np.maximum((self.zero_at_c - celsius) / span_c, 0), celsius)
        wave = np.cos(2 * np.pi * (dates - self.peak.toordinal()) / _YEAR_DAYS)
        factor = self.lowest + (1 - self.lowest) * (1 + wave) / 2
        return Weather(factor, self.zero_at_c - factor * span_c)

    def assumptions(self) -> list[str]:
        """Sentences for the report."""
        if self.temperature:
            return [f"Transmission is scaled each day by the temperature in {self.temperature.name}."]
        return [
            f"Transmission is at its full strength at the season’s peak, and at {percent(self.lowest)} half "
            "a year later."
        ]

    def _read_temperatures(self) -> _Temperatures:
        assert self.temperature
        column = self.column or "temperature"
        headings = {column: (plain(self.column),) if self.column else _HEADINGS}
        required = headings if self.first_date else headings | _DATE_HEADINGS
        table = read_table(self.temperature, required, _DATE_HEADINGS)
        celsius = table.numbers(column, can_be_negative=True)
        is_unbelievable = (celsius < _COLDEST_C) | (celsius > _WARMEST_C)
        if is_unbelievable.any():
            table.fail(is_unbelievable, column, "is no daily mean in °C. Convert it, or correct it.")
        dates = read_dates(table, "date") if self.first_date is None else _dates_from(self.first_date, table)
        order = np.argsort(dates, kind="stable")
        repeated_rows = order[1:][np.diff(dates[order]) == 0]
        if repeated_rows.size:
            is_repeated = np.arange(len(dates)) == repeated_rows[0]
            table.fail(is_repeated, "date", "comes twice. Keep one row for each day.")
        return _Temperatures(table.path, dates[order], celsius[order])


def _dates_from(first_date: datetime.date, table: Table) -> Array:
    """The ordinals of a table that has a row for each day, and no dates."""
    if "date" in table.cells:
        raise InputError(f"{table.path}: has dates, so season.first_date has no effect. Remove it.")
    before_gaps = np.flatnonzero(np.diff(table.cells.index) > 1)
    if before_gaps.size:
        raise InputError(
            f"{table.path}, row {table.cells.index[before_gaps[0]] + 1}: holds no temperature, so the days "
            "after it could be miscounted. Fill it in or remove it."
        )
    return first_date.toordinal() + np.arange(len(table.cells))


def _interpolated(known: _Temperatures, dates: Array) -> Array:
    """The temperature on each date. Short gaps within the table are bridged."""
    before = np.searchsorted(known.dates, dates, "right") - 1
    after = np.searchsorted(known.dates, dates)
    is_unknown = (before < 0) | (after == len(known.dates))
    is_unknown |= known.dates.take(after, mode="clip") - known.dates[before] > _LONGEST_GAP_DAYS
    if is_unknown.any():
        raise InputError(
            f"{known.path}: has no temperature for {datetime.date.fromordinal(dates[is_unknown][0])}. "
            "Add the days that are simulated, or change start and days."
        )
    return np.asarray(np.interp(dates, known.dates, known.celsius))
