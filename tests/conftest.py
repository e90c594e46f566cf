import pytest
from hypothesis import HealthCheck, settings

from benchmarks.records import DATA
from tests.support.needs import need

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    need(DATA.is_dir(), "the reference recordings in ../shared/data")
    return DATA
