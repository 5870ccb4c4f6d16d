"""Finding a user's file, and reading its text however it was saved."""

import codecs
import difflib
import re
from pathlib import Path

import charset_normalizer

from epitown.core.errors import InputError
from epitown.core.files import in_any_case
from epitown.inputs.conventions import CONVENTIONS

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Other code pages read as Windows-1252 give long runs of accents, which no western language has.
_NOT_WESTERN = re.compile(r"\ufffd|[^\x00-\x7f]{4}")
_MACRO_FOLDERS = ("generated", "agenda_data")
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
# A scenario and its results may well be kept beside the data, and are no part of it.
_NOT_DATA = (".toml", ".json", ".html", ".png", ".py", "summary.csv", "places.parquet", "residents.parquet")


def require(path: Path) -> None:
    """Raises an error if the file does not exist, and suggests one with a similar name."""
    if not path.exists():
        beside = [other.name for other in path.parent.glob(f"*{path.suffix}")]
        close = difflib.get_close_matches(path.name, beside, n=1, cutoff=0.8)
        fix = f'Did you mean "{close[0]}"?' if close else "Check the path."
        raise InputError(f"{path}: there is no such file. {fix}")


def parts_of(path: Path) -> list[Path]:
    """Returns every file that the data is spread over: those of a dataset's folder, or of a shapefile."""
    require(path)
    if path.is_dir():
        entries = list(path.iterdir())
        for name in _MACRO_FOLDERS:
            entries += in_any_case(path / name).rglob("*")
        return sorted(
            part for part in entries if part.is_file() and not part.name.lower().endswith(_NOT_DATA)
        )
    if path.suffix.lower() != ".shp":
        return [path]
    return sorted(
        part
        for part in path.parent.iterdir()
        if part.stem.casefold() == path.stem.casefold() and part.suffix.lower() in _SHAPEFILE_PARTS
    )


def read_bytes(path: Path) -> bytes:
    """Reads a file, and raises an error for the user if it is missing or cannot be opened."""
    require(path)
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Name a file that you can open."
        ) from None


def read_text(path: Path) -> str:
    """Reads a text file in whichever encoding it has, with plain line ends."""
    return decode(read_bytes(path), path)


def decode(data: bytes, path: Path) -> str:
    """Returns the text with plain line ends. With no byte-order mark it is UTF-8, UTF-16 or a code page."""
    encoding = _unicode_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        code_page = CONVENTIONS.get().encoding
        text = data.decode(code_page or "cp1252", errors="replace")
        is_garbled = "\ufffd" in text if code_page else not _is_western(data, text)
        if encoding != "utf-8" or is_garbled:
            fix = 'or for a table set files.encoding, such as "cp1251"'
            raise InputError(
                f"{path}: is not text in {code_page or 'a known encoding'}. Save it as UTF-8, {fix}."
            ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "").lstrip("\ufeff").rstrip("\x1a")


def _unicode_encoding(data: bytes) -> str:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > 0.4 * len(data):  # in UTF-16, every other byte of ASCII is 0
        match = charset_normalizer.from_bytes(data, cp_isolation=["utf_16_le", "utf_16_be"]).best()
        return match.encoding if match else encoding
    return encoding


def _is_western(data: bytes, as_windows_1252: str) -> bool:
    """Returns whether the bytes look like Windows-1252, and not like another code page or damaged UTF-8."""
    has_utf8_characters = not data.decode(errors="ignore").isascii()
    return not (_NOT_WESTERN.search(as_windows_1252) or has_utf8_characters)
