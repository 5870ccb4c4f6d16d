"""The `[season]` table: transmissibility and temperature by the day."""

import datetime
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from epitown.core.errors import InputError
from epitown.core.jit import Array
from epitown.core.settings import Date, File, Number, Settings, Share
from epitown.inputs.dates import read_dates
from epitown.inputs.tables import plain, read_table

_YEAR_DAYS = 365.25
_USUAL_C = 20.0
_BELIEVABLE_C = (-60, 50)
_LONGEST_GAP_DAYS = 31
_HEADINGS = ("temperature", "temp", "celsius", "meantemperature", "tavg")
Celsius = Annotated[Number, Field(ge=-100, le=200)]


class Weather(NamedTuple):
    """By day."""

    factor: Array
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
        day, span = start.toordinal() + np.arange(days), self.zero_at_c - self.one_at_c
        if self.temperature or self.peak is None:
            celsius = self._read(day)
            return Weather(np.maximum((self.zero_at_c - celsius) / span, 0), celsius)
        wave = np.cos(2 * np.pi * (day - self.peak.toordinal()) / _YEAR_DAYS)
        factor = self.lowest + (1 - self.lowest) * (1 + wave) / 2
        return Weather(factor, self.zero_at_c - factor * span)

    def _read(self, days: Array) -> Array:
        """Days that are missing within the table are interpolated."""
        assert self.temperature
        wanted: dict[str, tuple[str, ...]] = {
            self.column or "temperature": (plain(self.column),) if self.column else _HEADINGS
        }
        dates: dict[str, tuple[str, ...]] = {"date": ("date", "day")}
        table = read_table(self.temperature, wanted if self.first_date else wanted | dates, dates)
        celsius = table.numbers(name := next(iter(wanted)), can_be_negative=True)
        if (wrong := (celsius < _BELIEVABLE_C[0]) | (celsius > _BELIEVABLE_C[1])).any():
            table.fail(wrong, name, "is no daily mean in °C. Convert it, or correct it.")
        if self.first_date is None:
            known = read_dates(table, "date")
        elif "date" in table.cells:
            raise InputError(f"{table.path}: has dates, so season.first_date has no effect. Remove it.")
        elif (skipped := np.flatnonzero(np.diff(table.cells.index) > 1)).size:
            raise InputError(
                f"{table.path}, row {table.cells.index[skipped[0]] + 1}: holds no temperature, so the days "
                "after it could be miscounted. Fill it in or remove it."
            )
        else:
            known = self.first_date.toordinal() + np.arange(len(celsius))
        order = np.argsort(known, kind="stable")
        if (twice := order[1:][np.diff(known[order]) == 0]).size:
            table.fail(np.arange(len(known)) == twice[0], "date", "comes twice. Keep one row for each day.")
        known, celsius = known[order], celsius[order]
        before, after = np.searchsorted(known, days, "right") - 1, np.searchsorted(known, days)
        is_unknown = (before < 0) | (after == len(known))
        is_unknown |= known.take(after, mode="clip") - known[before] > _LONGEST_GAP_DAYS
        if is_unknown.any():
            raise InputError(
                f"{table.path}: has no temperature for {datetime.date.fromordinal(days[is_unknown][0])}. "
                "Add the days that are simulated, or change start and days."
            )
        return np.asarray(np.interp(days, known, celsius))
