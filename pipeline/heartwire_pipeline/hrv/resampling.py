"""From beats to the unbroken, evenly sampled runs that spectra are taken of."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from heartwire_pipeline.hrv.flags import Mask
from heartwire_pipeline.hrv.series import NnSeries
from heartwire_pipeline.hrv.settings import HrvSettings, Resampling
from heartwire_records.samples import Samples

LONGEST_HOLE_S = 6.0
SPLINE_BEATS = 3.6  # from one NN interval to the next, across the two that an ectopic beat takes away
_FEWEST_BEATS = 10


@dataclass(frozen=True)
class Run:
    """NN intervals with no long hole among them, as heart period or heart rate."""

    times: Samples
    values: Samples
    follows: Mask  # no interval is missing before this one
    beat_s: float  # the usual time from one beat to the next

    @property
    def duration(self) -> float:
        return float(self.times[-1] - self.times[0]) + self.beat_s

    def bridged(self, widest_beats: float) -> tuple[Samples, Samples]:
        """Times and values, with points on a straight line added in every hole wider than so many beats."""
        steps = np.diff(self.times)
        holes = np.flatnonzero((steps > widest_beats * self.beat_s) & ~self.follows[1:])
        if not len(holes):
            return self.times, self.values
        beats = np.round(steps[holes] / self.beat_s)
        added = [self.times[at] + steps[at] * np.arange(1, n) / n for at, n in zip(holes, beats, strict=True)]
        times = np.sort(np.concatenate([self.times, *added]))
        return times, np.interp(times, self.times, self.values)


@dataclass(frozen=True)
class Resampled:
    """A run, evenly sampled."""

    start: float
    fs: float
    values: Samples
    beat_s: float
    resampling: Resampling

    def gain_correction(self, hz: Samples) -> Samples:
        """What undoes the resampling's loss of power at each frequency; 0 above half the heart rate.

        A cubic spline through beats 1.2 s apart loses 7% of the power at 0.25 Hz, and Berger's method a third.
        """
        per_beat = np.minimum(hz * self.beat_s, 0.5)
        if self.resampling == "spline":
            gain = np.sinc(per_beat) ** 4 * 3 / (2 + np.cos(2 * np.pi * per_beat))
        elif self.resampling == "berger":
            gain = np.sinc(per_beat) * np.maximum(np.sinc(2 * hz / self.fs), 0.3)
        else:
            gain = np.ones(len(hz))
        return np.where(hz * self.beat_s <= 0.5 + 1e-9, gain**-2, 0.0)


def runs(series: NnSeries, rate: bool) -> list[Run]:
    """Splits the series at every long hole. A run that lacks more than half of its beats is left out."""
    times, values = series.times[series.used], 60_000 / series.values if rate else series.values
    steps = np.diff(times, prepend=-np.inf)
    forward = steps > 1e-3
    times, values, steps = times[forward], values[forward], steps[forward]
    follows = series.follows[series.used][forward]
    edges = [*np.flatnonzero(steps > LONGEST_HOLE_S).tolist(), len(times)]
    result = []
    for first, stop in pairwise(edges):
        beats_s = steps[first + 1 : stop][follows[first + 1 : stop]]
        if len(beats_s) >= _FEWEST_BEATS:
            run = Run(times[first:stop], values[first:stop], follows[first:stop], float(beats_s.sum()) / len(beats_s))
            if (stop - first) * run.beat_s >= run.duration / 2:
                result.append(run)
    return result


def resampled(run: Run, settings: HrvSettings) -> Resampled:
    start, fs = float(run.times[0]), settings.resample_hz
    if settings.resampling == "beats":
        times, values = run.bridged(1.6)
        beat_s = float(times[-1] - start) / (len(times) - 1)
        return Resampled(start, 1 / beat_s, values, beat_s, "beats")
    grid = start + np.arange(int((run.times[-1] - start) * fs) + 1) / fs
    if settings.resampling == "berger":
        return Resampled(start, fs, _berger(*run.bridged(1.6), grid, fs), run.beat_s, "berger")
    return Resampled(start, fs, spline(*run.bridged(SPLINE_BEATS), grid), run.beat_s, "spline")


def spline(times: Samples, values: Samples, grid: Samples, natural: bool = True) -> Samples:
    """The natural or the not-a-knot cubic spline, through four points or more.

    Solved here, since importing scipy.interpolate takes longer than a whole cohort.
    """
    from scipy.linalg.lapack import dgtsv

    steps = np.diff(times)
    slopes = np.diff(values) / steps
    below, diagonal, above = steps[1:-1].copy(), 2 * (steps[:-1] + steps[1:]), steps[1:-1].copy()
    ends = () if natural else ((0, 1, above), (-1, -1, below))
    for end, inward, beside in ends:  # the bend changes at one rate over the two outer steps
        ratio = steps[end] / steps[end + inward]
        diagonal[end] += steps[end] * (1 + ratio)
        beside[end] -= steps[end] * ratio
    bend = np.zeros(len(times))
    bend[1:-1] = dgtsv(below, diagonal, above, 6 * np.diff(slopes))[3]
    for end, inward, _ in ends:
        near, far = bend[end + inward], bend[end + 2 * inward]
        bend[end] = near + (near - far) * steps[end] / steps[end + inward]
    at = np.minimum(times.searchsorted(grid, "right") - 1, len(steps) - 1)
    width, since = steps[at], grid - times[at]
    until = width - since
    curve = since * until * (bend[at] * (width + until) + bend[at + 1] * (width + since)) / (6 * width)
    return values[at] + slopes[at] * since - curve


def _berger(times: Samples, values: Samples, grid: Samples, fs: float) -> Samples:
    """Berger et al. 1986, doi:10.1109/TBME.1986.325789: the staircase of the values, averaged over two samples."""
    edges = np.concatenate(([times[0] - 2 / fs], times[:-1], [times[-1] + 2 / fs]))
    area = np.concatenate(([0], np.cumsum((values - values[0]) * np.diff(edges))))
    return values[0] + (np.interp(grid + 1 / fs, edges, area) - np.interp(grid - 1 / fs, edges, area)) * fs / 2
