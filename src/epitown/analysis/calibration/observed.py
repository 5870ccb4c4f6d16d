"""Observed series as the weekly figures that a simulation is held against."""

import datetime
from typing import NamedTuple

import numpy as np

from epitown.analysis.calibration.counts import WEEK, Counts, read_counts
from epitown.core.errors import SettingError
from epitown.core.jit import Array
from epitown.core.words import date
from epitown.scenario.analyses import Calibration
from epitown.scenario.schema import Scenario

_LEAST_DAYS, _SOON_DAYS = 5, 28


class Weeks(NamedTuple):
    """Stretches of about a week, oldest first, each with a total or a mean level."""

    days: Array  # by stretch and day of the study: how much that day counts
    value: Array

    @property
    def first(self) -> Array:
        return np.asarray((self.days > 0).argmax(axis=1))

    @property
    def last(self) -> Array:
        return np.asarray(self.days.shape[1] - 1 - (self.days[:, ::-1] > 0).argmax(axis=1))

    @property
    def length(self) -> Array:
        """In days; 1 for a mean."""
        return np.asarray(self.days.sum(axis=1))


class Observed(NamedTuple):
    is_level: bool
    fitted: Weeks
    held_out: Weeks
    reading: str  # how the file was understood


class Observations(NamedTuple):
    series: dict[str, Observed]  # by column of `daily`
    cut: int  # the last day that is fitted
    warnings: list[str]


def observations(scenario: Scenario, settings: Calibration) -> Observations:
    warnings, start = list[str](), scenario.start
    counts = {name: read_counts(scenario, settings, name, warnings) for name in settings.match}
    latest = max(int(one.by_day.index[-1]) for one in counts.values())
    cut = min(latest, scenario.days - 1) if settings.fit_until is None else (settings.fit_until - start).days
    if settings.fit_until and not 0 <= cut < scenario.days:
        raise SettingError(
            f"calibrate.fit_until: lies outside the {scenario.days} days from {start}. Move it, or change "
            "start and days."
        )
    series = {}
    for name, one in counts.items():
        first, last = (date(start + datetime.timedelta(int(day))) for day in one.by_day.index[[0, -1]])
        fitted, held_out = _in_weeks(one, cut, scenario.days)
        if len(fitted.value) < 2:
            raise SettingError(
                f"calibrate.match.{name}: its counts run from {first} to {last}, so under two weeks of them "
                "lie "
                f"between the start, {date(start)}, and the end of the fit. Check start, days and fit_until."
            )
        if (fitted.value < 0).any():
            raise SettingError(
                f"calibrate.match.{name}: its counts add up to less than 0. Check counts and start."
            )
        if one.kind != "level" and one.by_day[one.by_day.index < 0].any():
            warnings.append(f"What {name} had counted before the start, {date(start)}, is left out.")
        if one.kind == "cumulative" and one.by_day.index[0] >= 0:
            warnings += _about_backlog(name, one, fitted, first)
        series[name] = Observed(one.kind == "level", fitted, held_out, f"{one.reading}, {first} to {last}")
    if latest >= scenario.days and settings.fit_until is None:
        warnings.append(f"Counts after the last day, {date(start + datetime.timedelta(cut))}, are left out.")
    if settings.fit_until and not any(len(one.held_out.value) for one in series.values()):
        warnings.append("No count lies between fit_until and the last day, so the forecast cannot be scored.")
    return Observations(series, cut, list(dict.fromkeys(warnings)))


def _about_backlog(name: str, counts: Counts, weeks: Weeks, first: str) -> list[str]:
    """A running total that is first given after the start may hold what came before it."""
    total, day = counts.by_day.iloc[0], int(counts.by_day.index[0])
    if total < 10 or total / (day + 1) <= 3 * (weeks.value / weeks.length)[1:4].max():
        return []
    text = f"its first total, {total:,.0f} on {first}, is far more than the next weeks add"
    if day < _SOON_DAYS:
        raise SettingError(
            f"calibrate.match.{name}: {text}. To leave it out, set start to a later date than that; to fit "
            "it, to when the outbreak began."
        )
    return [f"For {name}, {text}. All of it is taken to have come since the start."]


def _in_weeks(counts: Counts, cut: int, days: int) -> tuple[Weeks, Weeks]:
    """Up to the cut, and after it. Weeks end on the cut's weekday, as far as the dates allow."""
    by_day, stretches = counts.by_day, list[tuple[Array, float]]()
    before = by_day[by_day.index < 0]
    total, begin = before.iloc[-1] if len(before) else 0.0, 0
    within = by_day[(by_day.index >= (WEEK - 1) * (counts.kind == "weekly")) & (by_day.index < days)]
    for _, week in within.groupby((within.index - cut - 1) // WEEK):
        covered, end = np.zeros(days), int(week.index[-1])
        if counts.kind == "cumulative":
            covered[begin : end + 1], value = 1, week.iloc[-1] - total
            total, begin = week.iloc[-1], end + 1
        elif counts.kind == "weekly":
            covered[end + 1 - WEEK : end + 1], value = 1, week.iloc[-1]
        elif counts.kind == "daily":
            covered[week.index], value = 1, week.sum()
        else:
            covered[week.index], value = 1 / len(week), week.mean()
        # A correction takes back earlier counts, and a few days show only when the total was published.
        # Either joins the week before, unless it is held out.
        while (
            stretches
            and end <= cut
            and (value < 0 or (counts.kind == "cumulative" and covered.sum() < _LEAST_DAYS))
        ):
            earlier = stretches.pop()
            covered, value = covered + earlier[0], value + earlier[1]
        stretches.append((covered, value))
    whole = Weeks(
        np.array([one[0] for one in stretches]).reshape(-1, days), np.array([one[1] for one in stretches])
    )
    is_fitted = whole.last <= cut
    return Weeks(whole.days[is_fitted], whole.value[is_fitted]), Weeks(
        whole.days[~is_fitted], whole.value[~is_fitted]
    )
