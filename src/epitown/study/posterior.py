"""A calibration's values, drawn for the runs of a study."""

import contextlib
import datetime
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic_core import to_jsonable_python

from epitown.core.errors import InputError, SettingError
from epitown.core.files import located
from epitown.core.jit import Array
from epitown.core.random import generator
from epitown.core.weighted import quantiles
from epitown.inputs.dates import read_dates
from epitown.inputs.tables import read_table
from epitown.results import folder as layout
from epitown.scenario.priors import as_number
from epitown.scenario.schema import Scenario
from epitown.scenario.varying import Values, parts_of_key, same_setting, with_values
from epitown.stored import manifests

# The keys that fitted values depend on for their meaning.
_MODEL_KEYS = (
    *("start", "step_minutes", "scale", "world", "mobility", "disease", "routes", "season", "outbreak"),
    *("care", "inpatients", "opinions", "policy"),
)
_GOLDEN_STEP = (5**0.5 - 1) / 2
_DATE = r"\d+[-/.]\d+[-/.]\d"  # no number has two such marks

_Columns = dict[str, list[Any]]  # by key: its value in each row of posterior.csv


class Posterior(NamedTuple):
    path: Path
    draws: list[Values]  # by run
    middle: Values  # the median of each key
    ends: dict[str, tuple[Any, Any]]  # the least and the greatest value of each key
    warnings: list[str]

    def record(self) -> dict[str, Any]:
        """The entry of the manifest: each key's value in each run."""
        by_key = {key: [draw[key] for draw in self.draws] for key in self.middle}
        return {"draws": to_jsonable_python(by_key)}


def read_posterior(folder: str | os.PathLike[str], scenario: Scenario) -> Posterior:
    """Draws values for each run from a calibration's folder. Run k's do not depend on how many there are."""
    if not isinstance(folder, str | os.PathLike):
        raise InputError("posterior: must be the folder of a calibration.")
    path = located(folder) / layout.POSTERIOR
    if not path.is_file():
        raise InputError(f"{path.parent}: has no {path.name}. Name the --out folder of epitown calibrate.")
    columns, weights = _read_sample(path)
    draws = _draws(columns, weights, scenario)
    medians = {key: _weighted_median(column, weights) for key, column in columns.items()}
    distinct_draws = {repr(draw): draw for draw in draws}.values()
    try:
        at_medians = with_values(scenario, medians)
        for draw in distinct_draws:
            with_values(scenario, draw)
    except SettingError as error:
        raise SettingError(f"{error} That key is from {path}.") from None
    ends = {key: (min(column), max(column)) for key, column in columns.items()}
    return Posterior(path, draws, medians, ends, _warnings(path.parent, at_medians, list(medians)))


def _read_sample(path: Path) -> tuple[_Columns, Array]:
    """The values and the weight of each row. Keys of the observation model have no bearing on a run."""
    table = read_table(path, {"weight": ("weight",)}).with_others()
    weights = table.numbers("weight")
    columns: _Columns = {}
    for key in table.cells:
        if key == "weight" or parts_of_key(key)[0] == "calibrate":
            continue
        if table.cells[key].str.match(_DATE).any():
            columns[key] = [datetime.date.fromordinal(day) for day in read_dates(table, key)]
        else:
            numbers = table.numbers(key, can_be_negative=True)
            has_fractions = (numbers % 1).any()
            columns[key] = (numbers if has_fractions else numbers.astype(int)).tolist()
    if not columns or not weights.any():
        raise InputError(f"{path}: gives no weight to any value of a key that a run uses. Calibrate some.")
    return columns, weights


def _draws(columns: _Columns, weights: Array, scenario: Scenario) -> list[Values]:
    """Steps of the golden ratio through the weights cover the posterior evenly, however few the runs are."""
    offset = generator(scenario.seed, "posterior").random()
    levels = (offset + np.arange(scenario.runs) * _GOLDEN_STEP) % 1
    first_column = next(iter(columns.values()))
    order = np.argsort([as_number(value) for value in first_column], kind="stable")
    cumulative_weight = np.cumsum(weights[order])
    rows = order[np.searchsorted(cumulative_weight, levels * cumulative_weight[-1], "right")]
    return [{key: column[row] for key, column in columns.items()} for row in rows]


