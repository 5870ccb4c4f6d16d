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
from epitown.core.random import generator
from epitown.core.weighted import quantiles
from epitown.inputs.dates import read_dates
from epitown.inputs.tables import read_table
from epitown.results import folder as layout
from epitown.scenario.priors import as_number
from epitown.scenario.schema import Scenario
from epitown.scenario.varying import Values, parts_of_key, same_setting, with_values

_BEARING = (
    *("start", "step_minutes", "scale", "world", "mobility", "disease", "routes", "season", "outbreak"),
    *("care", "inpatients", "opinions", "policy"),
)


class Posterior(NamedTuple):
    path: Path
    draws: list[Values]  # by run
    middle: Values  # the median of each key
    ends: dict[str, tuple[Any, Any]]
    warnings: list[str]

    def record(self) -> dict[str, Any]:
        by_key = {key: [draw[key] for draw in self.draws] for key in self.middle}
        return {"draws": to_jsonable_python(by_key)}


def read_posterior(folder: str | os.PathLike[str], scenario: Scenario) -> Posterior:
    """Run k's draw does not depend on how many runs there are."""
    if not isinstance(folder, str | os.PathLike):
        raise InputError("posterior: must be the folder of a calibration.")
    path = located(folder) / layout.POSTERIOR
    if not path.is_file():
        raise InputError(f"{path.parent}: has no {path.name}. Name the --out folder of epitown calibrate.")
    table = read_table(path, {"weight": ("weight",)}).with_others()
    weights, columns = table.numbers("weight"), dict[str, list[Any]]()
    for key in (key for key in table.cells if key != "weight" and parts_of_key(key)[0] != "calibrate"):
        if table.cells[key].str.match(r"\d+[-/.]\d+[-/.]\d").any():  # no number has two such marks
            columns[key] = [datetime.date.fromordinal(day) for day in read_dates(table, key)]
        else:
            numbers = table.numbers(key, can_be_negative=True)
            columns[key] = (numbers if (numbers % 1).any() else numbers.astype(int)).tolist()
    if not columns or not weights.any():
        raise InputError(f"{path}: gives no weight to any value of a key that a run uses. Calibrate some.")
    # Steps of the golden ratio cover the posterior evenly, however few the runs are.
    levels = (
        generator(scenario.seed, "posterior").random() + np.arange(scenario.runs) * (5**0.5 - 1) / 2
    ) % 1
    order = np.argsort([as_number(value) for value in next(iter(columns.values()))], kind="stable")
    reached = np.cumsum(weights[order])
    rows = order[np.searchsorted(reached, levels * reached[-1], "right")]
    draws: list[Values] = [{key: column[row] for key, column in columns.items()} for row in rows]
    middle = {}
    for key, column in columns.items():
        numbers = np.array([as_number(value) for value in column])
        middle[key] = column[int(np.argmax(numbers == quantiles(numbers, weights, [0.5])[0]))]
    try:
        for values in (middle, *{repr(draw): draw for draw in draws}.values()):
            with_values(scenario, values)
    except SettingError as error:
        raise SettingError(f"{error} That key is from {path}.") from None
    ends = {key: (min(column), max(column)) for key, column in columns.items()}
    return Posterior(path, draws, middle, ends, _cautions(path.parent, with_values(scenario, middle), middle))


def _cautions(folder: Path, scenario: Scenario, middle: Values) -> list[str]:
    """What the calibration warned of, and whether its values still mean the same."""
    if not (folder / layout.MANIFEST).exists():
        return []
    manifest, now = layout.read_manifest(folder), scenario.model_dump(mode="json")
    said = [f"From the calibration: {text}" for text in manifest.get("doubts", [])]
    fitted = [parts_of_key(key) for key in middle]
    old, owners = manifest["scenario"], {parts[1] for parts in fitted if parts[0] == "strategy"}
    for key, parts in zip(middle, fitted, strict=True):
        if (was := _kind_at(old, parts)) != (kind := _kind_at(now, parts)):
            raise SettingError(
                f'{key}: was fitted for "{was}", and is now of "{kind}". Put that policy back in its place.'
            )
    pairs = [([name], old.get(name), now[name]) for name in _BEARING]
    pairs += [
        (["strategy", name], old["strategy"].get(name), now["strategy"][name]) for name in sorted(owners)
    ]
    if now["world"]["seed"] is None:
        pairs.append((["seed"], old["seed"], now["seed"]))  # it then draws the town
    for at, then, own in pairs:
        if where := _difference(then, own, at, fitted):
            said.append(f"{where} is not what it was in the calibration, so the fitted values may not hold.")
    return said


def _kind_at(keys: Any, parts: list[str]) -> str | None:
    """Of the innermost policy or agenda that a key belongs to."""
    kind = None
    with contextlib.suppress(LookupError, TypeError, ValueError):
        for part in parts[:-1]:
            keys = keys[int(part) if isinstance(keys, list) else part]
            kind = keys.get("kind", kind) if isinstance(keys, dict) else kind
    return kind


def _difference(old: Any, new: Any, at: list[str], fitted: list[list[str]]) -> str | None:
    """The first key that differs, but for the fitted ones and those that they stand in for."""
    if any(same_setting(at, parts) for parts in fitted):
        return None
    if isinstance(old, list) and isinstance(new, list):
        # Policies that are added at the end are what a study is for.
        if len(new) < len(old) or (len(new) > len(old) and at[0] != "strategy" and at != ["policy"]):
            return ".".join(at)
        if len(old) == 1 and isinstance(old[0], list) and old[0][:1] == new[0][:1] == [0]:
            return _difference(old[0][1], new[0][1], at, fitted)
        old, new = ({str(i): one for i, one in enumerate(own)} for own in (old, new))
    if isinstance(old, dict) and isinstance(new, dict):
        inner = (_difference(old[name], new.get(name), [*at, name], fitted) for name in old)
        return next(filter(None, inner), None)
    is_moved = isinstance(old, str) and isinstance(new, str) and Path(old).name == Path(new).name
    return None if old == new or is_moved else ".".join(at)
