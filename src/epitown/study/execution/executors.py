"""Who does the runs: this machine's cores, as threads that share one world, or a cluster."""

import importlib.metadata
import platform
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from functools import partial
from numbers import Integral
from typing import Any, Protocol, TypeVar

from epitown.core import machine
from epitown.core.errors import InputError
from epitown.core.extras import needing
from epitown.scenario.files import within
from epitown.study.checks import memory
from epitown.study.factory import StudyFactory
from epitown.study.progress import ProgressReporter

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
    found = {name: importlib.metadata.version(name) for name in ("epitown", "numpy", "numba", "scipy")}
    return found | {"python": platform.python_version()}


@contextmanager
def open_executor(
    workers: int | None, cluster: Any, progress: ProgressReporter
) -> Iterator[Callable[[StudyFactory], Executor]]:
    """Yields what gives a crew for a lab. A cluster is reached at once, before any world is built."""
    if workers is not None and (not isinstance(workers, Integral) or workers < 1):
        raise InputError(f"workers: must be a whole number of at least 1, but is {workers!r}.")
    if cluster is None:
        yield partial(_Threads, workers, progress)
        return
    if workers is not None:
        raise InputError("workers: has no effect on a cluster, whose own threads count. Leave it out.")
    with needing("cluster", "cluster: needs Dask"):
        from epitown.study.execution.cluster import connected, stocked
    with connected(cluster) as client, ExitStack() as stack:
        yield lambda factory: stack.enter_context(stocked(client, progress, factory))


class _Threads:
    def __init__(self, workers: int | None, progress: ProgressReporter, factory: StudyFactory) -> None:
        each = len(factory.study.world.people.age) * memory.bytes_per_person(factory.scenario).each_run
        fit = max(machine.free_bytes() // each, 1)
        if workers is not None and workers > fit:
            progress.warn(f"There is memory for {fit} runs at a time, not {workers}.")
        self._factory, self._count = factory, min(int(workers or machine.cores()), fit)

    def __call__(
        self,
        work: Callable[[StudyFactory, Task], Done],
        tasks: Sequence[Task],
        keep: Callable[[Task, Done], None],
    ) -> None:
        left, stop = iter(tasks), threading.Event()

        def go_on() -> None:
            with within(self._factory.scenario):
                for task in left:
                    if stop.is_set():
                        return
                    keep(task, work(self._factory, task))

        with ThreadPoolExecutor(self._count) as pool:
            try:
                threads = [pool.submit(go_on) for _ in range(self._count)]
                for thread in wait(threads, return_when=FIRST_EXCEPTION).done:
                    thread.result()
            finally:
                stop.set()  # runs under way are finished and kept
