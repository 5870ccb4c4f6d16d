import gc
import os

import pytest
from hypothesis import HealthCheck, Phase, settings

# With a core of their own, a worker's runs and commands are not slowed by threads that fight for another's.
if (worker := os.environ.get("PYTEST_XDIST_WORKER")) and hasattr(os, "sched_setaffinity"):
    cores, workers = sorted(os.sched_getaffinity(0)), int(os.environ["PYTEST_XDIST_WORKER_COUNT"])
    os.sched_setaffinity(0, cores[int(worker.removeprefix("gw")) :: workers] or cores)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    phases=[Phase.explicit, Phase.generate],  # shrinking a failure takes minutes of simulation
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def own_world_cache(tmp_path_factory):
    os.environ["EPITOWN_CACHE"] = str(tmp_path_factory.mktemp("cache"))


def pytest_collection_finish():
    gc.freeze()  # or every search for garbage goes through all the libraries
