"""The base of every part's settings, and the kinds of value they share."""

import datetime
import inspect
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Discriminator, Field

from epitown.core.errors import suggest
from epitown.core.files import in_any_case, is_within, located

MAX_AGE = 120
MAX_DAYS = 3650
T = TypeVar("T")


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class PlainHelp(ModelMetaclass):
    """The metaclass of public settings classes. It keeps pydantic's machinery out of `help`."""

    def __dir__(cls) -> list[str]:
        return [
            name for name in super().__dir__() if not name.startswith("_") and not hasattr(BaseModel, name)
        ]

    @property
    def __signature__(cls) -> inspect.Signature:
        return inspect.Signature([inspect.Parameter("keys", inspect.Parameter.VAR_KEYWORD)])

    @__signature__.setter
    def __signature__(cls, signature: object) -> None:
        """Pydantic's own signature spells out every validator of every key."""


class Settings(BaseModel):
    """A table of a scenario. Its fields are its TOML keys and its documentation."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, validate_default=True)


def _not_a_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"should be a number, not {str(value).lower()}.")
    return value


Whole = Annotated[int, Field(ge=0), BeforeValidator(_not_a_boolean)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_not_a_boolean)]
Number = Annotated[float, BeforeValidator(_not_a_boolean)]
Amount = Annotated[float, Field(ge=0), BeforeValidator(_not_a_boolean)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_not_a_boolean)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_not_a_boolean)]
Age = Annotated[Whole, Field(le=MAX_AGE)]
Days = Annotated[Whole, Field(le=MAX_DAYS)]
SomeDays = Annotated[Count, Field(le=MAX_DAYS)]
# For a key that takes a number or a word. A fault is then reported for the one form that was meant.
NUMBER_OR_TEXT = Discriminator(lambda value: "<text>" if isinstance(value, str) else "<number>")


def _is_a_date(value: Any) -> Any:
    if isinstance(value, int | float):
        raise ValueError("should be a date. Write it like 2020-03-02.")
    return value


def low_first(bounds: tuple[float, float]) -> tuple[float, float]:
    """Validates that a range has its lower end first."""
    low, high = bounds
    if low > high:
        raise ValueError("give the lower number first.")
    return bounds


def _as_range(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value, value)


# One value, or the ends of a range that is drawn from evenly.
Drawn = Annotated[tuple[T, T], BeforeValidator(_as_range), AfterValidator(low_first)]
Date = Annotated[datetime.date, BeforeValidator(_is_a_date)]
Ages = Annotated[tuple[Age, Age], AfterValidator(low_first)]

# The folder that a scenario's paths are relative to, while it is read.
FOLDER: ContextVar[Path | None] = ContextVar("folder", default=None)
# Whether those paths must lie within that folder.
IS_CONFINED = ContextVar("is_confined", default=False)


@contextmanager
def holding(variable: ContextVar[T], value: T) -> Iterator[None]:
    """Sets a context variable for the length of a `with` block."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def locate(value: Any) -> Any:
    """Turns a file name in a scenario into an absolute path. Pydantic refuses any other value."""
    if not isinstance(value, str | os.PathLike):
        return value
    name = value.strip().replace("\\", "/") if isinstance(value, str) else os.fspath(value)
    if not name:
        raise ValueError("is empty. Name a file, or leave the key out.")
    folder = (FOLDER.get() or Path()).absolute()
    path = located(name) if name.startswith("~") else folder / name
    if IS_CONFINED.get() and not is_within(path, folder):
        raise ValueError(
            "leads out of the scenario's folder, where the workbench does not read. Copy it there."
        )
    return in_any_case(path)


File = Annotated[Path, BeforeValidator(locate)]


def walk(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Yields a value and everything nested within it, each with its dotted key, such as `policy[0].who`."""
    yield key, value
    if isinstance(value, BaseModel | dict):
        for name, inner in dict(value).items():
            yield from walk(inner, f"{key}.{name}" if key else str(name))
    elif isinstance(value, list):
        for i, inner in enumerate(value):
            yield from walk(inner, f"{key}[{i}]")


def files_in(settings: BaseModel) -> dict[str, Path]:
    """The files that some settings name, by dotted key."""
    return {key: value for key, value in walk(settings) if isinstance(value, Path)}


def switched(value: Any) -> Any:
    """Reads `true` in place of a table as that table with its defaults, and `false` as no table."""
    if value is True:
        return {}
    if value is False:
        return None
    return value


def one_of(known: Sequence[str]) -> AfterValidator:
    """Validates a name, and suggests the nearest when it is unknown."""

    def check(name: str) -> str:
        if name not in known:
            raise ValueError(f'"{name}" is not known. {suggest(name, known)}')
        return name

    return AfterValidator(check)


def _as_bands(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [(0, value)]


def _from_birth_upward(bands: list[tuple[int, Any]]) -> list[tuple[int, Any]]:
    ages = [age for age, _ in bands]
    if ages[:1] != [0] or any(older <= younger for younger, older in pairwise(ages)):
        raise ValueError("the ages must start at 0 and rise, as in [[0, 0.1], [65, 0.3]].")
    return bands


# One value for all, or [from_age, value] pairs. Lists replace a preset's, so two sets of bands never mix.
ByAge = Annotated[list[tuple[Age, T]], BeforeValidator(_as_bands), AfterValidator(_from_birth_upward)]


def for_each_age(bands: Sequence[tuple[int, float]]) -> np.ndarray[Any, Any]:
    """Expands `(from_age, value)` bands into the value at every age from 0 to MAX_AGE."""
    ages, values = zip(*bands, strict=True)
    return np.repeat(values, np.diff([*ages, MAX_AGE + 1]))
