"""Puts the samples of a sketch with no timer onto an even clock, by the times at which they arrive."""

import numpy as np

from heartwire_acquisition.link.decoder import Loss, Run
from heartwire_acquisition.link.rate import Rate
from heartwire_records.samples import Layout, Samples

_KNOT_S = 0.25  # of the arrivals in each such stretch, the promptest gives its sample a time
_JITTER_S, _JITTER_GAIN = 0.008, 0.2  # an error this small is mostly the link's, and is followed only slowly
_MOST_STRETCH = 2.0
_ROUGHNESS_KNOTS = 40


class EvenClock:
    """Between two samples whose times are known, the others are spaced evenly, or by their lines' lengths."""

    def __init__(self, rate: Rate) -> None:
        self._fs, self._bytes_per_s = rate.fs, rate.bytes_per_s
        self._sample_s = 1 / (rate.untimed_fs or rate.fs)
        self._layout: Layout | None = None
        self.roughness_s = 0.0  # how far a knot has lately been from where it was expected
        self._restart()

    def _restart(self) -> None:
        self._rows: list[Samples] = []  # waiting for their times; once begun, the first is the last that has one
        self._ends: list[float] = []  # when each is expected, after the first
        self._arrivals: list[tuple[int, float]] = []  # a waiting row, and when it had come
        self._began: float | None = None  # the time of the first row
        self._next_s = 0.0  # from then to the next tick
        self._knot_due: float | None = None

    @property
    def held(self) -> int:
        return round(self._ends[-1] * self._fs) if self._ends else 0

    def push(self, pieces: list[Run | Loss], arrived: float) -> list[Run | Loss]:
        even: list[Run | Loss] = []
        for piece in pieces:
            if isinstance(piece, Loss):
                even += [*self.flush(), piece]
                continue
            if piece.layout != self._layout:
                even += self.flush()
                self._layout = piece.layout
            self._add(piece)
        if pieces and self._rows:
            self._arrivals.append((len(self._rows) - 1, arrived))
            if self._knot_due is None:
                self._knot_due = arrived + _KNOT_S
            elif arrived >= self._knot_due:
                even += self._to_knot()
                self._knot_due = arrived + _KNOT_S
        return even

    def flush(self) -> list[Run | Loss]:
        """Gives out what is waiting, at its expected pace. What comes next starts afresh."""
        even = self._resampled(len(self._rows) - 1, 1.0) if self._rows else []
        self._restart()
        return even

    def _add(self, run: Run) -> None:
        for index, row in enumerate(run.counts.astype(float)):
            takes_s = run.sizes[index] / self._bytes_per_s if self._bytes_per_s and run.sizes else self._sample_s
            self._ends.append(self._ends[-1] + takes_s if self._ends else 0.0)
            self._rows.append(row)

    def _to_knot(self) -> list[Run | Loss]:
        # From the later half only, so that samples never wait long and two knots are never close.
        row, arrived = min(self._arrivals[len(self._arrivals) // 2 :], key=lambda a: a[1] - self._ends[a[0]])
        expected_s = self._ends[row]
        if not expected_s:
            return []
        if self._began is None:
            self._began = arrived - expected_s
        error_s = arrived - self._began - expected_s
        error_s -= (1 - _JITTER_GAIN) * min(max(error_s, -_JITTER_S), _JITTER_S)
        stretch = min(max(1 + error_s / expected_s, 1 / _MOST_STRETCH), _MOST_STRETCH)
        self.roughness_s += (abs(error_s) - self.roughness_s) / _ROUGHNESS_KNOTS
        even = self._resampled(row, stretch)
        self._began += stretch * expected_s
        self._rows, self._ends, self._arrivals = self._rows[row:], [end - expected_s for end in self._ends[row:]], []
        return even

    def _resampled(self, last: int, stretch: float) -> list[Run | Loss]:
        assert self._layout
        times = stretch * np.array(self._ends[: last + 1])
        ticks = self._next_s + np.arange(np.floor((times[-1] - self._next_s) * self._fs + 1e-6) + 1) / self._fs
        self._next_s += len(ticks) / self._fs - times[-1]
        counts = np.column_stack([np.interp(ticks, times, lead) for lead in np.array(self._rows[: last + 1]).T])
        dtype = np.dtype(self._layout.dtype)
        return (
            [Run(self._layout, (counts if dtype.kind == "f" else counts.round()).astype(dtype))] if len(ticks) else []
        )
