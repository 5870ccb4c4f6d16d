"""Who does the runs: this machine's cores, as threads that share one world, or a cluster."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from functools import partial
from numbers import Integral
from typing import Any

from epitown.core import machine
from epitown.core.errors import InputError
from epitown.core.extras import needing
from epitown.scenario.files import within
from epitown.study import memory
from epitown.study.execution.base import Done, Executor, Task
from epitown.study.factory import StudyFactory
from epitown.study.progress import ProgressReporter


@contextmanager
def open_executor(
    workers: int | None, cluster: Any, progress: ProgressReporter
) -> Iterator[Callable[[StudyFactory], Executor]]:
    """Yields a function that gives the executor for a factory.

    A cluster is reached at once, before any world is built.
    """
    if workers is not None and (not isinstance(workers, Integral) or workers < 1):
        raise InputError(f"workers: must be a whole number of at least 1, but is {workers!r}.")
    if cluster is None:
        yield partial(_Threads, workers, progress)
        return
    if workers is not None:
        raise InputError("workers: has no effect on a cluster, whose own threads count. Leave it out.")
    with needing("cluster", "cluster: needs Dask"):
        from epitown.study.execution.cluster import cluster_executor, connected
    with connected(cluster) as client, ExitStack() as stack:
        yield lambda factory: stack.enter_context(cluster_executor(client, progress, factory))


class _Threads:
    def __init__(self, workers: int | None, progress: ProgressReporter, factory: StudyFactory) -> None:
        bytes_a_run = (
            len(factory.backend.world.people.age) * memory.bytes_per_person(factory.scenario).each_run
        )
        runs_that_fit = max(machine.free_bytes() // bytes_a_run, 1)
        if workers is not None and workers > runs_that_fit:
            progress.warn(f"There is memory for {runs_that_fit} runs at a time, not {workers}.")
        self._factory = factory
        self._count = min(int(workers or machine.cores()), runs_that_fit)

    def __call__(
        self,
        work: Callable[[StudyFactory, Task], Done],
        tasks: Sequence[Task],
        keep: Callable[[Task, Done], None],
    ) -> None:
        left = iter(tasks)
        stop = threading.Event()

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
