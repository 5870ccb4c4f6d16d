"""Reading a scenario file, and changing keys from the command line."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from epitown.core.errors import InputError, SettingError
from epitown.core.settings import FOLDER, holding
from epitown.inputs.conventions import CONVENTIONS
from epitown.inputs.text import read_text
from epitown.scenario.layering import Keys, with_policy_defaults
from epitown.scenario.messages import explain
from epitown.scenario.schema import Scenario, reading
from epitown.scenario.varying import parts_of_key

AnyScenario = TypeVar("AnyScenario", bound=Scenario)
# Pasted text brings spaces that TOML does not know. Within quotation marks they are the user's own.
_QUOTED_OR_ODD_SPACE = re.compile(r"""(?P<quoted>"[^"\n]*"|'[^'\n]*')|[\xa0\u202f]""")


def read_keys(path: Path) -> Keys:
    """The keys of a scenario file as they are written, with no preset under them."""
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path}: is empty. `epitown init` writes a scenario to start from.")
    try:
        return tomllib.loads(_QUOTED_OR_ODD_SPACE.sub(lambda match: match["quoted"] or " ", text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: is not valid TOML: {error}. {_hint(text, str(error))}") from None


def read_scenario(path: Path, changes: Mapping[str, Any] | None = None) -> Scenario:
    """Reads a scenario file, with `changes` by dotted key. Paths, theirs too, are relative to the file."""
    keys = read_keys(path)
    try:
        for key, value in (changes or {}).items():
            _set_key(keys, key, value)
        with holding(FOLDER, path.absolute().parent):
            scenario = Scenario(**keys)
    except SettingError as error:
        raise _naming_file(path, error) from None
    scenario._source = path
    return scenario


def as_scenario(given: "Scenario | str | os.PathLike[str]", changes: Keys) -> Scenario:
    """The scenario that a user gave, built or as a file, with other values for some top-level keys."""
    if isinstance(given, Scenario):
        return changed(given, changes)
    if isinstance(given, str | os.PathLike):
        return read_scenario(Path(given), changes)
    raise InputError("scenario: must be a file or an epitown.Scenario, as in epitown.Scenario(**keys).")


def resolved(scenario_class: type[AnyScenario], keys: Keys) -> AnyScenario:
    """Validates keys that are resolved already, so no preset or parameter file is laid under them."""
    scenario = scenario_class.__new__(scenario_class)
    with reading(keys):
        try:
            BaseModel.__init__(scenario, **keys)  # the class's own `__init__` is what reads the presets
        except ValidationError as error:
            raise SettingError(explain(error, scenario_class, keys, {})) from None
    return scenario


def changed(scenario: AnyScenario, changes: Keys) -> AnyScenario:
    """The scenario with some top-level keys replaced whole.

    It may have been saved under other presets than today's, so they are not read again. New policies take
    the scenario's own `policy_defaults`.
    """
    if not changes:
        return scenario
    keys = dict(scenario) | changes
    with within(scenario):
        with reading(keys):
            keys = with_policy_defaults(keys)
        copy = resolved(type(scenario), keys)
    copy.__pydantic_private__ = dict(scenario.__pydantic_private__ or {})
    return copy


@contextmanager
def within(scenario: Scenario) -> Iterator[None]:
    """Reads tables by the scenario's conventions, and puts its file in front of an error in its settings."""
    try:
        with holding(CONVENTIONS, scenario.files):
            yield
    except SettingError as error:
        raise _naming_file(scenario._source, error) from None


def _naming_file(path: Path | None, error: SettingError) -> InputError:
    return InputError("\n".join(f"{path}: {line}" if path else line for line in str(error).splitlines()))


def parse_change(text: str) -> tuple[str, Any]:
    """The dotted key and the value of a `--set KEY=VALUE`."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f'--set "{text}": write it as KEY=VALUE, such as disease.r0=3.')
    return key.strip(), parse_value(value)


def parse_value(text: str) -> Any:
    """Reads a value as TOML, or else takes it as plain text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def _set_key(keys: Keys, dotted: str, value: Any) -> None:
    *parents, last = parts_of_key(dotted)
    if len(parents) > 1 and parents[0] == "strategy" and parents[1] not in keys.get("strategy", {}):
        raise SettingError(f'--set {dotted}: the file has no strategy "{parents[1]}". Add it there.')
    table: Any = keys
    for part in parents:
        table = table.setdefault(part, {}) if isinstance(table, dict) else table[_index(table, part, dotted)]
    table[_index(table, last, dotted)] = value


def _index(table: Any, part: str, dotted: str) -> str | int:
    """What one part of a dotted key picks from a table or a list."""
    if isinstance(table, dict):
        return part
    if isinstance(table, list) and part.isdecimal() and int(part) < len(table):
        return int(part)
    fix = "Entries of a list count from 0, as in strategy.schools[0].from_day."
    raise SettingError(f'--set {dotted}: the file has no "{part}" to set there. {fix}')


def _hint(text: str, error: str) -> str:
    if "\\" in text and ("Unescaped" in error or "hex" in error):
        return "Write paths with / in place of \\."
    if any(mark in text for mark in "“”"):
        return 'Use straight quotation marks (").'
    return "Correct that line; text goes in quotation marks, and decimals take a point."
