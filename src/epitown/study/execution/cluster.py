"""Runs on Dask's workers. Each gets the world and the input files once, and sends its tables back."""

import io
import platform
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import cloudpickle
from distributed import Client, KilledWorker, WorkerPlugin, as_completed, get_worker
from distributed.client import FutureCancelledError

from epitown.core.errors import FINISHED_RUNS_KEPT, InputError
from epitown.core.files import source_digest
from epitown.scenario import plugins
from epitown.scenario.files import within
from epitown.stored import worlds
from epitown.stored.bundle import bundle, moved, with_its_map
from epitown.study.execution.base import Done, Executor, Task, versions
from epitown.study.factory import StudyFactory
from epitown.study.progress import ProgressReporter
from epitown.study.setup import build_backend

_CONNECT_SECONDS = 10
_LEAST_AHEAD = 8  # tasks under way at a time


def _installed_versions() -> dict[str, str]:
    return versions() | {
        "python": ".".join(platform.python_version_tuple()[:2]),
        "epitown's code": source_digest()[:12],
    }


class _Parcel(WorkerPlugin):  # type: ignore[misc]
    """A study's scenario, inputs and world, which the scheduler hands to every worker that joins."""

    def __init__(self, factory: StudyFactory) -> None:
        scenario = with_its_map(factory.scenario).model_copy()
        scenario._inputs = None
        file = io.BytesIO()
        worlds.write(factory.stored, file)
        self._world = file.getvalue()
        self._inputs = bundle(scenario)
        self._versions = _installed_versions()
        self._plugins = [str(path) for path in scenario.plugins]
        self._scenario = cloudpickle.dumps(scenario)
        self._factory: StudyFactory | None = None

    def setup(self, worker: Any) -> None:
        self._lock = threading.Lock()
        self._folder = tempfile.TemporaryDirectory(dir=worker.local_directory)

    def teardown(self, worker: Any) -> None:
        self._factory = None
        self._folder.cleanup()

    def factory(self) -> StudyFactory:
        with self._lock:
            if self._factory is None:
                self._check_versions()
                self._factory = self._unpack()
                self._world = b""  # the factory has it now
            return self._factory

    def _check_versions(self) -> None:
        for name, version in _installed_versions().items():
            if version != self._versions[name]:
                raise InputError(
                    f"cluster: a worker has {name} {version}, and this machine {self._versions[name]}. "
                    "Install the same on both, or the runs could differ."
                )

    def _unpack(self) -> StudyFactory:
        paths = self._inputs.unpack(Path(self._folder.name))
        plugins.load_plugins(paths[path] for path in self._plugins)
        scenario = moved(cloudpickle.loads(self._scenario), paths)
        with within(scenario):
            stored = worlds.read(io.BytesIO(self._world), "the world")
            return StudyFactory(scenario, stored, build_backend(scenario, stored))


def _run(parcel: str, work: Callable[[StudyFactory, Task], Done], task: Task) -> tuple[Task, Done]:
    factory = get_worker().plugins[parcel].factory()
    with within(factory.scenario):
        return task, work(factory, task)


@contextmanager
def connected(cluster: Any) -> Iterator[Client]:
    if isinstance(cluster, Client):
        yield cluster
        return
    if not hasattr(cluster, "scheduler_address") and not (isinstance(cluster, str) and cluster.strip()):
        raise InputError('cluster: must be a Dask client, or an address such as "tcp://10.0.0.5:8786".')
    try:
        client = Client(cluster, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cluster: no scheduler answers at {cluster} ({error}). Give the address that `dask scheduler` "
            "prints."
        ) from None
    with client:
        yield client


@contextmanager
def cluster_executor(client: Client, progress: ProgressReporter, factory: StudyFactory) -> Iterator[Executor]:
    name = f"epitown-{uuid.uuid4().hex}"
    if not client.nthreads():
        progress.say("Waiting for workers to join the cluster")
    client.register_plugin(_Parcel(factory), name=name)
    try:
        yield partial(_share_out, client, name)
    finally:
        with suppress(Exception):  # with the scheduler gone there is nothing to clear up
            client.unregister_worker_plugin(name)


def _share_out(
    client: Client,
    parcel: str,
    work: Callable[[StudyFactory, Task], Done],
    tasks: Sequence[Task],
    keep: Callable[[Task, Done], None],
) -> None:
    left = iter(tasks)
    running = as_completed(loop=client.loop)
    ahead = 0
    counted_at = 0.0
    try:
        while True:
            # Only a few are under way at a time, so that finished ones never pile up on the workers.
            if time.monotonic() > counted_at + 1:
                ahead = max(2 * sum(client.nthreads().values()), _LEAST_AHEAD)
                counted_at = time.monotonic()
            for task in islice(left, max(ahead - running.count(), 0)):
                running.add(
                    client.submit(partial(_run, parcel, work, task), key=f"epitown-{uuid.uuid4().hex}")
                )
            if running.is_empty():
                return
            keep(*next(running).result())
    except KilledWorker:
        raise InputError(
            f"cluster: one run has ended several workers. They may lack memory. {FINISHED_RUNS_KEPT}"
        ) from None
    except FutureCancelledError:
        raise InputError(
            f"cluster: the scheduler is gone, or has called off a run. {FINISHED_RUNS_KEPT}"
        ) from None
    finally:
        running.clear()
