"""A scenario with other values for keys at any depth, those that its preset gave included."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from epitown.core.errors import SettingError, suggest
from epitown.core.settings import files_in, walk
from epitown.scenario.messages import explain
from epitown.scenario.schema import Scenario

Values = Mapping[str, Any]  # by dotted key
_Changes = list[tuple[list[str], Any]]

# These do their work while the file is read, or have no bearing on a run.
_SETTLED = (
    "preset",
    "kind",
    "policy_defaults",
    "plugins",
    "record",
    "files",
    "title",
    "report",
    "runs",
    "seed",
)
_PAIRS = (("r0", "transmissibility"), ("day", "date"), ("from_day", "from_date"), ("until_day", "until_date"))
SAYS_THE_SAME = {**dict(_PAIRS), **{second: first for first, second in _PAIRS}}


def parts_of_key(dotted: str) -> list[str]:
    return [part.strip('"') for part in re.findall(r'"[^"]*"|[^.\[\]]+', dotted)] or [dotted]


def spelled(values: Values) -> str:
    return ", ".join(f"{key} = {value}" for key, value in values.items())


def same_setting(one: list[str], other: list[str]) -> bool:
    return one[:-1] == other[:-1] and one[-1] in (other[-1], SAYS_THE_SAME.get(other[-1]))


def with_values(scenario: Scenario, values: Values) -> Scenario:
    """Of two keys that say one thing, such as `r0` and `transmissibility`, the one given here counts."""
    if not values:
        return scenario
    changes = [(parts_of_key(key), value) for key, value in values.items()]
    for key, (parts, _) in zip(values, changes, strict=True):
        if parts[0] == "policy_defaults":
            raise SettingError(f"{key}: cannot be varied. Vary the policy's own key.")
        if parts[0] in _SETTLED or parts[-1] in ("preset", "kind"):
            raise SettingError(f"{key}: cannot be varied. Run a study for each value.")
    changed: Scenario = _rebuilt(scenario, changes, "")
    changed.__pydantic_private__ = dict(scenario.__pydantic_private__ or {})
    return changed


def check_files(scenario: Scenario, changed: Scenario) -> None:
    for key in (key for key, path in files_in(changed).items() if path not in files_in(scenario).values()):
        raise SettingError(f"{key}: a file cannot be varied. Run a study for each.")


def _rebuilt(node: Any, changes: _Changes, key: str) -> Any:
    if any(not parts for parts, _ in changes):
        if len(changes) > 1:
            raise SettingError(f"{key}: is varied twice, or with a key within it. Keep one.")
        return _replacing(node, changes[0][1], key)
    if not changes[0][0][0].isdecimal() and (plain := _for_all_ages(node)) is not node:
        return [(0, _rebuilt(plain, changes, key))]
    inner = _contents(node, key)
    new = {}
    for name in dict.fromkeys(parts[0] for parts, _ in changes):
        is_listed = isinstance(node, list | tuple)
        here = f"{key}[{name}]" if is_listed else f"{key}.{name}".lstrip(".")
        if name not in inner:
            fix = (
                f"That list has {len(inner)} entries, counted from 0." if is_listed else suggest(name, inner)
            )
            raise SettingError(f"{here}: the scenario has no such key. {fix}")
        new[name] = _rebuilt(
            inner[name], [(parts[1:], value) for parts, value in changes if parts[0] == name], here
        )
    if not isinstance(node, BaseModel):
        return inner | new if isinstance(node, dict) else list((inner | new).values())
    unset = {SAYS_THE_SAME[name]: None for name in new if SAYS_THE_SAME.get(name) in inner}
    keys = {name: inner[name] for name in node.model_fields_set} | unset | new
    try:
        # Not through the class's own `__init__`, which for a scenario lays the presets under the keys again.
        BaseModel.__init__(rebuilt := type(node).__new__(type(node)), **keys)
    except ValidationError as error:
        line = explain(error, type(node), keys, {}).splitlines()[0]
        names_a_key = bool(error.errors()[0]["loc"])
        raise SettingError(
            line if not key else f"{key}.{line}" if names_a_key else f"{key}: {line}"
        ) from None
    for name in (
        name for name in new if inner[name] is None and isinstance(getattr(rebuilt, name), BaseModel)
    ):
        if new[name] is True:
            raise SettingError(
                f"{key}.{name}: is off. Switch it on in the scenario, and vary it from there.".lstrip(".")
            )
    return rebuilt


def _replacing(old: Any, new: Any, key: str) -> Any:
    """A table could not be laid over the presets again, as it would be in a file."""
    if new is True and isinstance(old, BaseModel):
        return old
    if any(isinstance(inner, dict) and "distribution" not in inner for _, inner in walk(new)):
        raise SettingError(
            f"{key}: cannot be varied as a table. Vary the keys within it, or write strategies."
        )
    return new


def _contents(node: Any, key: str) -> dict[str, Any]:
    if isinstance(node, BaseModel | dict):
        return dict(node)
    if isinstance(node, list | tuple):
        return {str(i): inner for i, inner in enumerate(node)}
    fix = "Switch it on in the scenario." if node is None else "Vary that key itself."
    raise SettingError(f"{key}: has no keys within it. {fix}")


def _for_all_ages(node: Any) -> Any:
    is_one_band = isinstance(node, list) and len(node) == 1 and isinstance(node[0], tuple) and node[0][0] == 0
    return node[0][1] if is_one_band else node
