"""What an executor is, and the versions that all who do a study's runs must share."""

import importlib.metadata
import platform
from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from epitown.study.factory import StudyFactory

Task = TypeVar("Task")
Done = TypeVar("Done")


class Executor(Protocol):
    def __call__(
        self,
        work: Callable[[StudyFactory, Task], Done],
        tasks: Sequence[Task],
        keep: Callable[[Task, Done], None],
    ) -> None:
        """Does the tasks, and hands each result to `keep`, in any order and from any thread."""


def versions() -> dict[str, str]:
    """Of what the results depend on."""
    libraries = {name: importlib.metadata.version(name) for name in ("epitown", "numpy", "numba", "scipy")}
    return libraries | {"python": platform.python_version()}
