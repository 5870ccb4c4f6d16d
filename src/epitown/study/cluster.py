"""Runs on Dask's workers. Each gets the world and the input files once, and sends its tables back."""

import io
import platform
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

import cloudpickle
from distributed import Client, KilledWorker, WorkerPlugin, as_completed, get_worker
from distributed.client import FutureCancelledError

from epitown.core.errors import InputError
from epitown.core.files import source_digest
from epitown.scenario import plugins
from epitown.scenario.files import within
from epitown.study import stored as worlds
from epitown.study.bundle import bundle, moved, with_its_map
from epitown.study.progress import Narrator
from epitown.study.setup import AnyStudy, Setup, Task, lay_out, run_task
from epitown.study.workers import Keep, versions

_CONNECT_SECONDS, _LEAST_AHEAD = 10, 8
_AGAIN = "Finished runs are kept, and the same command goes on from them."


def _build() -> dict[str, str]:
    return versions() | {
        "python": ".".join(platform.python_version_tuple()[:2]),
        "epitown's code": source_digest()[:12],
    }


class _Parcel(WorkerPlugin):  # type: ignore[misc]
    """The scheduler hands it to every worker, those that join later too."""

    def __init__(self, setup: Setup) -> None:
        scenario, file = with_its_map(setup.scenario).model_copy(), io.BytesIO()
        scenario._inputs = None
        worlds.write(setup.stored, file)
        self._world, self._inputs, self._build = file.getvalue(), bundle(scenario), _build()
        self._plugins, self._scenario = list(map(str, scenario.plugins)), cloudpickle.dumps(scenario)
        self._transmissibility = setup.study.model.transmissibility
        self._study: AnyStudy | None = None

    def setup(self, worker: Any) -> None:
        self._lock, self._folder = threading.Lock(), tempfile.TemporaryDirectory(dir=worker.local_directory)

    def teardown(self, worker: Any) -> None:
        self._study = None
        self._folder.cleanup()

    def study(self) -> AnyStudy:
        with self._lock:
            if self._study is None:
                for name, theirs in _build().items():
                    if theirs != self._build[name]:
                        raise InputError(
                            f"cluster: a worker has {name} {theirs}, and this machine {self._build[name]}. "
                            "Install "
                            "the same on both, or the runs could differ."
                        )
                paths = self._inputs.unpack(Path(self._folder.name))
                plugins.load(paths[path] for path in self._plugins)
                scenario = moved(cloudpickle.loads(self._scenario), paths)
                with within(scenario):
                    stored = worlds.read(io.BytesIO(self._world), "the world")
                    self._study, self._world = lay_out(scenario, stored).at(self._transmissibility), b""
            return self._study


def _run(parcel: str, task: Task) -> tuple[Task, dict[str, bytes]]:
    return task, run_task(get_worker().plugins[parcel].study(), task)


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


def on_cluster(client: Client, narrator: Narrator, setup: Setup, tasks: list[Task], keep: Keep) -> None:
    name, left, running = f"epitown-{uuid.uuid4().hex}", iter(tasks), as_completed(loop=client.loop)
    if not client.nthreads():
        narrator.say("Waiting for workers to join the cluster")
    client.register_plugin(_Parcel(setup), name=name)
    ahead, counted = 0, 0.0
    try:
        while True:
            # Only a few are under way at a time, so that finished ones never pile up on the workers.
            if time.monotonic() > counted + 1:
                ahead, counted = max(2 * sum(client.nthreads().values()), _LEAST_AHEAD), time.monotonic()
            for task in islice(left, max(ahead - running.count(), 0)):
                running.add(client.submit(_run, name, task, key="{}-{}-{}".format(name, *task)))
            if running.is_empty():
                return
            keep(*next(running).result())
    except KilledWorker:
        raise InputError(
            f"cluster: one run has ended several workers. They may lack memory. {_AGAIN}"
        ) from None
    except FutureCancelledError:
        raise InputError(f"cluster: the scheduler is gone, or has called off a run. {_AGAIN}") from None
    finally:
        running.clear()
        with suppress(Exception):  # with the scheduler gone there is nothing to clear up
            client.unregister_worker_plugin(name)
