"""How a process learns that it is time to stop."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache


@cache
def on_signal() -> threading.Event:
    """Set by Ctrl-C, SIGTERM, or the terminal closing."""
    stop = threading.Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        # Under nohup the terminal's closing is meant to be ignored.
        if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
            signal.signal(number, lambda *_: stop.set())
    return stop


def on_supervisor_leaving() -> tuple[str, threading.Event]:
    """A child's orders, and an event that is set when its input closes, which happens however the supervisor ends.

    Ctrl-C reaches every process of a terminal at once. Children leave it to the supervisor, which stops them in order.
    """
    stop = on_signal()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    orders = sys.stdin.readline()
    if not orders:
        raise SystemExit(0)

    def watch() -> None:
        os.read(sys.stdin.fileno(), 1)
        stop.set()

    threading.Thread(target=watch, daemon=True).start()
    return orders, stop


@contextmanager
def signals_held(*names: str) -> Iterator[None]:
    """A child inherits the mask, so these cannot reach it even while Python is starting. Ours come afterwards."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.Signals[name] for name in names})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def listen(supervised: bool) -> tuple[str | None, threading.Event]:
    return on_supervisor_leaving() if supervised else (None, on_signal())
