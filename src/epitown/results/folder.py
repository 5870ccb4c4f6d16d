"""The results folder: its layout, and filling it without ever leaving it half-written."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from epitown.core.errors import InputError

FORMAT_VERSION = 1
MANIFEST, SUMMARY, REPORT = "manifest.json", "summary.csv", "report.html"
DAILY, INFECTIONS, POLICIES, AGES = (
    f"{name}.parquet" for name in ("daily", "infections", "policies", "ages")
)
HOSPITALS, LOADS = "hospitals.parquet", "loads.parquet"  # only with the parts that fill them
OPINIONS, NEEDS, POSITIONS = "opinions.parquet", "needs.parquet", "positions.parquet"  # the same
PLACES, RESIDENTS = "places.parquet", "residents.parquet"
# The manifest comes last: a folder that has one is whole.
_CONTENTS = (
    DAILY,
    INFECTIONS,
    POLICIES,
    AGES,
    HOSPITALS,
    LOADS,
    OPINIONS,
    NEEDS,
    POSITIONS,
    PLACES,
    RESIDENTS,
    SUMMARY,
    REPORT,
    MANIFEST,
)
_IDENTITY = ("format_version", "scenario", "inputs", "versions")
Manifest = dict[str, Any]


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(
            f"{folder}: holds no finished results, as it has no {MANIFEST}. Name the --out folder of a run."
        )
    try:
        manifest: Manifest = json.loads(path.read_text(encoding="utf-8-sig"))
        is_newer = manifest["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path}: is damaged, or was not written by epitown. Run the scenario again."
        ) from None
    if is_newer:
        raise InputError(
            f"{path}: has format version {manifest['format_version']}, and this epitown reads up to "
            f"{FORMAT_VERSION}. Upgrade epitown."
        )
    return manifest


def check_destination(folder: Path, study: Manifest, inputs: Iterable[Path], overwrite: bool) -> None:
    """Refuses a folder where anything would be lost. The same study again loses nothing."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, and results need a folder. Give another name.")
    if any(
        inner.name in _CONTENTS and (inner.parent / MANIFEST).exists() for inner in (folder, *folder.parents)
    ):
        raise InputError(f"{folder}: lies within a table of other results. Choose another folder.")
    for path in inputs:
        if any(path.resolve().is_relative_to(folder.resolve() / name) for name in _CONTENTS):
            raise InputError(
                f"{path}: is an input, and the results would replace it. Write them to another folder."
            )
    taken = [name for name in _CONTENTS if os.path.lexists(folder / name)]
    if taken and not overwrite and not holds(folder, study):
        raise InputError(
            f"{folder}: already holds other results ({', '.join(taken)}). "
            "Choose another folder, or replace them with --overwrite (overwrite=True in Python)."
        )


def holds(folder: Path, study: Manifest) -> bool:
    try:
        held = read_manifest(folder)
    except InputError:
        return False
    return all(held.get(key) == study[key] for key in _IDENTITY)


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Yields a scratch folder whose contents replace those of `folder` once the block has succeeded."""
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=folder))
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written to ({error.strerror}). Choose another folder."
        ) from None
    try:
        yield scratch
        _swap(scratch, folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        if is_new and not any(folder.iterdir()):
            folder.rmdir()


def _swap(scratch: Path, folder: Path) -> None:
    moves = [
        (folder / name, scratch / f"old-{name}")
        for name in reversed(_CONTENTS)
        if os.path.lexists(folder / name)
    ]
    moves += [(scratch / name, folder / name) for name in _CONTENTS if (scratch / name).exists()]
    done = []
    try:
        for source, target in moves:
            source.rename(target)
            done.append((source, target))
    except BaseException:
        # On Windows a file that is open in a spreadsheet cannot move.
        for source, target in reversed(done):
            target.rename(source)
        raise


def part(table: Path, strategy: int, run: int) -> Path:
    return table / f"part-{strategy:04d}-{run:06d}.parquet"


def write_part(path: Path, strategy: str, run: int, columns: Mapping[str, Any]) -> None:
    path.parent.mkdir(exist_ok=True)
    table = pa.table(dict(columns))
    zeros = pa.repeat(pa.scalar(0, pa.int8()), len(table))
    table = table.add_column(0, "run", pa.repeat(pa.scalar(run, pa.int32()), len(table)))
    table = table.add_column(0, "strategy", pa.DictionaryArray.from_arrays(zeros, [strategy]))
    # Without Arrow's own schema, labels read back as plain text and not as categories.
    repeating = ["strategy", "run", "time", "place_type", "route", "variant", "age_group", "role"]
    pq.write_table(table, path, store_schema=False, use_dictionary=repeating, row_group_size=1 << 18)
