"""Fingerprints of files, and writing without leaving half a file."""

import functools
import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

from epitown.core.errors import InputError

PACKAGE = Path(__file__).parents[1]


def cache_folder() -> Path:
    """The folder for downloads and built towns: `EPITOWN_CACHE`, or else the user's cache folder."""
    return Path(os.environ.get("EPITOWN_CACHE") or platformdirs.user_cache_path("epitown"))


def digest(*paths: Path) -> str:
    """The SHA-256 of the files' contents, one after the other."""
    sha256 = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                sha256.update(block)
    return sha256.hexdigest()


@functools.cache
def source_digest(*folders: str) -> str:
    """The SHA-256 of the code and presets in the named packages, or in all. Line endings do not count."""
    roots = [PACKAGE / folder for folder in folders or ("",)]
    paths = sorted(path for root in roots for ending in ("py", "toml") for path in root.rglob(f"*.{ending}"))
    return hashlib.sha256("".join(path.read_text(encoding="utf-8") for path in paths).encode()).hexdigest()


def check_version(name: object, version: int, newest_known: int) -> None:
    """Refuses a stored file or folder whose format is newer than this release can read."""
    if version > newest_known:
        raise InputError(
            f"{name}: has format version {version}, and this epitown reads up to {newest_known}. "
            "Upgrade epitown."
        )


def located(path: str | os.PathLike[str]) -> Path:
    """The absolute path, with `~` and `..` worked out, so that a check and a write see the same place."""
    return Path(os.path.expanduser(path)).resolve()  # noqa: PTH111  (pathlib's raises for an unknown user)


def in_any_case(path: Path) -> Path:
    """The path, or else the only one that differs from it in case alone, as Windows would find it."""
    if os.path.exists(path) or path.parent == path:  # noqa: PTH110  (pathlib's raises for a long name)
        return path
    folder = in_any_case(path.parent)
    alike = [other for other in folder.glob("*") if other.name.casefold() == path.name.casefold()]
    return alike[0] if len(alike) == 1 else folder / path.name


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a scratch path that takes the place of `path` once the block has succeeded."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def is_within(path: Path, folder: Path) -> bool:
    """Whether reading a path would stay inside a folder, once links are followed.

    That includes everything under the path, and for a shapefile the companion files that share its name.
    """
    root = folder.resolve()
    if not path.resolve().is_relative_to(root):
        return False
    stem = path.stem.casefold()
    path = in_any_case(path)
    parts = [path, *path.rglob("*")]
    if path.suffix.lower() == ".shp":
        parts += [other for other in path.parent.glob("*") if other.stem.casefold() == stem]
    return all(part.resolve().is_relative_to(root) for part in parts)
