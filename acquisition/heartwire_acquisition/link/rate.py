"""The rate of a board that does not state one, from its first seconds."""

from dataclasses import dataclass
from statistics import median

from heartwire_acquisition.link.board_clock import Point, lowest_edge
from heartwire_acquisition.link.settings import USUAL_BAUDS
from heartwire_records.recording.clock import FASTEST
from heartwire_records.samples import MIN_FS

# Rates that people give a timer. A board within a resonator's error of one is taken to have it.
_TIMER_RATES = (100, 120, 125, 128, 150, 200, 250, 256, 300, 360, 400, 500, 512, 600, 800, 1000, 1024)
_TIMER_TOLERANCE, _NOMINAL_TOLERANCE, _LINE_TOLERANCE = 0.01, 0.015, 0.025
_GLANCE_S, _GLANCE_READS = 0.09, 200  # at least and at most
_SPANS_S = (0.5, 1.0, 2.0, 4.0, 8.0)
_SHORTEST_S, _LONGEST_S = 2.0, 6.0  # of waiting for a rate that is not the nominal one
_PRECISE, _USABLE = 0.003, 0.02
_BITS_A_BYTE = 10
_USUAL_LINE_BYTES = 5  # three digits and a line end


@dataclass(frozen=True)
class Rate:
    fs: float
    untimed_fs: float | None = None  # lines a second of a sketch with no timer, which are put onto a clock at `fs`
    bytes_per_s: float | None = None  # where the line's speed is all that paces such a sketch


@dataclass(frozen=True)
class _Pace:
    per_s: float
    error: float  # as a share of it


class RateMeter:
    def __init__(self, nominal_fs: float) -> None:
        self._nominal_fs = nominal_fs
        self._samples: list[Point] = []
        self._bytes: list[Point] = []
        self.line_sizes: list[int] = []  # empty unless the board sends text

    def note(self, samples: int, size: int, arrived: float) -> None:
        """Takes the totals so far, of samples and of bytes."""
        self._samples.append((samples, arrived))
        self._bytes.append((size, arrived))

    @property
    def is_nominal(self) -> bool:
        pace = _pace(self._samples)
        return pace is not None and abs(pace.per_s / self._nominal_fs - 1) + pace.error <= _NOMINAL_TOLERANCE

    @property
    def looks_nominal(self) -> bool:
        """At a glance, so that the usual board is not kept waiting: all of its first arrivals lie along that rate."""
        points = self._samples
        if not 2 <= len(points) <= _GLANCE_READS or points[-1][1] - points[0][1] < _GLANCE_S:
            return False
        lags = [arrived - count / self._nominal_fs for count, arrived in points]
        third = max(len(lags) // 3, 1)
        floors = [min(lags[:third]), min(lags[third:-third] or lags), min(lags[-third:])]
        return max(floors) - min(floors) <= _TIMER_TOLERANCE * (points[-1][1] - points[0][1])

    @property
    def is_hurried(self) -> bool:
        """More has come than any board would have sent, even with a second's backlog."""
        points = self._samples
        return bool(points) and points[-1][0] > FASTEST * self._nominal_fs * (points[-1][1] - points[0][1] + 1)

    def rate(self, final: bool) -> Rate | None:
        """None while it is worth waiting for more."""
        nominal = Rate(self._nominal_fs)
        if not self._samples:
            return nominal if final else None
        span_s, fastest = self._samples[-1][1] - self._samples[0][1], FASTEST * self._nominal_fs
        if self.is_nominal or self.is_hurried:
            return nominal
        final = final or span_s >= _LONGEST_S
        pace = _pace(self._samples)
        if pace and pace.per_s * (1 - pace.error) >= fastest:
            return nominal
        if pace is None or span_s < (_SHORTEST_S / 2 if final else _SHORTEST_S):
            return nominal if final else None
        if rate := self._of_a_full_line():
            return rate
        if pace.error > _PRECISE and not final:
            return None
        return self._judged(pace) if pace.per_s < fastest else nominal

    def _judged(self, pace: _Pace) -> Rate:
        timer = min(_TIMER_RATES, key=lambda fs: abs(pace.per_s / fs - 1))
        tolerance = _NOMINAL_TOLERANCE if timer == self._nominal_fs else _TIMER_TOLERANCE
        if pace.error <= _USABLE and abs(pace.per_s / timer - 1) <= max(tolerance, pace.error):
            return Rate(float(timer))
        if self.line_sizes:
            return Rate(max(float(round(pace.per_s)), MIN_FS), pace.per_s)
        usable = pace.error <= _USABLE and pace.per_s >= MIN_FS
        return Rate(float(round(pace.per_s)) if usable else self._nominal_fs)

    def _of_a_full_line(self) -> Rate | None:
        """A sketch that prints as fast as the line takes it is slower while its numbers are longer."""
        pace = _pace(self._bytes) if self.line_sizes else None
        if pace is None or pace.error > _USABLE / 2:
            return None
        speed = min((baud / _BITS_A_BYTE for baud in USUAL_BAUDS), key=lambda speed: abs(pace.per_s / speed - 1))
        if abs(pace.per_s / speed - 1) > _LINE_TOLERANCE:
            return None
        speed = speed if abs(pace.per_s / speed - 1) <= _TIMER_TOLERANCE else pace.per_s
        size = median(self.line_sizes)
        fs = speed / (size if size > len("!\r\n") else _USUAL_LINE_BYTES)  # the leads may not be on yet
        return Rate(max(float(round(fs)), MIN_FS), fs, speed) if fs < FASTEST * self._nominal_fs else None


def _pace(points: list[Point]) -> _Pace | None:
    """From the latest stretch that gives the best fit: a longer one may hold a loss or a backlog."""
    paces = []
    for span_s in _SPANS_S:
        first = max((i for i, (_, at) in enumerate(points) if points[-1][1] - at >= span_s), default=0)
        paces.append(_fit(points[first:]))
    return min(filter(None, paces), key=lambda pace: pace.error, default=None)


def _fit(points: list[Point]) -> _Pace | None:
    """The line under the arrivals. It is as good as each quarter of them comes close to it."""
    if len(points) < 4 or (span_s := points[-1][1] - points[0][1]) < _SPANS_S[0]:
        return None
    (first, began), (last, ended) = lowest_edge(points)
    if last <= first or ended <= began:
        return None
    per_s = (last - first) / (ended - began)
    lateness = [arrived - began - (count - first) / per_s for count, arrived in points]
    worst_s = max(min(lateness[len(points) * part // 4 : len(points) * (part + 1) // 4]) for part in range(4))
    return _Pace(per_s, (4 * worst_s + 0.5 / per_s) / span_s)
