"""The folder that the workbench serves, and scenarios as the keys that a person wrote."""

import datetime
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import tomli_w

from epitown import presets
from epitown.core.errors import InputError, SettingError
from epitown.core.files import is_within
from epitown.core.settings import FOLDER, IS_CONFINED, holding
from epitown.scenario.files import read_keys
from epitown.scenario.layering import Keys, with_presets
from epitown.scenario.schema import Scenario, reading
from epitown.scenario.starter import scenario_text


class Workspace:
    """The folder of the file that is opened first, or else the present one. Nothing outside it is read."""

    def __init__(self, file: Path | None) -> None:
        self.folder = file.absolute().parent if file else Path.cwd()
        self._first = file.name if file else None
        if self._first:
            self.open(self._first)  # so that a file that cannot be read is refused before serving starts

    def choices(self) -> dict[str, Any]:
        """The presets and files that can be opened, and the one to open first."""
        files = {path.name for path in self.folder.glob("*.toml") if path.name != "pyproject.toml"}
        if self._first:
            files.add(self._first)
        return {
            "presets": presets.names(presets.SCENARIOS),
            "files": sorted(files),
            "first": self._first or "town",
        }

    def open(self, name: str) -> Keys:
        """The keys of a file, or of a preset with a town and some strategies to start from."""
        choices = self.choices()
        if name in choices["files"]:
            if not is_within(self.folder / name, self.folder) and name != self._first:
                raise InputError(f"{name}: leads out of this folder. Copy it here.")
            return read_keys(self.folder / name)
        if name in choices["presets"]:
            return tomllib.loads(scenario_text(name))
        raise InputError(f'"{name}" is no preset, and no scenario in this folder.')

    @contextmanager
    def confined(self) -> Iterator[None]:
        """Within it, a scenario's paths are relative to the folder and may not lead out of it."""
        with holding(FOLDER, self.folder), holding(IS_CONFINED, True):
            yield

    def scenario(self, keys: Keys) -> Scenario:
        """The scenario with those keys, if it needs only what is in the folder."""
        with self.confined():
            scenario = Scenario(**keys)
        if scenario.world.place:
            raise SettingError(
                "world.place: the workbench downloads nothing. Save the map here, and set world.map."
            )
        return scenario

    def layered(self, keys: Keys) -> Keys:
        """The keys laid over those of their presets."""
        with self.confined(), reading(keys):
            layered, _ = with_presets(keys)
        return layered


def as_toml(keys: Keys) -> str:
    """Keys as a scenario file. Dates come back from the page as text, and are made dates again."""

    def dated(value: Any, key: str = "") -> Any:
        if isinstance(value, dict):
            return {name: dated(inner, name) for name, inner in value.items() if inner is not None}
        if isinstance(value, list | tuple):
            return [dated(inner, key) for inner in value]
        if re.search(r"(^|_)(date|start|peak|until)$", key) and isinstance(value, str):
            with suppress(ValueError):
                return datetime.date.fromisoformat(value)
        return value

    return tomli_w.dumps(dated(keys))
