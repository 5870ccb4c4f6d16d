"""The `[outbreak]` table: how infection gets into the town."""

import datetime
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from epitown.core.errors import InputError
from epitown.core.jit import Array
from epitown.core.settings import Amount, ByAge, Count, Date, File, Settings, Share, Whole, for_each_age
from epitown.disease.settings import ORIGINAL
from epitown.inputs.dates import read_dates
from epitown.inputs.tables import read_table


class Imports(Settings):
    """Residents, drawn at random, who are newly infected from elsewhere as a day begins."""

    per_day: Amount | None = Field(None, le=10**7, description="How many. A fraction is rounded at random.")
    from_day: Whole | None = Field(None, description="The first day. If unset, day 0.")
    for_days: Count | None = Field(None, description="The number of days. If unset, to the end.")
    file: File | None = Field(None, description="In place of those, a table with `date` and `cases`.")
    variant: str = Field(ORIGINAL, description="The strain.")

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.per_day is None) == (self.file is None):
            raise ValueError("give either per_day or file, and not both.")
        if self.file and (self.from_day is not None or self.for_days):
            raise ValueError("from_day and for_days have no effect beside a file. Remove them.")
        return self

    def by_day(self, start: datetime.date, days: int) -> Array:
        if self.file is None:
            day, first = np.arange(days), self.from_day or 0
            return np.where(
                (day >= first) & (day < first + (self.for_days or days)), self.per_day or 0.0, 0.0
            )
        table = read_table(
            self.file, {"date": ("date", "day"), "cases": ("cases", "imports", "imported", "count")}
        )
        table = table.without_totals("date")
        day, cases = read_dates(table, "date") - start.toordinal(), table.numbers("cases")
        within = (day >= 0) & (day < days)
        if not within.any():
            raise InputError(
                f"{self.file}: none of its dates falls in the {days} days from {start}. Check start."
            )
        return np.bincount(day[within], cases[within], days)


class Outbreak(Settings):
    """How it starts, and what comes in later."""

    infected: Whole = Field(10, description="People, drawn at random, who are newly infected as it starts.")
    day: Whole | None = Field(None, description="The day on which it starts. If unset, day 0.")
    date: Date | None = Field(None, description="The same as a date.")
    hour: Whole = Field(0, le=23, description="The hour of that day.")
    ongoing: Whole = Field(0, description="People who are part of the way through an infection by then.")
    immune: ByAge[Share] = Field(
        [(0, 0)], description="Share of the others who have just recovered from the original."
    )
    variant: str = Field(ORIGINAL, description="The strain of `infected` and `ongoing`.")
    reported: bool = Field(False, description="Whether those count as having tested positive at once.")
    imports: list[Imports] = Field([], description="Cases that arrive later.")
    outside_per_hour: Share = Field(
        0, description="Hazard of catching the original in a place outside the town."
    )

    @model_validator(mode="after")
    def _has_one_start(self) -> Self:
        if self.day is not None and self.date is not None:
            raise ValueError("give day or date, and not both.")
        return self

    def first_day(self, start: datetime.date) -> int:
        return (self.date - start).days if self.date else self.day or 0

    def variants(self) -> list[str]:
        """Those that take part, besides the original."""
        named = (self.variant, *(one.variant for one in self.imports))
        return [name for name in dict.fromkeys(named) if name != ORIGINAL]

    def laid_out(self, start: datetime.date, days: int) -> "InitialConditions":
        codes = [ORIGINAL, *self.variants()]
        imports = [(codes.index(one.variant), one.by_day(start, days)) for one in self.imports]
        immune = for_each_age(self.immune) if any(share for _, share in self.immune) else None
        return InitialConditions(
            self.infected,
            self.ongoing,
            immune,
            codes.index(self.variant),
            self.reported,
            imports,
            self.outside_per_hour,
            24 * self.first_day(start) + self.hour,
        )


class InitialConditions(NamedTuple):
    """The same with its files read and its variants numbered."""

    infected: int
    ongoing: int = 0
    immune: Array | None = None  # by age
    variant: int = 0
    reported: bool = False
    imports: Sequence[tuple[int, Array]] = ()  # a variant, and cases by day
    outside_per_hour: float = 0.0
    hour: int = 0  # since day 0 began
