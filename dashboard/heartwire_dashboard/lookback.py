"""The trace that a bed can look back on: the last ten minutes, and a little around each older alarm and event."""

from collections import deque
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from heartwire_acquisition.bus.messages import Fields

KEPT_S = 600

_PIECE_S, _AROUND_S = 2.0, 15.0
_MOST_OLDER = 3000  # pieces: about 200 alarms and events

_Piece = tuple[int, NDArray[np.float32]]  # the first sample, and samples × leads


class Lookback:
    def __init__(self, moments: Callable[[], Iterable[float]]) -> None:
        """`moments` gives the times that are worth keeping."""
        self._moments = moments
        self._open: list[Fields] = []
        self._recent: deque[_Piece] = deque()
        self._older: deque[_Piece] = deque(maxlen=_MOST_OLDER)
        self.fs, self.leads, self.end = 1.0, 1, 0

    def add(self, block: Fields) -> None:
        """Takes each `ecg` message."""
        first, self.fs, self.leads = block["first"], block["fs"], len(block["leads"])
        if self._open and (first != self.end or first - self._open[0]["first"] > _PIECE_S * self.fs):
            self._recent.append(self._joined())
            self._open = []
            while self._recent and self._recent[0][0] < first - KEPT_S * self.fs:
                piece = self._recent.popleft()
                if any(abs(piece[0] / self.fs - time) < _AROUND_S for time in self._moments()):
                    self._older.append(piece)
        self._open.append(block)
        self.end = first + len(block["mv"]) // (4 * self.leads)

    def between(self, first: int, stop: int) -> NDArray[np.float32]:
        """Samples × leads, with NaN where nothing was kept."""
        mv = np.full((max(stop - first, 0), self.leads), np.nan, "<f4")
        for start, piece in (*self._older, *self._recent, *([self._joined()] if self._open else ())):
            low, high = max(start, first), min(start + len(piece), stop)
            if low < high:
                mv[low - first : high - first] = piece[low - start : high - start]
        return mv

    def _joined(self) -> _Piece:
        mv = np.frombuffer(b"".join(block["mv"] for block in self._open), "<f4")
        return self._open[0]["first"], mv.reshape(-1, self.leads)
