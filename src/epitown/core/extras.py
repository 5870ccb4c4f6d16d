"""Libraries that only some parts need."""

from collections.abc import Iterator
from contextlib import contextmanager

from epitown.core.errors import InputError


@contextmanager
def needing(extra: str, problem: str) -> Iterator[None]:
    """Wraps the import of an optional library, and says how to install it if it is missing.

    `extra` is the name of the extra in pyproject.toml, and `problem` is the first sentence of the message.
    """
    try:
        yield
    except ImportError:
        raise InputError(
            f"{problem}. Install epitown with its extra, as in pip install '.[{extra}]'."
        ) from None
