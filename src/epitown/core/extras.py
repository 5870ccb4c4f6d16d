"""Libraries that only some parts need."""

from collections.abc import Iterator
from contextlib import contextmanager

from epitown.core.errors import InputError


@contextmanager
def needing(extra: str, what: str) -> Iterator[None]:
    """Around their imports."""
    try:
        yield
    except ImportError:
        raise InputError(f"{what}. Install epitown with its extra, as in pip install '.[{extra}]'.") from None
