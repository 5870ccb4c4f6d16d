"""A saved simulation: a zip file of its scenario, inputs and world, its hour, and its tables at that hour.

A run is a function of those, so loading goes through it again up to that hour. No code is stored.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from epitown.core.errors import InputError
from epitown.core.files import check_version, replacing
from epitown.inputs.text import require
from epitown.policy.base import Policy
from epitown.policy.measures.kinds import kind_of, known_kinds
from epitown.scenario.plugins import name_of
from epitown.scenario.schema import Scenario
from epitown.stored import worlds
from epitown.stored.bundle import Bundle, bundle, moved, with_its_map
from epitown.stored.worlds import Stored

FORMAT_VERSION = 1
_RECORD, _WORLD, _INPUTS, _TABLES = "checkpoint.json", "world.npz", "inputs/", "tables/"


class Checkpoint(NamedTuple):
    scenario: Scenario
    stored: Stored
    record: dict[str, Any]  # strategy, run, hour, transmissibility and versions
    tables: dict[str, pd.DataFrame]


def write(path: Path, checkpoint: Checkpoint) -> None:
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Name the checkpoint's file, such as day-30.zip.")
    scenario = with_its_map(checkpoint.scenario).model_copy(update={"plugins": []})
    inputs = bundle(scenario)
    record = {"format_version": FORMAT_VERSION, **checkpoint.record, "inputs": inputs.names}
    with (
        replacing(path) as scratch,
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file,
    ):
        file.writestr(_RECORD, json.dumps(record | {"scenario": scenario.model_dump(mode="json")}, indent=1))
        with file.open(_WORLD, "w", force_zip64=True) as inner:
            worlds.write(checkpoint.stored, inner)
        for name, data in inputs.files.items():
            file.writestr(_INPUTS + name, data)
        for name, table in checkpoint.tables.items():
            file.writestr(f"{_TABLES}{name}.parquet", table.to_parquet(index=False))


def read(path: Path, folder: Path, parts: Iterable[Any]) -> Checkpoint:
    """The inputs are unpacked into the folder."""
    require(path)
    try:
        with zipfile.ZipFile(path) as file:
            record = json.loads(file.read(_RECORD))
            check_version(path, int(record["format_version"]), FORMAT_VERSION)
            stored = worlds.read(io.BytesIO(file.read(_WORLD)), f"{path}: its world")
            inputs, tables = _files_under(file, _INPUTS), _files_under(file, _TABLES)
        keys = moved(record.pop("scenario"), Bundle(record.pop("inputs"), inputs).unpack(folder))
        frames = {Path(name).stem: pd.read_parquet(io.BytesIO(data)) for name, data in tables.items()}
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path}: is damaged, or is no checkpoint of epitown. Copy it again.") from None
    try:
        return Checkpoint(Scenario(**_with_parts(keys, list(parts))), stored, record, frames)
    except InputError as error:
        raise InputError(
            f"{path}: {error} A checkpoint holds no code, so name any files, policies and functions of your "
            "own in parts."
        ) from None


def _files_under(file: zipfile.ZipFile, prefix: str) -> dict[str, bytes]:
    return {name.removeprefix(prefix): file.read(name) for name in file.namelist() if name.startswith(prefix)}


def _with_parts(keys: dict[str, Any], parts: list[Any]) -> dict[str, Any]:
    kinds = {kind_of(part): part for part in parts if isinstance(part, type) and issubclass(part, Policy)}
    functions: dict[str, Callable[..., Any]] = {name_of(part): part for part in parts if callable(part)}

    def restored(policy: dict[str, Any]) -> Any:
        if policy["kind"] in kinds and policy["kind"] not in known_kinds():
            return kinds[policy["kind"]](**policy)
        return policy | (
            {"policies": list(map(restored, policy["policies"]))} if policy["kind"] == "group" else {}
        )

    return keys | {
        "plugins": [part for part in parts if not callable(part)],
        "record": [functions.get(name, name) for name in keys["record"]],
        "policy": list(map(restored, keys["policy"])),
        "strategy": {name: list(map(restored, own)) for name, own in keys["strategy"].items()},
    }
