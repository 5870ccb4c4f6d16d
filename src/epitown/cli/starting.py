"""What `epitown init` does."""

import os
from pathlib import Path

from epitown import presets
from epitown.core.errors import InputError
from epitown.core.files import replacing
from epitown.inputs.comokit import LAYERS, boundary_table, find_file
from epitown.inputs.text import require
from epitown.scenario.layering import preset_for
from epitown.scenario.starter import scenario_text


def write_scenario(folder: Path, map_file: Path | None, preset: str | None) -> Path:
    """Writes a scenario to start from into the folder, and returns its path."""
    is_dataset = map_file is not None and _is_dataset(map_file)
    preset = preset or (preset_for(map_file) if is_dataset else "town")
    path = folder / "scenario.toml"
    if path.exists():
        raise InputError(f"{path}: already exists, and is left as it is. Name another folder.")
    if map_file is not None:
        require(map_file)
    presets.require(presets.SCENARIOS, preset, "--preset")
    text = scenario_text(preset, _seen_from(folder, map_file) if map_file else None, is_dataset)
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
    return path


def _is_dataset(path: Path) -> bool:
    return path.is_dir() and bool(find_file(path, "buildings", LAYERS) or boundary_table(path))


def _seen_from(folder: Path, path: Path) -> str:
    """The path relative to the folder, unless it is on another drive."""
    base = folder.resolve()
    target = path.resolve()
    if base.drive != target.drive:
        return target.as_posix()
    return Path(os.path.relpath(target, base)).as_posix()
