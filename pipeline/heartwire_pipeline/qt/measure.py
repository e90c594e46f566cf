"""Measures the waves through a whole recording, about half a minute at a time."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.findings import Beat
from heartwire_pipeline.qt.beat_waves import BeatCutter
from heartwire_pipeline.qt.delineation import R_PEAK, TIMES, Floats, load_networks
from heartwire_pipeline.qt.median_beat import FEWEST_BEATS, measure_by_median_beat
from heartwire_pipeline.qt.series import Corrections, Outcome, QtSeries, preceding_intervals
from heartwire_pipeline.qt.settings import QtSettings
from heartwire_records.samples import Samples
from heartwire_records.series import Recording

_GROUP_BEATS = 32
_APART_S, _AHEAD_S = 10.0, 240.0
_NEIGHBOURS = 300  # beats


def measure_qt(
    recording: Recording,
    beats: Sequence[Beat],
    settings: QtSettings,
    leads: Sequence[int] = (0,),
    corrections: Corrections | None = None,
    networks: tuple[Floats, ...] | None = None,
) -> QtSeries:
    """The waves of each N or S beat that has a known interval before it, in the first of `leads`.

    The others help to place the marks.
    """
    times = np.array([beat.time for beat in beats], float)
    intervals = preceding_intervals(beats)
    following = np.fmin(np.diff(times, append=np.nan), np.where(np.isnan(np.roll(intervals, -1)), intervals, np.inf))
    outcomes = np.where(np.isnan(intervals), Outcome.NO_INTERVAL, Outcome.TOO_FEW).astype(np.uint8)
    outcomes[np.array([beat.label in "VQ" for beat in beats], bool)] = Outcome.NOT_NORMAL
    marks, values = np.full((len(beats), 2), np.nan), np.full((len(beats), 3), np.nan)
    calibrated, networks = recording.layout.counts_per_mv[leads[0]] is not None, networks or load_networks()
    cut = BeatCutter(recording, leads, _AHEAD_S)
    for group in _groups(times, np.flatnonzero(outcomes == Outcome.TOO_FEW)):
        waves = cut(times[group], TIMES)
        outcomes[group] = Outcome.NO_END
        known = np.isfinite(waves[:, :, (TIMES > -0.3) & (TIMES < 0.6)].sum(axis=2))
        if (whole := known[0]).sum() >= FEWEST_BEATS:
            group, waves = group[whole], waves[known[:, whole].all(axis=1)][:, whole]
            found = measure_by_median_beat(
                edge_padded(waves), times[group], intervals[group], following[group], settings, calibrated, networks
            )
            marks[group], outcomes[group], values[group] = times[group, None] + found.marks, found.outcomes, found.waves
    outcomes[_among_ambiguous_ends(outcomes)] = Outcome.TWO_ENDS
    ectopic = np.array([beat.label in "SV" for beat in beats], bool)
    near_ectopic, name = ectopic | np.roll(ectopic, 1), recording.leads[leads[0]]
    series = QtSeries(times, intervals, near_ectopic, marks, outcomes, values, leads[0], name, settings.end_point)
    return series.corrected(corrections) if corrections else series


def edge_padded(waves: Samples) -> Samples:
    """Repeats a beat's first and last samples where a gap or an end of the recording lies beyond its waves."""
    known = np.isfinite(waves)
    if known.all():
        return waves
    first = R_PEAK + 1 - known[..., R_PEAK::-1].cumprod(axis=-1).sum(axis=-1, keepdims=True)
    last = R_PEAK - 1 + known[..., R_PEAK:].cumprod(axis=-1).sum(axis=-1, keepdims=True)
    return np.take_along_axis(waves, np.clip(np.arange(len(TIMES)), first, last), axis=-1)


def _groups(times: Samples, wanted: NDArray[np.intp]) -> Iterator[NDArray[np.intp]]:
    for run in np.split(wanted, 1 + np.flatnonzero(np.diff(times[wanted]) > _APART_S)):
        if len(run) >= FEWEST_BEATS:
            yield from np.array_split(run, max(1, round(len(run) / _GROUP_BEATS)))


def _among_ambiguous_ends(outcomes: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """Measured beats among neighbours whose T wave mostly had two possible ends: they were decided by luck."""
    from scipy.ndimage import uniform_filter1d

    measured = outcomes == Outcome.MEASURED
    return measured & (uniform_filter1d((outcomes == Outcome.TWO_ENDS) - 1.0 * measured, _NEIGHBOURS) > 1e-6)
