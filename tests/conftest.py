import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers
from hypothesis.internal.constants_ast import Constants

from benchmarks.records import DATA
from rig.browser import CHROMIUM, chromium
from rig.system import System
from rig.wire import Wire
from tests.support.needs import need

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# Hypothesis also draws on the constants of whichever modules are loaded, so examples would depend on the tests' order.
providers._get_local_constants = Constants


@pytest.fixture(scope="session")
def shared_data():
    need(DATA.is_dir(), "the reference recordings in ../shared/data")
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
