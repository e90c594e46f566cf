import pkgutil
from importlib import import_module

import pytest
from hypothesis import HealthCheck, is_hypothesis_test, settings

from rig.browser import CHROMIUM, chromium
from rig.system import System
from rig.wire import Wire
from tests.support.needs import need
from training.datasets import DATA

PACKAGES = ("heartwire", "heartwire_records", "heartwire_acquisition", "heartwire_pipeline", "heartwire_dashboard")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_finish(session):
    """Hypothesis draws on the constants of whichever modules are loaded. Load all, so that order cannot matter."""
    if any(is_hypothesis_test(getattr(item, "obj", None)) for item in session.items):
        for package in PACKAGES:
            for module in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
                import_module(module.name)


@pytest.fixture(scope="session", autouse=True)
def users_data_folder(tmp_path_factory):
    """No test reads or writes the edits of whoever runs it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HEARTWIRE_HOME", str(tmp_path_factory.mktemp("home")))
        yield


@pytest.fixture(scope="session")
def shared_data():
    need(DATA.is_dir(), f"the reference recordings in {DATA} (HEARTWIRE_DATA names the folder)")
    return DATA


@pytest.fixture
def start(tmp_path):
    """`start("run", "--simulate")` gives a running `System` in `tmp_path`. None may print a traceback."""
    started = []

    def start(command, *arguments, **options):
        started.append(System(tmp_path, command, *arguments, **options))
        return started[-1].wait_for_pages() if started[-1].serves else started[-1]

    yield start
    for system in started:
        system.kill()
    for system in started:
        print(system.output)
        assert "Traceback" not in system.output


@pytest.fixture(scope="module")
def browser():
    need(CHROMIUM, "Chromium (Debian's package chromium)")
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """A desktop-sized tab, in which no script may throw."""
    from playwright.sync_api import expect

    expect.set_options(timeout=60_000)
    errors = []
    context = browser.new_context(viewport={"width": 1440, "height": 900})
    context.set_default_timeout(60_000)
    context.on("weberror", lambda error: errors.append(f"{error.error}\n{error.error.stack}"))
    yield context.new_page()
    context.close()
    assert not errors


@pytest.fixture
def wire():
    wire = Wire()
    yield wire
    wire.close()
