"""The board's sample clock, measured against the computer's.

Bytes are often late and never early, so the line that maps samples to time runs under the arrivals, not through them:
it is the edge of their lower convex hull, after Moon, Skelly and Towsley (1999), here over the last two minutes only.
"""

from collections import deque
from itertools import islice

from heartwire_records.recording.clock import FASTEST

Point = tuple[int, float]  # a sample, and when it had arrived

_BIN_S = 0.5  # of the arrivals in each, the promptest is kept
_BINS, _FEWEST_BINS, _RECENT_BINS = 240, 8, 6
_ASTRAY_S = 0.05  # arrivals this far off the line mean that the stream has changed its pace or lost samples unseen
_PRECISION = 2e-4  # of a rate that is worth showing


class BoardClock:
    def __init__(self, nominal_fs: float) -> None:
        self.nominal_fs = nominal_fs
        self.pace: float | None = None  # samples a second, once they have come steadily for long enough to tell
        self._points: deque[Point] = deque(maxlen=_BINS)
        self._bin_ends = self._fit_due = 0.0
        self._bin_lag = 0.0
        self._line: tuple[float, float] | None = None  # the moment of sample 0 and the rate, replaced as one

    @property
    def fs_measured(self) -> float | None:
        return self.pace if self.pace and self.pace < FASTEST * self.nominal_fs else None

    @property
    def fs(self) -> float:
        return self.fs_measured or self.nominal_fs

    def position(self, moment: float) -> float:
        line = self._line
        return 0.0 if line is None else (moment - line[0]) * line[1]

    def moment(self, position: float) -> float | None:
        line = self._line
        return None if line is None else line[0] + position / line[1]

    def note(self, sample: int, arrived: float) -> None:
        if not self._points or arrived >= self._bin_ends:
            if len(self._points) >= _FEWEST_BINS and arrived >= self._fit_due:
                self._fit()
                self._fit_due = arrived + len(self._points) * _BIN_S / 8
            self._points.append((sample, arrived))
            self._bin_ends = arrived + _BIN_S
        elif arrived - sample / self.fs < self._bin_lag:
            self._points[-1] = (sample, arrived)
        else:
            return
        fs = self.fs
        lags = [at - index / fs for index, at in islice(reversed(self._points), _RECENT_BINS)]
        self._bin_lag, self._line = lags[0], (min(lags), fs)

    def restart(self) -> None:
        """After a gap of estimated length, earlier arrivals say nothing of later ones. The rate stands meanwhile."""
        self._points.clear()
        self._fit_due = 0.0

    def _fit(self) -> None:
        points = list(self._points)
        (first, began), (last, ended) = lowest_edge(points)
        if last <= first or ended <= began:
            return
        pace = (last - first) / (ended - began)
        lateness = [arrived - began - (sample - first) / pace for sample, arrived in points]
        usual_s = sorted(lateness)[len(points) // 2]
        if max(usual_s, min(lateness[-_RECENT_BINS:])) > _ASTRAY_S:
            self._points = deque(points[-_RECENT_BINS:], maxlen=_BINS)
            return
        error = (usual_s + 0.5 / self.nominal_fs) / (points[-1][1] - points[0][1])
        if error < max(_PRECISION, abs(pace / self.fs - 1) / 50):
            self.pace = pace


def lowest_edge(points: list[Point]) -> tuple[Point, Point]:
    """The edge of the lower convex hull that passes under the middle point."""
    hull: list[Point] = []
    for sample, arrived in points:
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2], hull[-1]
            if (y1 - y0) * (sample - x0) < (arrived - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((sample, arrived))
    middle = points[len(points) // 2][0]
    end = next((i for i in range(1, len(hull)) if hull[i][0] >= middle), len(hull) - 1)
    return hull[end - 1], hull[end]
