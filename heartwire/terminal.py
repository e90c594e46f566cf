"""Arguments as they were meant, text that any terminal or pipe can take, and printing that never waits."""

import atexit
import codecs
import glob
import io
import logging
import os
import queue
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from heartwire_records.refusal import REFUSED, Refusal

_WAITING_WRITES = 10_000  # beyond these, what a frozen terminal has not taken is dropped, oldest first
_LAST_WORDS_S = 3.0
_STAND_INS = {"─": "-", "━": "-", "–": "-", "—": "-", "−": "-", "µ": "u", "²": "^2", "×": "x", "±": "+/-", "…": "..."}
_STAND_INS |= {"≥": ">=", "≤": "<=", "α": "alpha", "·": "-", "→": "->", "’": "'", "“": '"', "”": '"'}


def run(program: Callable[[], object]) -> None:
    """Runs a command, with its log and any refusal as plain lines."""
    # The arrays are small and the work is split by process, so a pool of BLAS threads would only spin.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    take_any_text()
    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    for package in ("heartwire_acquisition", "heartwire_records"):
        logging.getLogger(package).setLevel(logging.INFO)
    try:
        program()
    except Refusal as refusal:
        print(f"heartwire: {refusal}", file=sys.stderr)
        sys.exit(REFUSED)


def arguments() -> list[str]:
    """Windows' shells leave `~`, `*` and `?` to the program.

    Typer would do more: it takes `rest[1].hw` for `rest1.hw`, and a mark of `~5 min` for somebody's home folder.
    """
    given = sys.argv[1:]
    if sys.platform != "win32" or given[:1] == ["mark"]:
        return given
    return [name for argument in given for name in _expanded(argument)]


def _expanded(argument: str) -> list[str]:
    if argument == "~" or argument.startswith(("~/", "~\\")):
        argument = str(Path.home()) + argument[1:]
    if "*" not in argument and "?" not in argument:
        return [argument]
    return sorted(glob.glob(argument.replace("[", "[[]"), recursive=True)) or [argument]  # noqa: PTH207


def take_any_text() -> None:
    """A letter that the terminal lacks must not stop the program, nor a table's rule turn into escapes."""
    codecs.register_error("stand-in", _stand_in)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            # Windows gives a pipe or a file its old code page, which holds a single script.
            utf8 = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding="utf-8" if utf8 else None, errors="stand-in")


def never_wait() -> None:
    """From now on a frozen terminal (Ctrl-S, or selected text on Windows) holds up no thread that prints."""
    for name in "stdout", "stderr":
        stream = getattr(sys, name)
        if isinstance(stream, io.TextIOWrapper):
            stream.flush()
            # Below the buffer, whose lock a stalled write would still hold when Python ends.
            queued: Any = _Queued(getattr(stream.buffer, "raw", stream.buffer))
            setattr(sys, name, io.TextIOWrapper(queued, stream.encoding, stream.errors, line_buffering=True))


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letters = error.object[error.start : error.end]
    return "".join(_STAND_INS.get(letter) or ascii(letter)[1:-1] for letter in letters), error.end


class _Queued(io.RawIOBase):
    def __init__(self, target: Any) -> None:
        self._target = target
        self._waiting: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._pass_on, daemon=True)
        self._thread.start()
        atexit.register(self._finish)

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._target.isatty()

    def fileno(self) -> int:
        return self._target.fileno()

    def write(self, data: Any) -> int:
        if self._waiting.qsize() >= _WAITING_WRITES:
            with suppress(queue.Empty):
                self._waiting.get_nowait()
        self._waiting.put(bytes(data))
        return len(data)

    def _pass_on(self) -> None:
        while (data := self._waiting.get()) is not None:
            with suppress(OSError, ValueError):  # the terminal has closed
                while data:
                    if not (written := self._target.write(data)):
                        time.sleep(0.1)  # a full pipe that does not block
                    data = data[written or 0 :]

    def _finish(self) -> None:
        self._waiting.put(None)
        self._thread.join(_LAST_WORDS_S)
