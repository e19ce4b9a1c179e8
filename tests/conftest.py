from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from skmort import datasets

settings.register_profile(
    "quick",
    max_examples=25,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def _one_thread():
    """The matrices are small, so threads only make parallel test runs compete."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def outside():
    """The folder of real data that may not be shipped with the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data" / "outside"
    if not folder.is_dir():
        pytest.skip("needs the outside data in ../shared/data/outside")
    return folder


@pytest.fixture
def denmark():
    return datasets.load_denmark()
