"""The ensemble average: the sums of the accepted beats, and the residual noise in their mean."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from heartwire_pipeline.averaging.bandwidth import BandwidthMeter
from heartwire_pipeline.averaging.bidirectional_filter import HIGHPASS_CHOICES_HZ, in_bands
from heartwire_pipeline.averaging.template import AFTER_S, BEFORE_S, AlignedBeat
from heartwire_records.samples import Samples

RECENT_BEATS = 12

_SILENT = 0.0005  # of the QRS's height: noise below this never rejects a beat
_FULL_CURVE_BEATS = 1000


@dataclass(frozen=True)
class BeatWindow:
    """The part of an aligned beat that is kept, and places in that part. Fast rates shorten it to fit between beats."""

    fs: float
    kept: slice
    peak: int
    noise: slice  # the ST window

    @classmethod
    def fitting(cls, fs: float, rr_s: float) -> "BeatWindow":
        before = min(max(0.85 * rr_s - 0.12, 0.11), BEFORE_S)
        after = min(max(0.85 * rr_s - 0.06, 0.18), AFTER_S)
        start = min(max(after - 0.11, 0.12), 0.17)
        end = min(start + 0.08, after - 0.01)
        centre, peak = round(BEFORE_S * fs), round(before * fs)
        kept = slice(centre - peak, centre + round(after * fs) + 1)
        return cls(fs, kept, peak, slice(peak + round(start * fs), peak + round(end * fs)))

    def ms(self, index: float) -> float:
        return (index - self.peak) * 1000 / self.fs

    def index(self, ms: float) -> int:
        return max(self.peak + round(ms * self.fs / 1000), 0)


@dataclass(frozen=True)
class FilteredBeat:
    """A beat made ready for the sums."""

    beat: AlignedBeat
    mv: Samples
    bands: Samples  # bands × leads × samples


class Ensemble:
    """Keeps the noise of every band, so that the operator can change band without losing a beat."""

    def __init__(self, frame: BeatWindow, first_beats: list[AlignedBeat]) -> None:
        self.frame = frame
        entries = [self.entry(beat) for beat in first_beats]
        self.count = 0
        self.start = self.end = first_beats[0].epoch.time
        self.recent: deque[FilteredBeat] = deque(maxlen=RECENT_BEATS)
        self.bandwidth = BandwidthMeter(frame.fs)
        self._halves = np.zeros((2, *entries[0].mv.shape))
        self._sum, self._squares = np.zeros_like(entries[0].bands), np.zeros_like(entries[0].bands)
        self._recent_st = np.zeros((RECENT_BEATS, *self._sum[..., frame.noise].shape))  # in no order
        # Its product with a beat is the mean in the ST window, and then before and after the QRS.
        zones = frame.noise, slice(frame.index(-200), frame.index(-70)), slice(frame.index(90), frame.noise.stop)
        self._zones = np.zeros((self._sum.shape[-1], len(zones)))
        for column, zone in zip(self._zones.T, zones, strict=True):
            column[zone] = 1 / len(column[zone])
        for entry in entries:
            self._sum_up(entry)
        self._measure()
        # One beat has no spread of its own, so the first few share theirs.
        self._curve = [
            (k, [noise * math.sqrt(self.count / k) for noise in self._noises]) for k in range(1, self.count + 1)
        ]

    def entry(self, beat: AlignedBeat) -> FilteredBeat:
        mv = beat.mv[self.frame.kept]
        return FilteredBeat(beat, mv, in_bands(mv, self.frame.peak, HIGHPASS_CHOICES_HZ, self.frame.fs))

    def noise_rise(self, entry: FilteredBeat, highpass_hz: int) -> tuple[float, float]:
        """The share by which a beat would raise the residual noise, and its noise power over that of the rest.

        The power is taken on both sides of the QRS, since a burst may be over before the ST window begins.
        """
        k, band = self.count, HIGHPASS_CHOICES_HZ.index(highpass_hz)
        silent = (_SILENT * (entry.mv.max(axis=0) - entry.mv.min(axis=0)).max()) ** 2
        spread = self._spread[band] + silent
        own = np.square(entry.bands[band] - self._sum[band] / k).dot(self._zones) * (k / (k + 1))
        (before, *spread_sides), (in_st, *own_sides) = spread.T.tolist(), own.T.tolist()
        after = sum(math.sqrt(((k - 1) * old + new) / (k + 1)) for old, new in zip(before, in_st, strict=True))
        loudness = max(sum(new) / sum(old) for old, new in zip(spread_sides, own_sides, strict=True))
        return after / sum(map(math.sqrt, before)) - 1, loudness

    def add(self, entry: FilteredBeat) -> None:
        self._sum_up(entry)
        self._measure()
        if self.count <= _FULL_CURVE_BEATS or self.count >= 1.02 * self._curve[-1][0]:
            self._curve.append((self.count, self._noises))

    def mean(self) -> Samples:
        return self._halves.sum(axis=0) / self.count

    def odd_and_even(self) -> tuple[Samples, Samples]:
        return self._halves[0] / ((self.count + 1) // 2), self._halves[1] / (self.count // 2)

    def lead_noise(self, highpass_hz: int) -> Samples:
        """√(across-beat variance / k) in the ST window."""
        return self._lead_noises[HIGHPASS_CHOICES_HZ.index(highpass_hz)]

    def noise(self, highpass_hz: int) -> float:
        return self._noises[HIGHPASS_CHOICES_HZ.index(highpass_hz)]

    def recent_lead_noise(self, highpass_hz: int) -> Samples:
        """The noise in a single one of the latest beats."""
        windows = self._recent_st[: len(self.recent), HIGHPASS_CHOICES_HZ.index(highpass_hz)]
        changes = windows - windows.sum(axis=0) / len(windows)
        return np.sqrt(np.vecdot(changes, changes).sum(axis=0) / ((len(windows) - 1) * windows.shape[-1]))

    def curve(self, highpass_hz: int) -> tuple[tuple[int, ...], Samples]:
        points = self._curve if self._curve[-1][0] == self.count else [*self._curve, (self.count, self._noises)]
        counts, noises = zip(*points, strict=True)
        return counts, np.array(noises)[:, HIGHPASS_CHOICES_HZ.index(highpass_hz)]

    def _sum_up(self, entry: FilteredBeat) -> None:
        self.bandwidth.add(entry.mv[self.frame.index(110) :])
        self._halves[self.count % 2] += entry.mv
        self._recent_st[self.count % RECENT_BEATS] = entry.bands[..., self.frame.noise]
        self._sum += entry.bands
        self._squares += entry.bands**2
        self.count += 1
        self.end = entry.beat.epoch.time
        self.recent.append(entry)

    def _measure(self) -> None:
        self._spread = _variance(self._sum, self._squares, self.count) @ self._zones  # bands × leads × zones
        self._lead_noises = np.sqrt(self._spread[..., 0] / self.count)
        self._noises = [lead_mean(band) for band in self._lead_noises]


def lead_mean(noise: Samples) -> float:
    """A dead lead has no noise, and must not flatter the others."""
    leads: list[float] = noise.tolist()
    least = 1e-4 * max(leads)
    return sum(leads) / max(sum(lead > least for lead in leads), 1)


def _variance(total: Samples, squares: Samples, count: int) -> Samples:
    return np.maximum(squares - total**2 / count, 0) / (count - 1)
