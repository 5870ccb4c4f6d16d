"""One observed series by day: what kind it is, and its areas added up."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from epitown.behaviour import dynamics
from epitown.core.errors import InputError, SettingError, suggest
from epitown.engine.tables import DAILY_COLUMNS
from epitown.inputs.series import read_series
from epitown.inputs.strata import listed
from epitown.scenario.analyses import Calibration, Match
from epitown.scenario.plugins import name_of
from epitown.scenario.schema import Scenario

WEEK = 7
_HINTS = {
    "cumulative": r"\ba?cum|so far",
    "daily": r"\b(new|daily|increase|incident)\b",
    "unclear": r"week|\d ?d(ays?)?\b|\b(avg|average|rolling|smoothed|rate|per)\b",
}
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


class Counts(NamedTuple):
    kind: str
    by_day: pd.Series
    reading: str


def columns_in(name: str) -> list[str]:
    return [column.strip() for column in name.split("+")]


def _is_level(scenario: Scenario, name: str) -> bool:
    recorded = list(map(name_of, scenario.record))
    known = [one for one in DAILY_COLUMNS if one not in _KNOWN_LATER] + recorded
    known += [f"new_infections_{variant}" for variant in scenario.outbreak.variants()]
    known += dynamics.COLUMNS if scenario.opinions else ()
    for column in (column for column in columns_in(name) if column not in known):
        fix = 'Did you mean "dead"?' if column == "deaths" else suggest(column, known)
        raise SettingError(f"calibrate.match.{name}: is no column of daily that can be fitted. {fix}")
    if len(kinds := {column in (*_LEVELS, *recorded) for column in columns_in(name)}) > 1:
        raise SettingError(f"calibrate.match.{name}: adds a level to a count. Match them one by one.")
    return kinds.pop()


def read_counts(scenario: Scenario, settings: Calibration, name: str, warnings: list[str]) -> Counts:
    match, key, is_level = settings.match[name], f"calibrate.match.{name}", _is_level(scenario, name)
    path = match.file or settings.observed or Path()
    if is_level and match.counts:
        raise SettingError(f"{key}.counts: has no effect on a level. Remove it.")
    rows, heading, source, said = read_series(
        path, match.column, settings.date_column, settings.filter | match.filter
    )
    warnings += said
    rows = rows.assign(day=rows["day"] - scenario.start.toordinal())
    by_area = rows.pivot_table("value", "day", "area", "last")
    kind = "level" if is_level else match.counts or _kind(by_area, heading, name, f"{path}: {match.column}")
    if match.gaps != "unknown" and kind != "daily":
        raise SettingError(f"{key}.gaps: has no effect on {_READ_AS[kind]}. Remove it.")
    repeated, is_new = rows.duplicated(["day", "area"]), kind in ("daily", "weekly")
    if is_new:
        by_day = _without_gaps(_added(rows, path, warnings), kind, match, key, warnings)
    elif (repeated & ~rows.duplicated()).mean() > 0.25:
        raise InputError(
            f"{path}: most dates have several values of {match.column}. Keep one with calibrate.filter."
        )
    elif is_level:
        by_day = _level(by_area, name, source, warnings)
    else:
        by_day = _total(by_area, source, warnings)
    if match.gaps != "zero":
        warnings += _about_absences(by_area, kind, source)
    how = "added up" if is_new else "taken from their last row"
    repeats = f", with {repeated.sum():,} repeated dates {how}" * bool(repeated.any())
    return Counts(kind, by_day, f"{source}, read as {_READ_AS[kind]}{repeats}")


def _added(rows: pd.DataFrame, path: Path, warnings: list[str]) -> pd.Series:
    if (copies := int((rows.duplicated() & (rows["value"] != 0)).sum())) > len(rows) / 3:
        raise InputError(
            f"{path}: most of its rows are there twice. Remove the copies, or set calibrate.filter."
        )
    if copies > 1:
        warnings.append(
            f"{path.name}: {copies:,} counts are there twice, and both count. Remove any mere copies."
        )
    return rows.groupby("day")["value"].sum()


def _level(by_area: pd.DataFrame, name: str, source: str, warnings: list[str]) -> pd.Series:
    by_day = by_area.dropna().sum(axis=1)
    if by_day.empty:
        raise InputError(f"{source}: no date has every area. Keep fewer, with calibrate.filter.")
    if (by_day < 0).any():
        raise InputError(f"{source}: is below 0 on some day, which {name} cannot be. Correct it.")
    if name.startswith(("ward", "icu", "infectious", "symptomatic")) and _looks(by_area) == "cumulative":
        warnings.append(f"{source} hardly ever falls. If it is a running total, it does not match {name}.")
    return by_day


def _total(by_area: pd.DataFrame, source: str, warnings: list[str]) -> pd.Series:
    by_day = by_area.ffill().sum(axis=1)
    if ((fall := -by_day.diff()) > np.maximum(0.25 * by_day.shift(), 5)).any():
        warnings.append(
            f"{source} falls by {fall.max():,.0f} in one step. If that is no correction, blank the cell."
        )
    return by_day


def _about_absences(by_area: pd.DataFrame, kind: str, source: str) -> list[str]:
    """Of areas that lack dates which others have."""
    lacks, what = (
        by_area.isna(),
        "those dates are left out" if kind == "level" else "they count as none there",
    )
    if kind == "cumulative":
        # A gap within a total does no harm, nor does a late start from nearly nothing.
        starts_late = by_area.ffill().isna() & (by_area.bfill() > 5)
        lacks, what = starts_late | by_area.bfill().isna(), "the sum jumps or stalls"
    if not (names := list(lacks.columns[lacks.any()])):
        return []
    return [f"{source}: {lacks.any(axis=1).sum():,} dates lack {listed(names)}, so {what}."]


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
    hints = {kind for kind, pattern in _HINTS.items() if re.search(pattern, words)}
    if "unclear" in hints:
        raise InputError(
            f"{where} may be a rate, or a sum or mean over several days. Match plain counts if the file has "
            f'them, or set calibrate.match.{name}.counts to "cumulative", "daily" or "weekly".'
        )
    is_dense = len(by_area) >= 2 * WEEK and np.median(np.diff(by_area.index)) == 1
    if looks := _looks(by_area):
        hints.add(looks)
    elif not hints and name == "dead" and is_dense and not (by_area.diff() < 0).any(axis=None):
        hints.add("cumulative")  # deaths are too few a day to rise for weeks without a fall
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
            f'{key}: its dates are a week or more apart. Set counts to "weekly" if each count is of the '
            '7 days that end on its date, or to "daily".'
        )
    if match.gaps == "zero":
        return by_day.reindex(range(by_day.index[0], by_day.index[-1] + 1), fill_value=0)
    if missing := int((steps - 1).sum()):
        warnings.append(
            f"{match.column} lacks {missing:,} days, which are left out of the fit. If they had none, or "
            f'the next count includes theirs, set {key}.gaps = "zero".'
        )
    return by_day
