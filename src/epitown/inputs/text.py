"""Finding a user's file, and reading its text however it was saved."""

import codecs
import difflib
import re
from itertools import chain
from pathlib import Path

import charset_normalizer

from epitown.core.errors import InputError
from epitown.core.files import in_any_case
from epitown.inputs.conventions import CONVENTIONS

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Other code pages read as Windows-1252 give long runs of accents, which no western language has.
_NOT_WESTERN = re.compile(r"\ufffd|[^\x00-\x7f]{4}")
_MACRO_FOLDERS = ("generated", "agenda_data")


def require(path: Path) -> None:
    if not path.exists():
        beside = [other.name for other in path.parent.glob(f"*{path.suffix}")]
        close = difflib.get_close_matches(path.name, beside, n=1, cutoff=0.8)
        fix = f'Did you mean "{close[0]}"?' if close else "Check the path."
        raise InputError(f"{path}: there is no such file. {fix}")


def parts_of(path: Path) -> list[Path]:
    """Every file that the data is spread over."""
    require(path)
    if path.is_dir():
        # A scenario and its results may well be kept beside the data.
        ours = (
            ".toml",
            ".json",
            ".html",
            ".png",
            ".py",
            "summary.csv",
            "places.parquet",
            "residents.parquet",
        )
        inner = (in_any_case(path / name).rglob("*") for name in _MACRO_FOLDERS)
        return sorted(
            part
            for part in chain(path.iterdir(), *inner)
            if part.is_file() and not part.name.lower().endswith(ours)
        )
    if path.suffix.lower() != ".shp":
        return [path]
    endings = (".shp", ".shx", ".dbf", ".prj", ".cpg")
    return sorted(
        p
        for p in path.parent.iterdir()
        if p.stem.casefold() == path.stem.casefold() and p.suffix.lower() in endings
    )


def read_bytes(path: Path) -> bytes:
    require(path)
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Name a file that you can open."
        ) from None


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def decode(data: bytes, path: Path) -> str:
    """The text with plain line ends. With no byte-order mark it is UTF-8, UTF-16 or a code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > 0.4 * len(data):
        match = charset_normalizer.from_bytes(data, cp_isolation=["utf_16_le", "utf_16_be"]).best()
        encoding = match.encoding if match else encoding
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        given = CONVENTIONS.get().encoding
        text = data.decode(given or "cp1252", errors="replace")
        is_garbled = (
            "\ufffd" in text
            if given
            else _NOT_WESTERN.search(text) or not data.decode(errors="ignore").isascii()
        )
        if encoding != "utf-8" or is_garbled:
            fix = 'or for a table set files.encoding, such as "cp1251"'
            raise InputError(
                f"{path}: is not text in {given or 'a known encoding'}. Save it as UTF-8, {fix}."
            ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "").lstrip("\ufeff").rstrip("\x1a")
