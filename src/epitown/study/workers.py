"""Who does the runs: this machine's cores, as threads that share one world, or a cluster."""

import importlib.metadata
import platform
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from typing import Any

from epitown.core import machine
from epitown.core.errors import InputError
from epitown.study import checks
from epitown.study.progress import Narrator
from epitown.study.setup import Setup, Task, run_task

Keep = Callable[[Task, dict[str, bytes]], None]
Workers = Callable[[Setup, list[Task], Keep], None]


def versions() -> dict[str, str]:
    """Of what the results depend on."""
    found = {name: importlib.metadata.version(name) for name in ("epitown", "numpy", "numba", "scipy")}
    return found | {"python": platform.python_version()}


@contextmanager
def hire(workers: int | None, cluster: Any, narrator: Narrator) -> Iterator[Workers]:
    if cluster is None:
        yield partial(_on_threads, workers, narrator)
        return
    if workers is not None:
        raise InputError("workers: has no effect on a cluster, whose own threads count. Leave it out.")
    try:
        from epitown.study.cluster import connected, on_cluster
    except ImportError:
        raise InputError(
            "cluster: needs Dask. Install epitown with its extra, as in pip install '.[cluster]'."
        ) from None
    with connected(cluster) as client:
        yield partial(on_cluster, client, narrator)


def _on_threads(workers: int | None, narrator: Narrator, setup: Setup, tasks: list[Task], keep: Keep) -> None:
    each = len(setup.study.world.people.age) * checks.bytes_a_person(setup.scenario)[1]
    fit = max(machine.free_bytes() // each, 1)
    if workers is not None and workers > fit:
        narrator.warn(f"There is memory for {fit} runs at a time, not {workers}.")
    count, left, stop = min(int(workers or machine.cores()), fit), iter(tasks), threading.Event()

    def work() -> None:
        for task in left:
            if stop.is_set():
                return
            keep(task, run_task(setup.study, task))

    with ThreadPoolExecutor(count) as pool:
        try:
            for worker in wait([pool.submit(work) for _ in range(count)], return_when=FIRST_EXCEPTION).done:
                worker.result()
        finally:
            stop.set()  # runs under way are finished and kept
