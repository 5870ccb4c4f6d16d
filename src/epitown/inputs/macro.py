"""The `generated` folder of a COMOKIT Macro dataset: `boundary.csv`, and an agenda file for each area."""

import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np
import pandas as pd

from epitown.core.errors import InputError
from epitown.core.files import in_any_case
from epitown.core.settings import MAX_AGE
from epitown.inputs.tables import Table, read_table
from epitown.inputs.text import decode, read_bytes

_AGENDAS, _MOST_BYTES = "agenda_data", 2 << 30
_ARCHIVES = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.xz", ".tar.bz2")
_NUMBER = r"\d+(?:\.\d*)?(?:[eE][-+]?\d{1,2})?"
_GROUP = re.compile(r"(\d{1,9})&&(\d{1,3})%([^%]*)%[^%]*::(\d{1,9})(?:\.0)?", re.ASCII)
_SITE = re.compile(rf"(.*)::({_NUMBER})", re.ASCII)
_LINE = re.compile(
    rf"(\d{{1,9}}),([0-6]),(1?\d|2[0-3]),((?:\d{{1,9}}@(?:\d{{1,4}}\+(?:\d{{1,4}}:{_NUMBER}=)*\$)*%)*)",
    re.ASCII,
)
_TOKEN = re.compile(r"(\d+)(?:(@)|:([^=]+)=|\+)")


class Boundary(NamedTuple):
    path: Path
    areas: list[int]  # ids
    groups: pd.DataFrame  # area (an id), id, age, sex, people
    sites: pd.DataFrame  # area, type, area_m2


class Agenda(NamedTuple):
    name: str  # of the file
    activities: list[str]
    types: list[str]
    rows: pd.DataFrame  # line (of the file), group (an id), hour (of the week), area, activity, type, share


def _items(
    table: Table, column: str, pattern: re.Pattern[str], example: str
) -> Iterator[tuple[int, tuple[str, ...]]]:
    for number, (row, cell) in enumerate(table.cells[column].items()):
        for item in filter(None, map(str.strip, cell.split("$"))):
            if not (found := pattern.fullmatch(item)):
                raise InputError(
                    f'{table.path}, row {row}: "{item[:60]}" should be like "{example}". Correct it.'
                )
            yield number, found.groups()


def read_boundary(path: Path) -> Boundary:
    table = read_table(path, {"id": ("id",), "categories": ("categories",), "types": ("types",)})
    ids = table.numbers("id")
    if (wrong := (ids % 1 != 0) | (ids >= 1e9) | pd.Series(ids).duplicated().to_numpy()).any():
        table.fail(wrong, "id", "comes twice, or is no whole number. Correct it.")
    areas = ids.astype(int).tolist()
    groups = pd.DataFrame(
        [
            (areas[i], int(number), int(age), sex, int(people))
            for i, (number, age, sex, people) in _items(table, "categories", _GROUP, "0&&32%_%_::1500")
        ],
        columns=["area", "id", "age", "sex", "people"],
    )
    sites = pd.DataFrame(
        [
            (areas[i], kind.strip(), float(m2))
            for i, (kind, m2) in _items(table, "types", _SITE, "home::1500.5")
        ],
        columns=["area", "type", "area_m2"],
    )
    for wrong, problem in (
        (groups["id"].duplicated(), "comes twice"),
        (groups["age"] > MAX_AGE, f"is over {MAX_AGE} years old"),
    ):
        if wrong.any():
            raise InputError(f"{path}: the compartment {groups['id'][wrong].iloc[0]} {problem}. Correct it.")
    if not groups["people"].any():
        raise InputError(f"{path}: its categories hold nobody. Name a dataset with people.")
    return Boundary(path, areas, groups, sites.groupby(["area", "type"], sort=False, as_index=False).sum())


def _files(folder: Path) -> Iterator[tuple[str, bytes]]:
    """Unpacked ones, if there are any. An archive is read where it lies."""
    unpacked = sorted(path for path in in_any_case(folder / _AGENDAS).rglob("*") if _is_agenda(path.name))
    yield from ((str(path), read_bytes(path)) for path in unpacked)
    if unpacked:
        return
    archives = [
        path for ending in _ARCHIVES if (path := in_any_case(folder / f"{_AGENDAS}{ending}")).is_file()
    ]
    if len(archives) != 1:
        problem = (
            "has several archives of agendas. Keep one"
            if archives
            else f"has no {_AGENDAS}. Add that folder, or a zip or tar of it"
        )
        raise InputError(f"{folder}: {problem}.")
    total = 0
    try:
        for name, data in _members(archives[0]):
            if (total := total + len(data)) >= _MOST_BYTES:
                raise InputError(f"{archives[0]}: unpacks to over {_MOST_BYTES >> 30} GiB. Use fewer areas.")
            yield f"{archives[0]}/{name}", data
    except (
        tarfile.TarError,
        zipfile.BadZipFile,
        lzma.LZMAError,
        zlib.error,
        EOFError,
        OSError,
        RuntimeError,
    ) as error:
        reason = str(error).splitlines()[0].rstrip(":")
        raise InputError(
            f"{archives[0]}: cannot be unpacked ({reason}). It may be cut short: copy it again."
        ) from None


def _is_agenda(name: str) -> bool:
    return name.lower().endswith(".data") and not PurePosixPath(name).name.startswith(".")


def _members(archive: Path) -> Iterator[tuple[str, bytes]]:
    if archive.suffix.lower() == ".zip":
        with zipfile.ZipFile(archive) as zipped:
            for name in filter(_is_agenda, zipped.namelist()):
                with zipped.open(name) as inner:
                    yield name, inner.read(_MOST_BYTES)
        return
    with tarfile.open(archive) as tarred:
        for member in tarred:
            if member.isfile() and _is_agenda(member.name) and (file := tarred.extractfile(member)):
                yield member.name, file.read(_MOST_BYTES)


def read_agendas(folder: Path) -> Iterator[Agenda]:
    for name, data in _files(folder):
        lines = [
            (i, text.strip())
            for i, text in enumerate(decode(data, Path(name)).split("\n"), 1)
            if text.strip()
        ]
        heads = [[word.strip() for word in text.removesuffix("$$").split("$$")] for _, text in lines[:2]]
        if [head[0] for head in heads] != ["ACTIVITIES", "BD_TYPES"]:
            raise InputError(
                f"{name}: must start with a line of ACTIVITIES and one of BD_TYPES. Generate it again."
            )
        rows = []
        for number, text in lines[2:]:
            if not (found := _LINE.fullmatch(text)):
                raise InputError(
                    f'{name}, line {number}: should be like "0,6,23,0@9+0:1.0=$%". It may be cut short: copy '
                    "it again."
                )
            group, hour, area, activity = int(found[1]), 24 * int(found[2]) + int(found[3]), 0, 0
            for index, is_area, share in _TOKEN.findall(found[4]):
                if share:
                    rows.append((number, group, hour, area, activity, int(index), float(share)))
                elif is_area:
                    area = int(index)
                else:
                    activity = int(index)
        columns = ["line", "group", "hour", "area", "activity", "type", "share"]
        table = pd.DataFrame(np.array(rows).reshape(-1, len(columns)), columns=columns)
        yield Agenda(name, heads[0][1:], heads[1][1:], table.astype(dict.fromkeys(columns[:-1], np.int32)))
