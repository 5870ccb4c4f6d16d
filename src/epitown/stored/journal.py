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
    COMMANDS,
    MANIFEST,
    UNFINISHED,
    Manifest,
    command_of,
    contents,
    part,
    read_as_written,
)
from epitown.stored.manifests import holds

_LOCK = ".lock"
_DISCARDED = ".discarded"
# Within the unfinished folder:
_STUDY = "study.json"  # which study its runs belong to
_WHOLE = "whole"  # says that all is written, and lists the names to replace
_CLEARED = "cleared"  # says that the old results are out of the way
_OVERWRITE = "--overwrite (overwrite=True in Python)"


class Journal:
    """A study's finished runs. A task is the number of a strategy and that of a run."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._unfinished = folder / UNFINISHED
        self._receipts = self._unfinished / "receipts"
        self.scratch = self._unfinished / "new"  # where the new results are written
        self.is_published = False

    def kept(self, task: tuple[int, int]) -> dict[str, bytes] | None:
        """The task's part of each table, if all are there and match their checksums."""
        try:
            checksums = json.loads(self._receipt(task).read_bytes())
            parts = {table: part(self.scratch / table, *task).read_bytes() for table in checksums}
        except (OSError, ValueError):
            return None
        return parts if all(zlib.crc32(parts[table]) == checksums[table] for table in checksums) else None

    def keep(self, task: tuple[int, int], parts: Mapping[str, bytes]) -> None:
        """Writes the task's part of each table, and then its receipt."""
        for table, data in parts.items():
            (self.scratch / table).mkdir(exist_ok=True)
            part(self.scratch / table, *task).write_bytes(data)
        _write_json(self._receipt(task), {table: zlib.crc32(data) for table, data in parts.items()})

    def publish(self) -> None:
        """Puts the scratch folder's contents in place of the folder's.

        The manifest leaves first and comes last.
        """
        whole = self._unfinished / _WHOLE
        if not whole.exists():
            _write_json(whole, _names_at_stake(self._folder, read_as_written(self.scratch)))
        # The folder may have come from someone else, so its list must not name any other file.
        names = [name for name in json.loads(whole.read_bytes()) if name in contents(*COMMANDS)]
        if not (self._unfinished / _CLEARED).exists():
            self._move_old_results_away(names)
        for name in names:
            if (self.scratch / name).exists():
                (self.scratch / name).rename(self._folder / name)
        self._discard()
        self.is_published = True

    def _move_old_results_away(self, names: list[str]) -> None:
        moved: list[str] = []
        try:
            for name in reversed(names):
                if os.path.lexists(self._folder / name):
                    (self._folder / name).rename(self._unfinished / f"old-{name}")
                    moved.append(name)
        except OSError:
            # On Windows a file that is open in a spreadsheet cannot move.
            for name in reversed(moved):
                (self._unfinished / f"old-{name}").rename(self._folder / name)
            raise
        (self._unfinished / _CLEARED).touch()

    def _receipt(self, task: tuple[int, int]) -> Path:
        strategy, run = task
        return self._receipts / f"{strategy}-{run}.json"

    def _discard(self) -> None:
        """The folder is renamed first, so that half of it is never taken for an unfinished study."""
        discarded = self._folder / _DISCARDED
        shutil.rmtree(discarded, ignore_errors=True)
        if self._unfinished.exists():
            self._unfinished.rename(discarded)
            shutil.rmtree(discarded, ignore_errors=True)

    def _has_runs(self) -> bool:
        return any(self._receipts.glob("[0-9]*"))

    def _remove_links(self) -> None:
        """Whatever was written through a link would land outside the folder. Their targets are left alone."""
        _remove_if_link(self._folder / _DISCARDED)
        _remove_if_link(self._unfinished)
        for parent, folders, files in os.walk(self._unfinished):
            for name in (*folders, *files):
                _remove_if_link(Path(parent, name))

    def _begin(self, study: Manifest, inputs: list[Path], overwrite: bool) -> None:
        self._remove_links()
        if (self._unfinished / _WHOLE).exists():
            self.publish()
            if holds(self._folder, study):
                return
            self.is_published = False
        if not overwrite:
            _check_nothing_is_replaced(self._folder, study)
        wanted = _comparable(study, inputs)
        begun = None
        with contextlib.suppress(OSError, ValueError):
            begun = json.loads((self._unfinished / _STUDY).read_bytes())
        if begun != wanted:
            if self._has_runs() and not overwrite:
                raise InputError(
                    f"{self._folder}: holds an unfinished study, and since it began this has changed: "
                    f"{_first_change(begun, wanted)}. Change it back to go on, or start afresh with "
                    f"{_OVERWRITE}."
                )
            self._discard()
            _write_json(self._unfinished / _STUDY, wanted)
        self.scratch.mkdir(exist_ok=True)


