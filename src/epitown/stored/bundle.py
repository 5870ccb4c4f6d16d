"""A scenario's input files, packed to go where its folder is not."""

from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from pydantic import BaseModel

from epitown.core.settings import files_in
from epitown.inputs.download import download_map
from epitown.inputs.text import parts_of, read_bytes
from epitown.scenario.schema import Scenario


class Bundle(NamedTuple):
    names: dict[str, str]  # by the path that the scenario has: its name in the bundle
    files: dict[str, bytes]  # by name in the bundle; a folder or a shapefile brings several

    def unpack(self, folder: Path) -> dict[str, Path]:
        """Writes the files into the folder, and returns where each of the scenario's paths now is."""
        for name in (*self.files, *self.names.values()):
            if not (folder / name).resolve().is_relative_to(folder.resolve()):
                raise ValueError(f"{name} lies outside the folder")
        for name, data in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)
        return {path: folder / name for path, name in self.names.items()}


def with_its_map(scenario: Scenario) -> Scenario:
    """The scenario with the downloaded map in place of `world.place`, so that it needs no network."""
    if not scenario.world.place:
        return scenario
    world = scenario.world.model_copy(update={"map": download_map(scenario.world.place), "place": None})
    return scenario.model_copy(update={"world": world})


def bundle(scenario: Scenario) -> Bundle:
    """Reads every file that the scenario names. Each gets a numbered folder, as two can share a name."""
    packed = Bundle({}, {})
    for number, path in enumerate(dict.fromkeys(files_in(scenario).values())):
        name = PurePosixPath(str(number), path.resolve().name if path.is_dir() else path.name)
        packed.names[str(path)] = str(name)
        for part in parts_of(path):
            part_name = (
                name / part.relative_to(path).as_posix() if path.is_dir() else name.with_name(part.name)
            )
            packed.files[str(part_name)] = read_bytes(part)
    return packed


def moved(value: Any, paths: Mapping[str, Path]) -> Any:
    """A copy of some settings, or of their keys, in which each of those paths is replaced."""
    if isinstance(value, BaseModel):
        return value.model_copy(update={key: moved(inner, paths) for key, inner in value})
    if isinstance(value, dict):
        return {key: moved(inner, paths) for key, inner in value.items()}
    if isinstance(value, list):
        return [moved(inner, paths) for inner in value]
    if isinstance(value, Path | str):
        return paths.get(str(value), value)
    return value
