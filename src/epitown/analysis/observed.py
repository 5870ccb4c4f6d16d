"""Observed series as the weekly figures that a simulation is held against."""

import datetime
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from epitown.behaviour import public
from epitown.core.errors import InputError, SettingError, suggest
from epitown.core.jit import Array
from epitown.core.words import date
from epitown.engine.tables import DAILY_COLUMNS
from epitown.inputs.series import read_series
from epitown.scenario.analyses import Calibration, Match
from epitown.scenario.plugins import name_of
from epitown.scenario.schema import Scenario

WEEK, _LEAST_DAYS = 7, 5
_LEVELS = (
    *("susceptible", "latent", "infectious", "recovered", "symptomatic"),
    *("ward", "icu", "ward_occupied", "icu_occupied", "acceptance", "fatigue", "fear"),
)
_KNOWN_LATER = ("onward_infections",)
_READ_AS = {
    "cumulative": "a running total",
    "daily": "new counts each day",
    "weekly": "new counts each week",
    "level": "a level on each day",
}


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


class _Counts(NamedTuple):
    kind: str
    by_day: pd.Series
    reading: str


def observations(scenario: Scenario, settings: Calibration) -> Observations:
    warnings, start = list[str](), scenario.start
    counts = {name: _read(scenario, settings, name, warnings) for name in settings.match}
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
        series[name] = Observed(one.kind == "level", fitted, held_out, f"{one.reading}, {first} to {last}")
    if latest >= scenario.days and settings.fit_until is None:
        warnings.append(f"Counts after the last day, {date(start + datetime.timedelta(cut))}, are left out.")
    if settings.fit_until and not any(len(one.held_out.value) for one in series.values()):
        warnings.append("No count lies between fit_until and the last day, so the forecast cannot be scored.")
    return Observations(series, cut, list(dict.fromkeys(warnings)))


def columns_in(name: str) -> list[str]:
    return [column.strip() for column in name.split("+")]


def _is_level(scenario: Scenario, name: str) -> bool:
    recorded = list(map(name_of, scenario.record))
    known = [one for one in DAILY_COLUMNS if one not in _KNOWN_LATER] + recorded
    known += [f"new_infections_{variant}" for variant in scenario.outbreak.variants()]
    known += public.COLUMNS if scenario.opinions else ()
    for column in (column for column in columns_in(name) if column not in known):
        fix = 'Did you mean "dead"?' if column == "deaths" else suggest(column, known)
        raise SettingError(f"calibrate.match.{name}: is no column of daily that can be fitted. {fix}")
    if len(kinds := {column in (*_LEVELS, *recorded) for column in columns_in(name)}) > 1:
        raise SettingError(f"calibrate.match.{name}: adds a level to a count. Match them one by one.")
    return kinds.pop()