def _weighted_median(column: list[Any], weights: Array) -> Any:
    """One of the column's own values, so that a date stays a date."""
    numbers = np.array([as_number(value) for value in column])
    (median,) = quantiles(numbers, weights, [0.5])
    return column[int(np.argmax(numbers == median))]


def _warnings(folder: Path, scenario: Scenario, fitted_keys: list[str]) -> list[str]:
    """What the calibration warned of, and whether its values still mean the same in this scenario."""
    if not (folder / layout.MANIFEST).exists():
        return []
    manifest = manifests.read(folder)
    calibrated = manifest["scenario"]
    current = scenario.model_dump(mode="json")
    for key in fitted_keys:
        old_kind = _kind_at(calibrated, parts_of_key(key))
        new_kind = _kind_at(current, parts_of_key(key))
        if old_kind != new_kind:
            raise SettingError(
                f'{key}: was fitted for "{old_kind}", and is now of "{new_kind}". Put that policy back in '
                "its place."
            )
    warnings = [f"From the calibration: {text}" for text in manifest.get("doubts", [])]
    for key in _changed_keys(calibrated, current, [parts_of_key(key) for key in fitted_keys]):
        warnings.append(f"{key} is not what it was in the calibration, so the fitted values may not hold.")
    return warnings


def _changed_keys(calibrated: dict[str, Any], current: dict[str, Any], fitted: list[list[str]]) -> list[str]:
    """The first key that differs, in each table that the fitted values depend on."""
    changed = [_difference(calibrated[name], current[name], [name], fitted) for name in _MODEL_KEYS]
    for name in sorted({parts[1] for parts in fitted if parts[0] == "strategy"}):
        old_policies = calibrated["strategy"].get(name)
        changed.append(_difference(old_policies, current["strategy"][name], ["strategy", name], fitted))
    if current["world"]["seed"] is None:  # the scenario's seed then draws the town
        changed.append(_difference(calibrated["seed"], current["seed"], ["seed"], fitted))
    return [key for key in changed if key]


def _kind_at(keys: Any, parts: list[str]) -> str | None:
    """The kind of the innermost policy or mobility model that a key belongs to."""
    kind = None
    with contextlib.suppress(LookupError, TypeError, ValueError):
        for part in parts[:-1]:
            keys = keys[int(part) if isinstance(keys, list) else part]
            if isinstance(keys, dict):
                kind = keys.get("kind", kind)
    return kind


def _difference(old: Any, new: Any, parts: list[str], fitted: list[list[str]]) -> str | None:
    """The first key within `parts` that differs, but for the fitted ones and those they stand in for."""
    if any(same_setting(parts, fitted_parts) for fitted_parts in fitted):
        return None
    if isinstance(old, list) and isinstance(new, list):
        # Policies that are added at the end are what a study is for.
        can_grow = parts[0] == "strategy" or parts == ["policy"]
        if len(new) < len(old) or (len(new) > len(old) and not can_grow):
            return ".".join(parts)
        # One value for all ages is stored as the band [0, value], but is fitted under the plain key.
        if len(old) == 1 and isinstance(old[0], list) and old[0][:1] == new[0][:1] == [0]:
            return _difference(old[0][1], new[0][1], parts, fitted)
        old = {str(i): item for i, item in enumerate(old)}
        new = {str(i): item for i, item in enumerate(new)}
    if isinstance(old, dict) and isinstance(new, dict):
        differences = (_difference(old[name], new.get(name), [*parts, name], fitted) for name in old)
        return next(filter(None, differences), None)
    is_moved_file = isinstance(old, str) and isinstance(new, str) and Path(old).name == Path(new).name
    return None if old == new or is_moved_file else ".".join(parts)
