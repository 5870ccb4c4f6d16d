"""Filling a results folder so that nothing is lost, whenever the work is cut off.

Until a study is whole it lies in `.unfinished`. A run counts once its receipt is there, with a checksum for
each of its files. The last moves can all be made again, so the next command finishes them.
"""

import contextlib
import json
import os
import shutil
import zlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import filelock

from epitown.core.errors import InputError
from epitown.core.files import replacing, source_digest
from epitown.results.folder import (
    MANIFEST,
    UNFINISHED,
    Manifest,
    command_of,
    contents,
    holds,
    part,
    read_manifest,
)

_LOCK, _DISCARDED = ".lock", ".discarded"
_STUDY, _WHOLE, _CLEARED = "study.json", "whole", "cleared"
_OVERWRITE = "--overwrite (overwrite=True in Python)"


class Journal:
    def __init__(self, folder: Path) -> None:
        self._folder, self._own = folder, folder / UNFINISHED
        self.scratch, self._receipts = self._own / "new", self._own / "receipts"
        self.is_published = False

    def kept(self, task: tuple[int, int]) -> dict[str, bytes] | None:
        """Its parts, if all are there and sound."""
        try:
            sums = json.loads(self._receipt(task).read_bytes())
            parts = {table: part(self.scratch / table, *task).read_bytes() for table in sums}
        except (OSError, ValueError):
            return None
        return parts if all(zlib.crc32(parts[table]) == sums[table] for table in sums) else None

    def keep(self, task: tuple[int, int], parts: Mapping[str, bytes]) -> None:
        for table, data in parts.items():
            (self.scratch / table).mkdir(exist_ok=True)
            part(self.scratch / table, *task).write_bytes(data)
        _write(self._receipt(task), {table: zlib.crc32(data) for table, data in parts.items()})

    def publish(self) -> None:
        """Puts the scratch folder's contents in place of the folder's.

        The manifest leaves first and comes last.
        """
        if not (self._own / _WHOLE).exists():
            _write(self._own / _WHOLE, _at_stake(self._folder, read_manifest(self.scratch)))
        names = json.loads((self._own / _WHOLE).read_bytes())
        if not (self._own / _CLEARED).exists():
            self._clear(names)
        for name in names:
            if (self.scratch / name).exists():
                (self.scratch / name).rename(self._folder / name)
        self._discard()
        self.is_published = True

    def _clear(self, names: list[str]) -> None:
        moved: list[str] = []
        try:
            for name in reversed(names):
                if os.path.lexists(self._folder / name):
                    (self._folder / name).rename(self._own / f"old-{name}")
                    moved.append(name)
        except OSError:
            # On Windows a file that is open in a spreadsheet cannot move.
            for name in reversed(moved):
                (self._own / f"old-{name}").rename(self._folder / name)
            raise
        (self._own / _CLEARED).touch()

    def _receipt(self, task: tuple[int, int]) -> Path:
        return self._receipts / "{}-{}.json".format(*task)

    def _discard(self) -> None:
        shutil.rmtree(self._folder / _DISCARDED, ignore_errors=True)
        if self._own.exists():
            shutil.rmtree(self._own.rename(self._folder / _DISCARDED), ignore_errors=True)

    def _has_runs(self) -> bool:
        return any(self._receipts.glob("[0-9]*"))

    def _begin(self, study: Manifest, inputs: list[Path], overwrite: bool) -> None:
        if (self._own / _WHOLE).exists():
            self.publish()
            if holds(self._folder, study):
                return
            self.is_published = False
        # Inputs count by their names and contents, so that the folders may have moved.
        text = json.dumps(study | {"epitown's code": source_digest()})
        for path in inputs:
            text = text.replace(json.dumps(str(path)), json.dumps(path.name))
        own, begun = json.loads(text), None
        with contextlib.suppress(OSError, ValueError):
            begun = json.loads((self._own / _STUDY).read_bytes())
        taken = [name for name in _at_stake(self._folder, study) if os.path.lexists(self._folder / name)]
        if taken and not overwrite and not holds(self._folder, study):
            raise InputError(
                f"{self._folder}: already holds other results ({', '.join(taken)}). "
                f"Choose another folder, or replace them with {_OVERWRITE}."
            )
        if begun != own:
            if self._has_runs() and not overwrite:
                raise InputError(
                    f"{self._folder}: holds an unfinished study, and since it began this has changed: "
                    f"{_first_change(begun, own)}. Change it back to go on, or start afresh with "
                    f"{_OVERWRITE}."
                )
            self._discard()
            _write(self._own / _STUDY, own)
        self.scratch.mkdir(exist_ok=True)


def _at_stake(folder: Path, study: Manifest) -> list[str]:
    """The names that the study writes, and those of any results that it would replace."""
    try:
        return contents(command_of(read_manifest(folder)), command_of(study))
    except InputError:
        return contents(command_of(study))


def _write(path: Path, value: Any) -> None:
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(value), encoding="utf-8")


def _first_change(old: Any, new: Any, key: str = "") -> str:
    if isinstance(old, dict) and isinstance(new, dict):
        name = next(name for name in (*new, *old) if old.get(name, ...) != new.get(name, ...))
        return _first_change(old.get(name), new.get(name), f"{key}.{name}")
    return (
        key[1:].removeprefix("scenario.").replace("inputs.", "the file of ", key.startswith(".inputs"))
        or "its record"
    )


def _check_place(folder: Path, study: Manifest, inputs: Iterable[Path]) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, and results need a folder. Give another name.")
    if any(
        inner.name in contents("run") and (inner.parent / MANIFEST).exists()
        for inner in (folder, *folder.parents)
    ):
        raise InputError(f"{folder}: lies within a table of other results. Choose another folder.")
    for path in inputs:
        if any(path.resolve().is_relative_to(folder.resolve() / name) for name in _at_stake(folder, study)):
            raise InputError(
                f"{path}: is an input, and the results would replace it. Write them to another folder."
            )


@contextlib.contextmanager
def opened(folder: Path, study: Manifest, inputs: Iterable[Path], overwrite: bool) -> Iterator[Journal]:
    """Keeps other commands out, and refuses a folder where anything would be lost."""
    _check_place(folder, study, inputs := list(inputs))
    is_new, journal, lock = not folder.exists(), Journal(folder), filelock.FileLock(folder / _LOCK, timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"{folder}: another command is writing to it. Wait for that, or choose another folder."
        ) from None
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written to ({error.strerror}). Choose another folder."
        ) from None
    try:
        journal._begin(study, inputs, overwrite)
        yield journal
    finally:
        if not journal._has_runs():
            journal._discard()
        is_empty = is_new and all(path.name == _LOCK for path in folder.iterdir())
        if is_empty:
            shutil.rmtree(folder, ignore_errors=True)
        lock.release()