def _read(scenario: Scenario, settings: Calibration, name: str, warnings: list[str]) -> _Counts:
    match, key, is_level = settings.match[name], f"calibrate.match.{name}", _is_level(scenario, name)
    path = match.file or settings.observed or Path()
    if is_level and (match.counts or match.gaps != "unknown"):
        raise SettingError(f"{key}: is a level, so counts and gaps have no effect. Remove them.")
    rows, heading, said = read_series(
        path, match.column, settings.date_column, settings.filter | match.filter
    )
    warnings += said
    rows = rows.assign(day=rows["day"] - scenario.start.toordinal())
    by_area = rows.pivot_table("value", "day", "area", "last")
    kind = "level" if is_level else match.counts or _kind(by_area, heading, name, f"{path}: {match.column}")
    repeated = rows.duplicated(["day", "area"])
    if kind in ("daily", "weekly"):
        by_day = rows.groupby("day")["value"].sum()
        if rows.duplicated().sum() > len(rows) / 3:
            raise InputError(
                f"{path}: most of its rows are there twice. Remove the copies, or set calibrate.filter."
            )
        by_day = _without_gaps(by_day, kind, match, key, warnings)
    elif (repeated & ~rows.duplicated()).mean() > 0.25:
        raise InputError(
            f"{path}: most dates have several values of {match.column}. Keep one with calibrate.filter."
        )
    elif kind == "level":
        by_day = by_area.sum(axis=1)[(by_area.notna() | ~by_area.notna().cummax()).all(axis=1)]
        if (by_day < 0).any():
            raise InputError(
                f"{path}: {match.column} is below 0 on some day, which {name} cannot be. Correct it."
            )
        if name.startswith(("ward", "icu", "infectious", "symptomatic")) and _looks(by_area) == "cumulative":
            warnings.append(
                f"{match.column} hardly ever falls. If it is a running total, it does not match {name}."
            )
    else:
        by_day = by_area.ffill().sum(axis=1)
    if match.gaps != "unknown" and kind != "daily":
        raise SettingError(f"{key}.gaps: has no effect on {_READ_AS[kind]}. Remove it.")
    how = "added up" if kind in ("daily", "weekly") else "taken from their last row"
    repeats = f", with {repeated.sum():,} repeated dates {how}" * bool(repeated.any())
    return _Counts(kind, by_day, f"{match.column} in {path.name}, read as {_READ_AS[kind]}{repeats}")


def _looks(by_area: pd.DataFrame) -> str | None:
    """A running total falls only by corrections, and daily counts often."""
    steps = by_area.ffill().diff().to_numpy().ravel()
    rises, falls = steps[steps > 0], -steps[steps < 0]
    if len(falls) >= max(0.25 * len(rises), 1) and falls.sum() >= 0.3 * rises.sum():
        return "daily"
    stays = ((by_area.diff() == 0) & (by_area > 0)).to_numpy().sum()
    is_long = len(rises) >= 20 or (len(rises) >= 1 and stays >= 3 and len(rises) + stays >= 10)
    is_steady = len(falls) <= (0.1 if falls.sum() <= 0.15 * rises.sum() else 0.03) * (len(rises) + stays)
    return "cumulative" if is_long and is_steady else None


def _kind(by_area: pd.DataFrame, heading: str, name: str, where: str) -> str:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold().replace("_", " ")
    hints = {
        kind
        for kind, pattern in (
            ("cumulative", r"\ba?cum|so far"),
            ("daily", r"\b(new|daily|increase|incident)\b"),
        )
        if re.search(pattern, words)
    }
    if looks := _looks(by_area):
        hints.add(looks)
    elif not hints and name == "dead" and not (by_area.diff() < 0).any(axis=None):
        hints.add("cumulative")  # as the column itself is
    if len(hints) == 1:
        return hints.pop()
    raise InputError(
        f'{where} could be a running total or new counts. Set calibrate.match.{name}.counts to "cumulative", '
        '"daily" or "weekly".'
    )


def _without_gaps(by_day: pd.Series, kind: str, match: Match, key: str, warnings: list[str]) -> pd.Series:
    steps = np.diff(by_day.index)
    if kind == "weekly":
        if (steps < WEEK).any():
            raise SettingError(f"{key}.counts: some dates are under 7 days apart, so they are not weekly.")
        return by_day
    if match.counts is None and len(steps) and np.median(steps) >= WEEK:
        raise SettingError(
            f'{key}: its dates are a week or more apart. Set counts to "weekly" if each count is of the 7 '
            "days "
            'that end on its date, or to "daily".'
        )
    if match.gaps == "zero":
        return by_day.reindex(range(by_day.index[0], by_day.index[-1] + 1), fill_value=0)
    if missing := int((steps - 1).sum()):
        warnings.append(
            f"{match.column} lacks {missing:,} days, which are left out of the fit. If they had none, or "
            f'the next count includes theirs, set {key}.gaps = "zero".'
        )
    return by_day


def _in_weeks(counts: _Counts, cut: int, days: int) -> tuple[Weeks, Weeks]:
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
