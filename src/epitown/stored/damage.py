"""Saying which part of a stored file is damaged."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from epitown.core.errors import InputError

# What Python raises when nested data lacks a key or holds another type than the code expects.
UNEXPECTED_CONTENT = (LookupError, TypeError, ValueError, AttributeError)


class DamageError(Exception):
    """A key, array or table of a stored file is not as epitown wrote it. `naming` adds the file."""

    def __init__(self, part: str, problem: str) -> None:
        super().__init__(f"{part}: {problem}")
        self.part = part


@contextmanager
def naming(file: object, remedy: str) -> Iterator[None]:
    """Turns damage that is found in the block into an `InputError` that names the file."""
    try:
        yield
    except DamageError as error:
        raise InputError(f"{file}: is damaged ({error}). {remedy}") from error.__cause__


def ensure(is_sound: Any, part: str, problem: str) -> None:
    """Reports that problem with that part, unless it is sound."""
    if not is_sound:
        raise DamageError(part, problem)


class Record(BaseModel):
    """The keys that some stored JSON must have. It only checks them: readers go on with the plain data."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def check(cls, data: Any, part: str = "") -> None:
        """Reports the first key that is missing or of the wrong type. `part` is the key that holds `data`."""
        try:
            cls.model_validate(data)
        except ValidationError as error:
            first = error.errors()[0]
            key = part + "".join(
                f"[{step}]" if isinstance(step, int) else f".{step}" for step in first["loc"]
            )
            if first["type"] == "missing":
                problem = "is missing"
            elif first["type"] == "model_type":
                problem = "should be a table of keys"
            else:
                problem = first["msg"].replace("Input should", "should")
            raise DamageError(key.lstrip("."), problem) from None
