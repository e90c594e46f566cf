"""Starts the supervisor's children. It imports nothing heavy, so that they can load while the supervisor does."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from heartwire.stopping import signals_held

CHILDREN = ("dashboard", "acquire", "process")

_OPEN_FILES = 4096

_ahead: dict[str, subprocess.Popen[bytes]] = {}


def spawn(command: str) -> subprocess.Popen[bytes]:
    """A child that does nothing until it is given its orders on standard input."""
    if early := _ahead.pop(command, None):
        return early
    _allow_many_sockets()
    # -P keeps the working folder off the import path.
    arguments = [sys.executable, "-P", "-m", "heartwire", command, "--supervised"]
    apart: dict[str, Any] = {}
    if sys.platform == "win32":
        # Closing a console ends all its processes, in no useful order. A child that is not among them can finish.
        apart = {"creationflags": subprocess.CREATE_NO_WINDOW, "stdout": subprocess.PIPE}
        apart |= {"stderr": subprocess.STDOUT, "env": os.environ | {"PYTHONIOENCODING": "utf-8"}}
    with signals_held("SIGINT", "SIGHUP"):
        return subprocess.Popen(arguments, stdin=subprocess.PIPE, bufsize=0, **apart)


@contextmanager
def spawned_ahead() -> Iterator[None]:
    """One child of each kind, for `spawn` to hand out. Those that are never wanted, as after a refusal, are ended."""
    try:
        for command in CHILDREN:
            _ahead[command] = spawn(command)
        yield
    finally:
        while _ahead:
            with _ahead.popitem()[1] as unwanted:
                unwanted.kill()


def _allow_many_sockets() -> None:
    """macOS starts a process with room for 256 files and sockets, which a ward outgrows. Children inherit this."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < _OPEN_FILES:
            resource.setrlimit(resource.RLIMIT_NOFILE, (min(_OPEN_FILES, hard) if hard > 0 else _OPEN_FILES, hard))
