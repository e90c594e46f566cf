"""How a process learns that it is time to stop."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

_CTRL_CLOSE_EVENT = 2  # those above it are logging off and shutting down, which only a service hears


@cache
def on_signal() -> threading.Event:
    """Set by Ctrl-C, SIGTERM, or the terminal closing."""
    stop = threading.Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        # Under nohup the terminal's closing is meant to be ignored.
        if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
            signal.signal(number, lambda *_: stop.set())
    _on_console_closing(stop)
    return stop


@cache  # which also keeps the handler alive
def _on_console_closing(stop: threading.Event) -> object:
    """Windows ends a process as soon as its handler returns, and else after five seconds. So this one never does."""
    if sys.platform != "win32":
        return None
    import ctypes

    @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
    def handler(event: int) -> bool:
        if event >= _CTRL_CLOSE_EVENT:
            stop.set()
            threading.Event().wait()
        return False  # Ctrl-C and Ctrl-Break go on to become signals

    ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    return handler


def ignore_ctrl_c() -> None:
    """It reaches every process of a terminal at once. Children leave it to the supervisor, to stop them in order."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def on_supervisor_leaving() -> tuple[str, threading.Event]:
    """A child's orders, and an event that is set when its input closes, which happens however the supervisor ends."""
    stop = on_signal()
    orders = sys.stdin.readline()
    if not orders:
        raise SystemExit(0)

    def watch() -> None:
        _wait_for_end(sys.stdin.fileno())
        stop.set()

    threading.Thread(target=watch, daemon=True).start()
    return orders, stop


def _wait_for_end(pipe: int) -> None:
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        # A blocked read would stall the loading of any library that looks at standard input, as numpy's do.
        with suppress(OSError):
            while not _winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe))[0]:
                time.sleep(0.05)
    else:
        os.read(pipe, 1)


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
