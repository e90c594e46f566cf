"""The standard Heart Rate service of Bluetooth: intervals, with no stamp and no counter."""

import struct
from collections import deque
from dataclasses import dataclass
from statistics import fmean, median

import numpy as np

from heartwire_acquisition.sources.threaded import Track
from heartwire_records.recording.clock import RATE_TOLERANCE
from heartwire_records.samples import Gap, Interval, Item, Layout

SERVICE = "0000180d-0000-1000-8000-00805f9b34fb"
MEASUREMENT = "00002a37-0000-1000-8000-00805f9b34fb"
LAYOUT = Layout.of_intervals(1024.0)

_WIDE_RATE, _CONTACT, _REPORTS_CONTACT, _ENERGY, _INTERVALS = 1, 2, 4, 8, 16
_USUAL_SPACING_S, _BURST_S = 1.0, 0.2  # packets closer than a burst were held up, and say nothing of the strap's pace
_HOLD_S = 1.5  # for late packets to catch up, before intervals count as lost
_SLACK_S = 1.5  # by which a lag varies of itself


@dataclass(frozen=True)
class Measurement:
    intervals: tuple[int, ...]  # in 1/1024 s
    off_skin: bool


def measurement(packet: bytes) -> Measurement:
    flags = packet[0] if packet else 0
    off_skin = flags & (_CONTACT | _REPORTS_CONTACT) == _REPORTS_CONTACT
    rest = packet[2 + bool(flags & _WIDE_RATE) + 2 * bool(flags & _ENERGY) :]
    if off_skin or not flags & _INTERVALS or len(rest) % 2:
        return Measurement((), off_skin)
    return Measurement(tuple(length for (length,) in struct.iter_unpack("<H", rest) if length), False)


class IntervalTrack(Track):
    """Finds losses by comparing the sum of the intervals with the time that has passed.

    A packet's lag is how long after its last beat it came. Lost intervals raise the lag for good; a late packet, once.
    """

    def __init__(self) -> None:
        super().__init__(LAYOUT)
        self._lags: deque[float] = deque(maxlen=20)
        self._lengths: deque[int] = deque(maxlen=9)
        self._spacings: deque[float] = deque(maxlen=9)
        self._unbroken: deque[tuple[float, float]] = deque(maxlen=1200)  # when packets came, and their lags
        self._share: float | None = None  # the intervals' sum over the time that passed, where that cannot be 1
        self._heard_at: float | None = None
        self._doubt = False
        self._held: list[tuple[tuple[int, ...], float]] = []

    @property
    def fs_measured(self) -> None:
        return None

    def rate_problem(self, name: str, thinned: int) -> str | None:
        if self._share is None:
            return None
        return (
            f"The intervals from {name} add up to {self._share:.0%} of the time that passed, so heart rate and HRV "
            "are wrong. It repeats or drops some, or does not count in 1/1024 s. Use another strap."
        )

    def place(self, intervals: tuple[int, ...], arrived: float) -> list[Item]:
        """Takes every packet, also one with no intervals."""
        usual_s = median(self._spacings or [_USUAL_SPACING_S])
        if self._heard_at is not None and (spacing_s := arrived - self._heard_at) > _BURST_S:
            self._spacings.append(spacing_s)
            self._doubt |= spacing_s > 1.5 * usual_s
        self._heard_at = arrived
        if not intervals:
            return self.due(arrived)
        self._held.append((intervals, arrived))
        if not self._lags:
            self._doubt = self.broken = False
        elif self.broken or self._held_lags()[-1] - min(self._lags) > usual_s + _BURST_S:
            self._doubt = True
        return self.due(arrived)

    def due(self, moment: float) -> list[Item]:
        waiting = self._doubt and self._held and moment - self._held[0][1] < _HOLD_S
        return [] if waiting else self.flush()

    def flush(self) -> list[Item]:
        if not self._held:
            return []
        items: list[Item] = []
        if self._doubt:
            lags, shortest_s = self._held_lags(), median(self._lengths) / LAYOUT.fs / 2
            if self.broken or min(lags) - min(self._lags) > shortest_s:
                lost_s = max(fmean(lags[-2:]) - fmean(self._lags), shortest_s)
                reason = "disconnected" if self.broken else "intervals lost"
                items.append(Gap(self.end, round(lost_s * LAYOUT.fs), True, reason))
                self.end = items[0].end
                self._lags.clear()
                self._unbroken.clear()
                self.clock.restart()
        for intervals, arrived in self._held:
            for length in intervals:
                items.append(Interval(self.end, length))
                self.end += length
            self._lengths += intervals
            self._lags.append(arrived - self.end / LAYOUT.fs)
            self.clock.note(self.end, arrived)
        self._check_sum(self._held[-1][1], self._lags[-1])
        self._held, self._doubt, self.broken = [], False, False
        return items

    def _check_sum(self, arrived: float, lag: float) -> None:
        if self._unbroken and arrived - self._unbroken[-1][0] < _BURST_S:
            self._unbroken.pop()
        self._unbroken.append((arrived, lag))
        if len(self._unbroken) >= 20:
            points = np.array(self._unbroken)
            span_s, drift_s = np.median(points[-9:], axis=0) - np.median(points[:9], axis=0)
            self._share = 1 - drift_s / span_s if abs(drift_s) > _SLACK_S + RATE_TOLERANCE * span_s else None

    def _held_lags(self) -> list[float]:
        end, lags = self.end, []
        for intervals, arrived in self._held:
            end += sum(intervals)
            lags.append(arrived - end / LAYOUT.fs)
        return lags