@contextlib.contextmanager
def opened(folder: Path, study: Manifest, inputs: Iterable[Path], overwrite: bool) -> Iterator[Journal]:
    """Opens the journal. It keeps other commands out, and refuses a folder where anything would be lost."""
    inputs = list(inputs)
    _check_location(folder, study, inputs)
    is_new = not folder.exists()
    lock = _locked(folder)
    journal = Journal(folder)
    try:
        journal._begin(study, inputs, overwrite)
        yield journal
    finally:
        if not journal._has_runs():
            journal._discard()
        if is_new and all(path.name == _LOCK for path in folder.iterdir()):
            shutil.rmtree(folder, ignore_errors=True)
        lock.release()


def _locked(folder: Path) -> filelock.BaseFileLock:
    lock = filelock.FileLock(folder / _LOCK, timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _remove_if_link(folder / _LOCK)  # locking empties the file
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"{folder}: another command is writing to it. Wait for that, or choose another folder."
        ) from None
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written to ({error.strerror}). Choose another folder."
        ) from None
    return lock


def _remove_if_link(path: Path) -> None:
    if path.is_symlink():
        path.unlink(missing_ok=True)


def _write_json(path: Path, value: Any) -> None:
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(value), encoding="utf-8")


def _names_at_stake(folder: Path, study: Manifest) -> list[str]:
    """The names that the study writes, and those of any results that it would replace."""
    try:
        return contents(command_of(read_as_written(folder)), command_of(study))
    except InputError:
        return contents(command_of(study))


def _check_location(folder: Path, study: Manifest, inputs: list[Path]) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, and results need a folder. Give another name.")
    for path in (folder, *folder.parents):
        if path.name in contents("run") and (path.parent / MANIFEST).exists():
            raise InputError(f"{folder}: lies within a table of other results. Choose another folder.")
    replaced = [folder.resolve() / name for name in _names_at_stake(folder, study)]
    for path in inputs:
        if any(path.resolve().is_relative_to(result) for result in replaced):
            raise InputError(
                f"{path}: is an input, and the results would replace it. Write them to another folder."
            )


def _check_nothing_is_replaced(folder: Path, study: Manifest) -> None:
    taken = [name for name in _names_at_stake(folder, study) if os.path.lexists(folder / name)]
    if taken and not holds(folder, study):
        raise InputError(
            f"{folder}: already holds other results ({', '.join(taken)}). "
            f"Choose another folder, or replace them with {_OVERWRITE}."
        )


def _comparable(study: Manifest, inputs: list[Path]) -> Any:
    """What must be the same for a study to go on.

    Inputs count by their names and contents, so that the folders may have moved.
    """
    text = json.dumps(study | {"epitown's code": source_digest()})
    for path in inputs:
        text = text.replace(json.dumps(str(path)), json.dumps(path.name))
    return json.loads(text)


def _first_change(old: Any, new: Any) -> str:
    """Names the first key in which two records of a study differ, as a user would."""
    absent = object()
    names = []
    while isinstance(old, dict) and isinstance(new, dict):
        name = next(name for name in (*new, *old) if old.get(name, absent) != new.get(name, absent))
        names.append(name)
        old = old.get(name)
        new = new.get(name)
    key = ".".join(names)
    if key.startswith("inputs."):
        return f"the file of {key.removeprefix('inputs.')}"
    return key.removeprefix("scenario.") or "its record"
