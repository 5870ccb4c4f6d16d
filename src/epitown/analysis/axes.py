"""The keys that an analysis varies, and their values at a point.

A point is given by a *level* for each key: the share of that key's prior that lies below the value.
"""

import datetime
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epitown.core.errors import SettingError
from epitown.policy.runtime.strategy import ScheduledPolicy
from epitown.results.outcomes import BASELINE
from epitown.scenario.analyses import ANALYSES
from epitown.scenario.priors import Prior
from epitown.scenario.schema import Scenario, strategies
from epitown.scenario.varying import Values, parts_of_key, with_values
from epitown.study.memory import hold_seeds


class Axis(NamedTuple):
    """A varied key with its prior."""

    key: str
    prior: Prior
    is_whole: bool  # whether it takes only whole numbers or dates

    def at(self, level: float) -> Any:
        """The value with that share of the prior below it."""
        value = float(self.prior.quantile(np.asarray(level), self.is_whole))
        if isinstance(self.prior.low, datetime.date):
            return datetime.date.fromordinal(round(value))
        return round(value) if self.is_whole else float(f"{value:.8g}")


def values_at(axes: Sequence[Axis], levels: Iterable[float]) -> dict[str, Any]:
    """Each key's value at its own level."""
    return {axis.key: axis.at(level) for axis, level in zip(axes, levels, strict=True)}


def all_at(axes: Sequence[Axis], level: float) -> dict[str, Any]:
    """Each key's value at one level: 0 gives the least values, and 1 the greatest."""
    return {axis.key: axis.at(level) for axis in axes}


def medians(axes: Sequence[Axis]) -> dict[str, Any]:
    """Each key's value in the middle of its prior."""
    return all_at(axes, 0.5)


def bounds(axes: Sequence[Axis]) -> dict[str, tuple[Any, Any]]:
    """Each key's least and greatest value."""
    return {axis.key: (axis.at(0), axis.at(1)) for axis in axes}


def problem_with(scenario: Scenario, values: Values) -> str | None:
    """Why the scenario cannot take these values, or None if it can."""
    try:
        with_values(scenario, values)
    except SettingError as error:
        return str(error)
    return None


def takes_whole_numbers(scenario: Scenario, key: str) -> bool:
    """Whether the scenario refuses a fraction for that key."""
    return "must be a whole number" in (problem_with(scenario, {key: 1.5}) or "")


def check_keys(table: str, keys: Iterable[str]) -> None:
    """Refuses a key that has no effect, or is given twice. `table` is where the user listed them."""
    seen = set()
    for key in keys:
        parts = parts_of_key(key)
        is_reporting = parts[:2] == ["calibrate", "match"] and parts[-1] in ("share", "delay_days")
        if parts[0] in ANALYSES and not (is_reporting and table.startswith("calibrate")):
            raise SettingError(f"{table}: {key} has no effect on a run. Remove it.")
        path = tuple(parts_of_key(key.strip()))
        if path in seen:
            raise SettingError(f"{table}: {key} is there twice. Keep one.")
        seen.add(path)


def axes_of(scenario: Scenario, table: str, priors: Mapping[str, Prior]) -> list[Axis]:
    """An axis for each prior, having checked that the scenario can take its values."""
    check_keys(table, priors)
    axes = []
    for key, prior in priors.items():
        is_whole = isinstance(prior.low, datetime.date) or takes_whole_numbers(scenario, key)
        axes.append(Axis(key, prior, is_whole))
    for axis in axes:
        _check_bounds(scenario, table, axis, axes)
    if "world.people" not in priors:
        _check_most_seeds(scenario, axes)
    if problem := problem_with(scenario, medians(axes)):
        raise SettingError(f"{table}: with each key in the middle of its range, {problem}")
    return axes


def _check_bounds(scenario: Scenario, table: str, axis: Axis, axes: list[Axis]) -> None:
    """A bound may clash with some values of the other keys, but not with all that are tried."""
    other_values = [medians(axes), all_at(axes, 0), all_at(axes, 1), {}]
    for bound in (axis.at(0), axis.at(1)):
        problems = [problem_with(scenario, values | {axis.key: bound}) for values in other_values]
        if all(problems):
            fix = "" if axis.prior.is_range else " Narrow it with low and high."
            raise SettingError(f"{table}: {problems[-1]}{fix}")
    if axis.at(0) >= axis.at(1):
        raise SettingError(f"{table}: {axis.key} takes whole numbers, and its range has under two. Widen it.")


def _check_most_seeds(scenario: Scenario, axes: list[Axis]) -> None:
    """The town must hold the most first cases that the priors allow."""
    greatest = {
        key: value
        for key, value in all_at(axes, 1).items()
        if key.startswith("outbreak.") and not isinstance(value, datetime.date)
    }
    if scenario.world.people and not problem_with(scenario, greatest):
        hold_seeds(with_values(scenario, greatest), scenario.world.people)


def policy_of(scenario: Scenario, key: str) -> ScheduledPolicy | None:
    """The innermost policy that a key belongs to, if there is one."""
    parts = parts_of_key(key)
    # The key is spelled as `Branch.key` is. A strategy's name is no index, even if it is a number.
    is_of_strategy = parts[0] == "strategy" and len(parts) > 1
    names = 2 if is_of_strategy else 1
    path = ".".join(parts[:names])
    for part in parts[names:]:
        path += f"[{part}]" if part.isdecimal() else f".{part}"
    branches = strategies(scenario).get(parts[1] if is_of_strategy else BASELINE, [])
    for branch in reversed(branches):
        if path.startswith(f"{branch.key}."):
            return branch
    return None


def as_table(points: Sequence[Values]) -> pd.DataFrame:
    """A row for each point, and a column for each key."""
    return pd.DataFrame({key: _column([values[key] for values in points]) for key in points[0]})


def _column(values: list[Any]) -> Any:
    """Numbers stay numbers and dates become pandas's. Anything else is spelled as in a scenario."""
    if all(isinstance(value, datetime.date) for value in values):
        return pd.to_datetime(values)
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in values):
        return values
    return [
        value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)
        for value in values
    ]
