"""The layout of the results folder."""

import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from epitown.core.errors import InputError
from epitown.core.files import check_version

FORMAT_VERSION = 1
MANIFEST, SUMMARY, REPORT = "manifest.json", "summary.csv", "report.html"
DAILY, INFECTIONS, POLICIES, AGES = (
    f"{name}.parquet" for name in ("daily", "infections", "policies", "ages")
)
HOSPITALS, LOADS = "hospitals.parquet", "loads.parquet"  # only with the parts that fill them
OPINIONS, NEEDS, POSITIONS = "opinions.parquet", "needs.parquet", "positions.parquet"  # the same
AREAS, SITES = "areas.parquet", "sites.parquet"  # for groups, in place of the infections
PLACES, RESIDENTS = "places.parquet", "residents.parquet"
POSTERIOR, FIT, FORECAST, SCORES = (f"{name}.csv" for name in ("posterior", "fit", "forecast", "scores"))
SWEEP, INDICES, SIMULATIONS = "sweep.csv", "indices.csv", "simulations.csv"
# By the command that fills the folder.
_TABLES = {
    "run": (
        *(DAILY, INFECTIONS, POLICIES, AGES, HOSPITALS, LOADS, OPINIONS, NEEDS, POSITIONS, AREAS, SITES),
        *(PLACES, RESIDENTS, SUMMARY),
    ),
    "calibrate": (POSTERIOR, FIT, FORECAST, SCORES, SIMULATIONS),
    "sweep": (SWEEP, SIMULATIONS),
    "sensitivity": (INDICES, SIMULATIONS),
}
UNFINISHED = ".unfinished"
_IDENTITY = ("format_version", "command", "scenario", "inputs", "versions")
Manifest = dict[str, Any]


def command_of(manifest: Manifest) -> str:
    return str(manifest.get("command", "run"))


def contents(*commands: str) -> list[str]:
    """The manifest comes last: a folder that has one is whole."""
    return [
        *dict.fromkeys(name for command in commands for name in _TABLES.get(command, ())),
        REPORT,
        MANIFEST,
    ]


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file() and (folder / UNFINISHED).is_dir():
        raise InputError(
            f"{folder}: its study is not finished. If it was stopped, give the same command again."
        )
    if not path.is_file():
        raise InputError(
            f"{folder}: holds no finished results, as it has no {MANIFEST}. Name the --out folder of a run."
        )
    try:
        manifest: Manifest = json.loads(path.read_text(encoding="utf-8-sig"))
        version = int(manifest["format_version"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path}: is damaged, or was not written by epitown. Run the scenario again."
        ) from None
    check_version(path, version, FORMAT_VERSION)
    return manifest


def holds(folder: Path, study: Manifest) -> bool:
    try:
        held = read_manifest(folder)
    except InputError:
        return False
    return all(held.get(key) == study.get(key) for key in _IDENTITY)


def check_unchanged(folder: Path, opened: Manifest) -> None:
    if not holds(folder, opened):
        raise InputError(f"{folder}: no longer holds these results. Open it anew with epitown.load.")


def part(table: Path, strategy: int, run: int) -> Path:
    return table / f"part-{strategy:04d}-{run:06d}.parquet"


def encode_part(strategy: str, run: int, columns: Mapping[str, Any]) -> bytes:
    table, file = pa.table(dict(columns)), io.BytesIO()
    zeros = pa.repeat(pa.scalar(0, pa.int8()), len(table))
    table = table.add_column(0, "run", pa.repeat(pa.scalar(run, pa.int32()), len(table)))
    table = table.add_column(0, "strategy", pa.DictionaryArray.from_arrays(zeros, [strategy]))
    # Without Arrow's own schema, labels read back as plain text and not as categories.
    repeating = ["strategy", "run", "time", "place_type", "route", "variant", "age_group", "role", "area"]
    pq.write_table(table, file, store_schema=False, use_dictionary=repeating, row_group_size=1 << 18)
    return file.getvalue()
