"""The ensemble average: the sums of the accepted beats, and the residual noise in their mean."""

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
    bands: Samples  # bands × samples × leads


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
        for entry in entries:
            self._sum_up(entry)
        # One beat has no spread of its own, so the first few share theirs.
        self._curve = [(k, self._noises() * np.sqrt(self.count / k)) for k in range(1, self.count + 1)]

    def entry(self, beat: AlignedBeat) -> FilteredBeat:
        mv = beat.mv[self.frame.kept]
        return FilteredBeat(beat, mv, in_bands(mv, self.frame.peak, HIGHPASS_CHOICES_HZ, self.frame.fs))

    def noise_rise(self, entry: FilteredBeat, highpass_hz: int) -> tuple[float, float]:
        """The share by which a beat would raise the residual noise, and its noise power over that of the rest.

        The power is taken on both sides of the QRS, since a burst may be over before the ST window begins.
        """
        frame, k, band = self.frame, self.count, HIGHPASS_CHOICES_HZ.index(highpass_hz)
        silent = (_SILENT * np.ptp(entry.mv, axis=0).max()) ** 2
        spread = _variance(self._sum[band], self._squares[band], k) + silent
        own = (entry.bands[band] - self._sum[band] / k) ** 2 * k / (k + 1)
        zones = slice(frame.index(-200), frame.index(-70)), slice(frame.index(90), frame.noise.stop)
        before = spread[frame.noise].mean(axis=0)
        after = ((k - 1) * before + own[frame.noise].mean(axis=0)) / k
        rise = np.sqrt(after / (k + 1)).sum() / np.sqrt(before / k).sum() - 1
        return float(rise), max(float(own[zone].mean() / spread[zone].mean()) for zone in zones)

    def add(self, entry: FilteredBeat) -> None:
        self._sum_up(entry)
        if self.count <= _FULL_CURVE_BEATS or self.count >= 1.02 * self._curve[-1][0]:
            self._curve.append((self.count, self._noises()))

    def mean(self) -> Samples:
        return self._halves.sum(axis=0) / self.count

    def odd_and_even(self) -> tuple[Samples, Samples]:
        return self._halves[0] / ((self.count + 1) // 2), self._halves[1] / (self.count // 2)

    def lead_noise(self, highpass_hz: int) -> Samples:
        """√(across-beat variance / k) in the ST window."""
        return self._lead_noises()[HIGHPASS_CHOICES_HZ.index(highpass_hz)]

    def noise(self, highpass_hz: int) -> float:
        return float(lead_mean(self.lead_noise(highpass_hz)))

    def recent_lead_noise(self, highpass_hz: int) -> Samples:
        """The noise in a single one of the latest beats."""
        band = HIGHPASS_CHOICES_HZ.index(highpass_hz)
        windows = np.array([entry.bands[band, self.frame.noise] for entry in self.recent])
        return np.sqrt(windows.var(axis=0, ddof=1).mean(axis=0))

    def curve(self, highpass_hz: int) -> tuple[tuple[int, ...], Samples]:
        points = self._curve if self._curve[-1][0] == self.count else [*self._curve, (self.count, self._noises())]
        counts, noises = zip(*points, strict=True)
        return counts, np.array(noises)[:, HIGHPASS_CHOICES_HZ.index(highpass_hz)]

    def _sum_up(self, entry: FilteredBeat) -> None:
        self.bandwidth.add(entry.mv[self.frame.index(110) :])
        self._halves[self.count % 2] += entry.mv
        self._sum += entry.bands
        self._squares += entry.bands**2
        self.count += 1
        self.end = entry.beat.epoch.time
        self.recent.append(entry)
        self._known_noises: Samples | None = None

    def _lead_noises(self) -> Samples:
        if self._known_noises is None:
            variance = _variance(self._sum[:, self.frame.noise], self._squares[:, self.frame.noise], self.count)
            self._known_noises = np.sqrt(variance.mean(axis=1) / self.count)
        return self._known_noises

    def _noises(self) -> Samples:
        return lead_mean(self._lead_noises())


def lead_mean(noise: Samples) -> Samples:
    """The mean along the last axis. A dead lead has no noise, and must not flatter the others."""
    alive = noise > 1e-4 * noise.max(axis=-1, keepdims=True)
    return noise.sum(axis=-1) / np.maximum(alive.sum(axis=-1), 1)


def _variance(total: Samples, squares: Samples, count: int) -> Samples:
    return np.maximum(squares - total**2 / count, 0) / (count - 1)
