"""Observed series as the weekly figures that a simulation is compared with."""

import datetime
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from epitown.analysis.calibration.counts import WEEK, Counts, read_counts
from epitown.core.errors import SettingError
from epitown.core.jit import Array
from epitown.core.words import date
from epitown.scenario.analyses import Calibration
from epitown.scenario.schema import Scenario

_SHORTEST_WEEK_DAYS = 5
_TOO_SOON_FOR_BACKLOG_DAYS = 28  # an outbreak that began at the start could not have built one up yet


class Weeks(NamedTuple):
    """Stretches of about a week, oldest first, each with a total or a mean level."""

    day_weights: Array  # by week and day of the study; times a daily series, it gives the weekly figures
    value: Array  # by week, as observed

    @property
    def first_day(self) -> Array:
        return np.asarray((self.day_weights > 0).argmax(axis=1))

    @property
    def last_day(self) -> Array:
        days_from_end = (self.day_weights[:, ::-1] > 0).argmax(axis=1)
        return np.asarray(self.day_weights.shape[1] - 1 - days_from_end)

    @property
    def length(self) -> Array:
        """The number of days in a total, and 1 for a mean."""
        return np.asarray(self.day_weights.sum(axis=1))

    def where(self, is_kept: Array) -> "Weeks":
        return Weeks(self.day_weights[is_kept], self.value[is_kept])


class _Week(NamedTuple):
    day_weights: Array
    value: float
    last_day: int


class Observed(NamedTuple):
    """One series, split at the end of the fit."""

    is_level: bool
    fitted: Weeks
    held_out: Weeks
    reading: str  # how the file was understood


class Observations(NamedTuple):
    """All the surveillance data of a calibration."""

    series: dict[str, Observed]  # by column of `daily`
    last_fitted_day: int
    warnings: list[str]


def observations(scenario: Scenario, settings: Calibration) -> Observations:
    """Reads and checks every series of `calibrate.match`."""
    warnings: list[str] = []
    all_counts = {name: read_counts(scenario, settings, name, warnings) for name in settings.match}
    last_observed_day = max(int(counts.by_day.index[-1]) for counts in all_counts.values())
    last_fitted_day = _last_fitted_day(scenario, settings, last_observed_day)
    all_series = {
        name: _observed(scenario, name, counts, last_fitted_day, warnings)
        for name, counts in all_counts.items()
    }
    if settings.fit_until is None and last_observed_day >= scenario.days:
        warnings.append(f"Counts after the last day, {_date_of(scenario, last_fitted_day)}, are left out.")
    if settings.fit_until and not any(len(series.held_out.value) for series in all_series.values()):
        warnings.append("No count lies between fit_until and the last day, so the forecast cannot be scored.")
    return Observations(all_series, last_fitted_day, list(dict.fromkeys(warnings)))


def _date_of(scenario: Scenario, day: int) -> str:
    return date(scenario.start + datetime.timedelta(int(day)))


def _last_fitted_day(scenario: Scenario, settings: Calibration, last_observed_day: int) -> int:
    if settings.fit_until is None:
        return min(last_observed_day, scenario.days - 1)
    day = (settings.fit_until - scenario.start).days
    if not 0 <= day < scenario.days:
        raise SettingError(
            f"calibrate.fit_until: lies outside the {scenario.days} days from {scenario.start}. Move it, or "
            "change start and days."
        )
    return day


