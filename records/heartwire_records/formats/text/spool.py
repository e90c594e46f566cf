"""Parsed rows, kept in a temporary file once they are many, so that a day of text takes little memory."""

import tempfile
import threading
import weakref

import numpy as np

from heartwire_records.samples import Samples

_IN_MEMORY_BYTES = 32 * 2**20


class Spool:
    def __init__(self, width: int) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 (it lives as long as the spool)
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._width = width
        self.length = 0

    def append(self, rows: Samples) -> None:
        self._file.write(np.ascontiguousarray(rows, np.float64).tobytes())
        self.length += len(rows)

    def rows(self, start: int, stop: int) -> Samples:
        with self._lock:
            self._file.seek(8 * self._width * start)
            data = self._file.read(8 * self._width * max(stop - start, 0))
        return np.frombuffer(data, np.float64).reshape(-1, self._width)
