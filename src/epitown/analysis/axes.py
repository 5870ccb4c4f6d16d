"""The keys that an analysis varies, and their values at a point."""

import datetime
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epitown.core.errors import SettingError
from epitown.policy.runtime.strategy import Branch
from epitown.results.outcomes import BASELINE
from epitown.scenario.analyses import ANALYSES
from epitown.scenario.priors import Prior
from epitown.scenario.schema import Scenario, strategies
from epitown.scenario.varying import Values, parts_of_key, with_values
from epitown.study.checks.memory import hold_seeds


class Axis(NamedTuple):
    key: str
    prior: Prior
    is_whole: bool

    def at(self, level: float) -> Any:
        """The value with that share of the prior below it."""
        value = float(self.prior.quantile(np.asarray(level), self.is_whole))
        if isinstance(self.prior.low, datetime.date):
            return datetime.date.fromordinal(round(value))
        return round(value) if self.is_whole else float(f"{value:.8g}")


def point(axes: Sequence[Axis], levels: Iterable[float]) -> dict[str, Any]:
    return {axis.key: axis.at(level) for axis, level in zip(axes, levels, strict=True)}


def middle(axes: Sequence[Axis]) -> dict[str, Any]:
    return point(axes, [0.5] * len(axes))


def ends(axes: Sequence[Axis]) -> dict[str, tuple[Any, Any]]:
    return {axis.key: (axis.at(0), axis.at(1)) for axis in axes}


def problem_with(scenario: Scenario, values: Values) -> str | None:
    try:
        with_values(scenario, values)
    except SettingError as error:
        return str(error)
    return None


def takes_whole_numbers(scenario: Scenario, key: str) -> bool:
    return "must be a whole number" in (problem_with(scenario, {key: 1.5}) or "")


def check_keys(table: str, keys: Iterable[str]) -> None:
    seen = set()
    for key in keys:
        parts = parts_of_key(key)
        is_reporting = parts[:2] == ["calibrate", "match"] and parts[-1] in ("share", "delay_days")
        if parts[0] in ANALYSES and not (is_reporting and table.startswith("calibrate")):
            raise SettingError(f"{table}: {key} has no effect on a run. Remove it.")
        if (path := tuple(parts_of_key(key.strip()))) in seen:
            raise SettingError(f"{table}: {key} is there twice. Keep one.")
        seen.add(path)


def axes_of(scenario: Scenario, table: str, priors: Mapping[str, Prior]) -> list[Axis]:
    check_keys(table, priors)
    axes = [
        Axis(key, prior, isinstance(prior.low, datetime.date) or takes_whole_numbers(scenario, key))
        for key, prior in priors.items()
    ]
    around = [point(axes, [level] * len(axes)) for level in (0.5, 0, 1)]
    for axis in axes:
        for value in (axis.at(0), axis.at(1)):
            # An end may clash with some values of another key, but not with all.
            problems = [problem_with(scenario, values | {axis.key: value}) for values in (*around, {})]
            if all(problems):
                fix = " Narrow it with low and high." * (not axis.prior.is_range)
                raise SettingError(f"{table}: {problems[-1]}{fix}")
        if axis.at(0) >= axis.at(1):
            raise SettingError(
                f"{table}: {axis.key} takes whole numbers, and its range has under two. Widen it."
            )
    most = {
        key: value
        for key, value in around[2].items()
        if key.startswith("outbreak.") and not isinstance(value, datetime.date)
    }
    if scenario.world.people and not problem_with(scenario, most) and "world.people" not in priors:
        hold_seeds(with_values(scenario, most), scenario.world.people)
    if problem := problem_with(scenario, around[0]):
        raise SettingError(f"{table}: with each key in the middle of its range, {problem}")
    return axes


def policy_of(scenario: Scenario, key: str) -> Branch | None:
    """The innermost one that a key belongs to."""
    parts = parts_of_key(key)
    branches = strategies(scenario).get(parts[1] if parts[0] == "strategy" and parts[1:] else BASELINE, [])
    path = "".join(
        f"[{part}]" if part.isdecimal() and i > (parts[0] == "strategy") else f".{part}"
        for i, part in enumerate(parts)
    )
    return next((one for one in reversed(branches) if path[1:].startswith(f"{one.key}.")), None)


def as_table(points: Sequence[Values]) -> pd.DataFrame:
    """Numbers stay numbers and dates become pandas's. Anything else is spelled as in a scenario."""

    def column(values: list[Any]) -> Any:
        if all(isinstance(value, datetime.date) for value in values):
            return pd.to_datetime(values)
        if all(isinstance(value, int | float) and not isinstance(value, bool) for value in values):
            return values
        return [
            value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)
            for value in values
        ]

    return pd.DataFrame({key: column([values[key] for values in points]) for key in points[0]})