def _observed(
    scenario: Scenario, name: str, counts: Counts, last_fitted_day: int, warnings: list[str]
) -> Observed:
    start = date(scenario.start)
    first_date = _date_of(scenario, counts.by_day.index[0])
    last_date = _date_of(scenario, counts.by_day.index[-1])
    weeks = _in_weeks(counts, last_fitted_day, scenario.days)
    is_fitted = weeks.last_day <= last_fitted_day
    fitted = weeks.where(is_fitted)
    if len(fitted.value) < 2:
        raise SettingError(
            f"calibrate.match.{name}: its counts run from {first_date} to {last_date}, so under two weeks of "
            f"them lie between the start, {start}, and the end of the fit. Check start, days and fit_until."
        )
    if (fitted.value < 0).any():
        raise SettingError(
            f"calibrate.match.{name}: its counts add up to less than 0. Check counts and start."
        )
    if counts.kind != "level" and counts.by_day[counts.by_day.index < 0].any():
        warnings.append(f"What {name} had counted before the start, {start}, is left out.")
    if counts.kind == "cumulative" and counts.by_day.index[0] >= 0:
        warnings += _about_backlog(name, counts, fitted, first_date)
    return Observed(
        is_level=counts.kind == "level",
        fitted=fitted,
        held_out=weeks.where(~is_fitted),
        reading=f"{counts.reading}, {first_date} to {last_date}",
    )


def _about_backlog(name: str, counts: Counts, weeks: Weeks, first_date: str) -> list[str]:
    """A running total that is first given after the start may hold what came before it."""
    first_total = counts.by_day.iloc[0]
    first_day = int(counts.by_day.index[0])
    rate_until_then = first_total / (first_day + 1)
    rates_of_next_weeks = (weeks.value / weeks.length)[1:4]
    if first_total < 10 or rate_until_then <= 3 * rates_of_next_weeks.max():
        return []
    problem = f"its first total, {first_total:,.0f} on {first_date}, is far more than the next weeks add"
    if first_day < _TOO_SOON_FOR_BACKLOG_DAYS:
        raise SettingError(
            f"calibrate.match.{name}: {problem}. To leave it out, set start to a later date than that; to "
            "fit it, to when the outbreak began."
        )
    return [f"For {name}, {problem}. All of it is taken to have come since the start."]


def _in_weeks(counts: Counts, last_fitted_day: int, days: int) -> Weeks:
    """The series by week. A fitted week that cannot stand alone joins the one before it."""
    weeks: list[_Week] = []
    for week in _calendar_weeks(counts, last_fitted_day, days):
        while weeks and week.last_day <= last_fitted_day and not _can_stand_alone(week, counts.kind):
            earlier = weeks.pop()
            week = _Week(week.day_weights + earlier.day_weights, week.value + earlier.value, week.last_day)
        weeks.append(week)
    day_weights = np.array([week.day_weights for week in weeks]).reshape(-1, days)
    return Weeks(day_weights, np.array([week.value for week in weeks]))


def _can_stand_alone(week: _Week, kind: str) -> bool:
    """A correction takes back earlier counts, and a few days of a total show only when it was published."""
    is_correction = week.value < 0
    is_too_short = kind == "cumulative" and week.day_weights.sum() < _SHORTEST_WEEK_DAYS
    return not (is_correction or is_too_short)


def _calendar_weeks(counts: Counts, last_fitted_day: int, days: int) -> Iterator[_Week]:
    """Weeks that end on the weekday of the last fitted day, as far as the dates allow."""
    by_day = counts.by_day
    before_start = by_day[by_day.index < 0]
    # For a running total: its last value so far, and the day after that.
    previous_total = before_start.iloc[-1] if len(before_start) else 0.0
    next_day = 0
    # A weekly count is of the 7 days that end on its date, and all of those must lie within the study.
    first_usable_day = WEEK - 1 if counts.kind == "weekly" else 0
    usable = by_day[(by_day.index >= first_usable_day) & (by_day.index < days)]
    for _, values in usable.groupby((usable.index - last_fitted_day - 1) // WEEK):
        day_weights = np.zeros(days)
        last_day = int(values.index[-1])
        if counts.kind == "cumulative":
            day_weights[next_day : last_day + 1] = 1
            value = values.iloc[-1] - previous_total
            previous_total = values.iloc[-1]
            next_day = last_day + 1
        elif counts.kind == "weekly":
            day_weights[last_day + 1 - WEEK : last_day + 1] = 1
            value = values.iloc[-1]
        elif counts.kind == "daily":
            day_weights[values.index] = 1
            value = values.sum()
        else:
            day_weights[values.index] = 1 / len(values)
            value = values.mean()
        yield _Week(day_weights, value, last_day)
