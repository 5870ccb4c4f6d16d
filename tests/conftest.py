import gc
import os

import pytest
from hypothesis import HealthCheck, Phase, settings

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
