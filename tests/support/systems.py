"""Which tests run on which system.

A test is skipped where it is marked out, with `posix` or `linux`. On Windows it is also skipped when its own code, or
the rig's, asks for something that only POSIX has. The same request from Heartwire's code is a failure.
"""

import os
import re
import sys
import traceback

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads spin, and starve the other workers

_POSIX_ONLY = re.compile(
    r"No module named '(tty|pty|termios|fcntl|resource|pwd|grp)'"
    r"|module 'signal' has no attribute '(SIG[A-Z0-9]+|alarm|pthread_\w+)'"
    r"|module 'os' has no attribute '(openpty|killpg|fork|mkfifo|setsid|get(e?[ug]id|pgid)|statvfs|sysconf|O_[A-Z]+)'"
)
_POSIX_FIXTURES = {"wire"}
_SLOW_FIXTURES = {"start", "browser", "shared_data"}


def pytest_addoption(parser):
    parser.addoption(
        "--quick", action="store_true", help="Leave out tests that need the live system, a browser or data."
    )


def pytest_configure(config):
    config.addinivalue_line("markers", "posix: needs a pseudo-terminal, signals, links, or to move an open file")
    config.addinivalue_line("markers", "linux: needs Linux")


def pytest_collection_modifyitems(config, items):
    for item in items:
        if sys.platform == "win32" and (item.get_closest_marker("posix") or _POSIX_FIXTURES & set(item.fixturenames)):
            item.add_marker(pytest.mark.skip(reason="needs POSIX"))
        if sys.platform != "linux" and item.get_closest_marker("linux"):
            item.add_marker(pytest.mark.skip(reason="needs Linux"))
    if config.getoption("--quick"):
        slow = [item for item in items if _SLOW_FIXTURES & set(item.fixturenames)]
        items[:] = [item for item in items if not _SLOW_FIXTURES & set(item.fixturenames)]
        config.hook.pytest_deselected(items=slow)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    report = yield
    if report.failed:
        error = report.call.excinfo.value
        _skip_if_posix_only(report, error.__cause__ or error, collector.path)
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.failed and call.excinfo:
        _skip_if_posix_only(report, call.excinfo.value, item.path)
    return report


def _skip_if_posix_only(report, error, path):
    if sys.platform != "win32" or not isinstance(error, ImportError | AttributeError):
        return
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)]
    if _POSIX_ONLY.match(str(error)) and not any(module.startswith("heartwire") for module in modules):
        report.outcome, report.longrepr = "skipped", (str(path), 0, f"needs POSIX: {error}")
