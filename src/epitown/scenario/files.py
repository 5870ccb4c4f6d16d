"""Reading a scenario file, and changing keys from the command line."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from epitown.core.errors import InputError, SettingError
from epitown.core.settings import FOLDER, holding
from epitown.inputs.conventions import CONVENTIONS
from epitown.inputs.text import read_text
from epitown.scenario.layering import Keys
from epitown.scenario.schema import Scenario
from epitown.scenario.varying import parts_of_key


def read_keys(path: Path) -> Keys:
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path}: is empty. `epitown init` writes a scenario to start from.")
    try:
        # Pasted text brings spaces that TOML does not know. Within quotation marks they are the user's own.
        return tomllib.loads(
            re.sub(r"""("[^"\n]*"|'[^'\n]*')|[\xa0\u202f]""", lambda found: found[1] or " ", text)
        )
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: is not valid TOML: {error}. {_hint(text, str(error))}") from None


def read_scenario(path: Path, changes: Mapping[str, Any] | None = None) -> Scenario:
    """`changes` are values by dotted key. Paths, theirs too, are relative to the file."""
    keys = read_keys(path)
    try:
        for key, value in (changes or {}).items():
            _put(keys, key, value)
        with holding(FOLDER, path.absolute().parent):
            scenario = Scenario(**keys)
    except SettingError as error:
        raise _from(path, error) from None
    scenario._source = path
    return scenario


def as_scenario(given: "Scenario | str | os.PathLike[str]", changes: Keys) -> Scenario:
    if not isinstance(given, Scenario | str | os.PathLike):
        raise InputError("scenario: must be a file or an epitown.Scenario, as in epitown.Scenario(**keys).")
    return changed(given, changes) if isinstance(given, Scenario) else read_scenario(Path(given), changes)


def changed(scenario: Scenario, changes: Keys) -> Scenario:
    """The scenario with other values for some top-level keys."""
    if not changes:
        return scenario
    with within(scenario):
        copy = Scenario(**dict(scenario) | changes)
    copy._source, copy._notes, copy._warnings = scenario._source, scenario._notes, scenario._warnings
    copy._inputs = scenario._inputs
    return copy


@contextmanager
def within(scenario: Scenario) -> Iterator[None]:
    """Reads tables by the scenario's conventions, and puts its file in front of an error in its settings."""
    try:
        with holding(CONVENTIONS, scenario.files):
            yield
    except SettingError as error:
        raise _from(scenario._source, error) from None


def _from(path: Path | None, error: SettingError) -> InputError:
    return InputError("\n".join(f"{path}: {line}" if path else line for line in str(error).splitlines()))


def parse_change(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f'--set "{text}": write it as KEY=VALUE, such as disease.r0=3.')
    return key.strip(), parse_value(value)


def parse_value(text: str) -> Any:
    """TOML, or else plain text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def _put(keys: Keys, dotted: str, value: Any) -> None:
    *parents, last = parts_of_key(dotted)
    table: Any = keys

    def slot(part: str) -> str | int:
        if isinstance(table, dict):
            return part
        if isinstance(table, list) and part.isdecimal() and int(part) < len(table):
            return int(part)
        fix = "Entries of a list count from 0, as in strategy.schools[0].from_day."
        raise SettingError(f'--set {dotted}: the file has no "{part}" to set there. {fix}')

    if len(parents) > 1 and parents[0] == "strategy" and parents[1] not in keys.get("strategy", {}):
        raise SettingError(f'--set {dotted}: the file has no strategy "{parents[1]}". Add it there.')
    for part in parents:
        table = table.setdefault(part, {}) if isinstance(table, dict) else table[slot(part)]
    table[slot(last)] = value


def _hint(text: str, error: str) -> str:
    if "\\" in text and ("Unescaped" in error or "hex" in error):
        return "Write paths with / in place of \\."
    if any(mark in text for mark in "“”"):
        return 'Use straight quotation marks (").'
    return "Correct that line; text goes in quotation marks, and decimals take a point."
