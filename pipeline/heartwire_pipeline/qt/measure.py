"""Measures QT through a whole recording, about half a minute at a time."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.findings import Beat
from heartwire_pipeline.qt.delineation import TIMES
from heartwire_pipeline.qt.median_beat import FEWEST_BEATS, measure_by_median_beat
from heartwire_pipeline.qt.series import Corrections, Outcome, QtSeries, preceding_intervals
from heartwire_pipeline.qt.settings import QtSettings
from heartwire_records.samples import Samples
from heartwire_records.series import Recording

_GROUP_BEATS = 32
_APART_S = 10.0
_NEIGHBOURS = 300  # beats


def measure_qt(
    recording: Recording,
    beats: Sequence[Beat],
    settings: QtSettings,
    lead: int = 0,
    corrections: Corrections | None = None,
) -> QtSeries:
    """The QT of each N or S beat that has a known interval before it, in one lead."""
    times = np.array([beat.time for beat in beats], float)
    intervals = preceding_intervals(beats)
    following = np.fmin(np.diff(times, append=np.nan), np.where(np.isnan(np.roll(intervals, -1)), intervals, np.inf))
    outcomes = np.where(np.isnan(intervals), Outcome.NO_INTERVAL, Outcome.TOO_FEW).astype(np.uint8)
    outcomes[np.array([beat.label in "VQ" for beat in beats], bool)] = Outcome.NOT_NORMAL
    marks = np.full((len(beats), 2), np.nan)
    calibrated = recording.layout.counts_per_mv[lead] is not None
    for group in _groups(times, np.flatnonzero(outcomes == Outcome.TOO_FEW)):
        waves = beat_waves(recording, lead, times[group], TIMES)
        outcomes[group] = Outcome.NO_END
        whole = np.isfinite(waves[:, TIMES < 0.6]).all(axis=1)
        if whole.sum() >= FEWEST_BEATS:
            group, waves = group[whole], _edge_padded(waves[whole])
            found, outcomes[group] = measure_by_median_beat(
                waves, times[group], intervals[group], following[group], settings, calibrated
            )
            marks[group] = times[group, None] + found
    outcomes[_among_ambiguous_ends(outcomes)] = Outcome.TWO_ENDS
    ectopic = np.array([beat.label in "SV" for beat in beats], bool)
    near_ectopic = ectopic | np.roll(ectopic, 1)
    series = QtSeries(times, intervals, near_ectopic, marks, outcomes, lead, recording.leads[lead], settings.end_point)
    return series.corrected(corrections) if corrections else series


def beat_waves(recording: Recording, lead: int, times: Samples, offsets: Samples) -> Samples:
    """The signal at `offsets` seconds from each of `times`, without hum or delay; NaN where there are no samples."""
    from scipy.signal import sosfiltfilt

    fs = recording.fs
    first = max(int((times[0] + offsets[0] - 0.3) * fs), 0)
    mv = recording.mv(first / fs, times[-1] + offsets[-1] + 0.3)[:, lead]
    known = np.isfinite(mv)
    if known.sum() < fs / 2:
        return np.full((len(times), len(offsets)), np.nan)
    places = np.arange(len(mv))
    if not known.all():
        mv = np.interp(places, places[known], mv[known])
    mv = np.where(known, sosfiltfilt(_lowpass(fs), mv), np.nan)
    return np.interp((times[:, None] + offsets) * fs - first, places, mv, left=np.nan, right=np.nan)


@cache
def _lowpass(fs: float) -> Samples:
    """A gentle roll-off, since a sharp one rings ahead of the QRS, with a wide null on each mains frequency."""
    from scipy.signal import bessel, iirnotch

    nulls = [np.concatenate(iirnotch(mains, 4, fs)) for mains in (50, 60) if mains < 0.47 * fs]
    return np.vstack([bessel(2, min(60, 0.45 * fs), norm="mag", fs=fs, output="sos"), *nulls])


def _groups(times: Samples, wanted: NDArray[np.intp]) -> Iterator[NDArray[np.intp]]:
    for run in np.split(wanted, 1 + np.flatnonzero(np.diff(times[wanted]) > _APART_S)):
        if len(run) >= FEWEST_BEATS:
            yield from np.array_split(run, max(1, round(len(run) / _GROUP_BEATS)))


def _among_ambiguous_ends(outcomes: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """Measured beats among neighbours whose T wave mostly had two possible ends: they were decided by luck."""
    from scipy.ndimage import uniform_filter1d

    measured = outcomes == Outcome.MEASURED
    return measured & (uniform_filter1d((outcomes == Outcome.TWO_ENDS) - 1.0 * measured, _NEIGHBOURS) > 1e-6)


def _edge_padded(waves: Samples) -> Samples:
    """Repeats a beat's last sample where a gap or the end of the recording comes after its T wave."""
    last = np.isfinite(waves).cumprod(axis=1).sum(axis=1) - 1
    return np.take_along_axis(waves, np.minimum(np.arange(waves.shape[1]), last[:, None]), axis=1)
