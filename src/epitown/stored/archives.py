"""Reading zip files that may be damaged, without being made to fill the memory."""

import io
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from epitown.stored.damage import DamageError, ensure

# Real checkpoints unpack to less than ten times their size, and a file made to fill the memory to a thousand.
_MOST_EXPANSION = 100
_ALWAYS_ALLOWED_BYTES = 64 << 20
# For other methods, zipfile unpacks a whole block however little is asked for.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
# RuntimeError is zipfile's answer to a flag for encryption or for a feature that it lacks.
_UNREADABLE = (OSError, ValueError, EOFError, RuntimeError, struct.error, zipfile.BadZipFile, zlib.error)


def check_expansion(part: str, packed_bytes: int, unpacked_bytes: int) -> None:
    """Refuses compressed data that claims to hold far more than real data of its size would."""
    ensure(
        unpacked_bytes <= _ALWAYS_ALLOWED_BYTES + _MOST_EXPANSION * packed_bytes,
        part,
        f"{packed_bytes:,} bytes would unpack to {unpacked_bytes:,}",
    )


@contextmanager
def opened_zip(file: IO[bytes]) -> Iterator[zipfile.ZipFile]:
    """Opens an archive whose sizes are believable. Any failure to read it in the block counts as damage."""
    try:
        packed_bytes = file.seek(0, io.SEEK_END)
        with zipfile.ZipFile(file) as archive:
            members = archive.infolist()
            for member in members:
                ensure(member.compress_type in _METHODS, member.filename, "is packed in an unknown way")
            check_expansion("the zip file", packed_bytes, sum(member.file_size for member in members))
            yield archive
    except _UNREADABLE as error:
        raise DamageError("the zip file", f"cannot be read: {error}") from None


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """No more than the size that the archive states, checked against its checksum."""
    with archive.open(member) as file:
        return file.read(member.file_size + 1)
