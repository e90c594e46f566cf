"""QT of neighbouring beats: their median beat is delineated, and each T wave is cross-correlated with it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from heartwire_pipeline.qt.delineation import R_PEAK, STEP_S, TIMES, TWave, qrs_limits, smoothed, t_wave
from heartwire_pipeline.qt.series import Outcome
from heartwire_pipeline.qt.settings import EndPoint, QtSettings
from heartwire_records.samples import Samples

FEWEST_BEATS = 3
_FEWEST_IN_MEDIAN = 6
_REACH = 15  # samples by which one beat's T wave may lie off the median beat's
_USUAL_QRS_MV = 1.5  # from peak to trough; stands in for an unknown gain
_SAME_QRS, _SAME_T = 0.85, 0.85  # correlations
_QRS = slice(R_PEAK - 20, R_PEAK + 26)


def measure_by_median_beat(
    beats: Samples, times: Samples, preceding_s: Samples, following_s: Samples, settings: QtSettings, calibrated: bool
) -> tuple[Samples, NDArray[np.uint8]]:
    """The onset and end of each beat in seconds from its R peak, and its outcome.

    `beats` is beats × TIMES, with the intervals before and after each.
    """
    marks = np.full((len(beats), 2), np.nan)
    outcomes = np.full(len(beats), Outcome.UNLIKE, np.uint8)
    alike = np.flatnonzero(_dominant_morphology(beats[:, _QRS]))
    if len(alike) < FEWEST_BEATS:
        return marks, outcomes
    beats, times, following_s = beats[alike], times[alike], following_s[alike]
    limits = qrs_limits(np.median(beats - beats[:, R_PEAK - 30 : R_PEAK - 10].mean(axis=1, keepdims=True), axis=0))
    if limits is None:
        outcomes[alike] = Outcome.NO_ONSET
        return marks, outcomes
    onset, qrs_end = limits
    beats = _without_baseline(beats, times, onset, following_s)
    rr_s = float(np.median(preceding_s[alike] + following_s)) / 2
    # A beat that the next one follows early hides the end of its own T wave.
    roomy = following_s >= min(0.9 * rr_s, np.sort(following_s)[-min(len(alike), _FEWEST_IN_MEDIAN)])
    median, room_s = np.median(beats[roomy], axis=0), float(np.median(following_s[roomy])) + onset
    scale = 1.0 if calibrated else _USUAL_QRS_MV / np.ptp(median[_QRS])
    wave = t_wave(scale * median, onset, qrs_end, rr_s, room_s, settings.min_t_wave_uv / 1000)
    if isinstance(wave, Outcome):
        outcomes[alike] = wave
        return marks, outcomes
    shifts = _t_wave_lags(beats, median, wave, qrs_end, settings.end_point)
    ends = (wave.end if settings.end_point == "t_end" else wave.apex) + shifts
    marks[alike] = np.column_stack([np.full(len(alike), onset), ends])
    cut_short = wave.end + np.nan_to_num(shifts) > following_s + onset
    outcomes[alike] = np.select([cut_short, np.isnan(shifts)], [Outcome.NO_END, Outcome.UNLIKE], Outcome.MEASURED)
    return marks, outcomes


def _normalised(waves: Samples) -> Samples:
    centred = waves - waves.mean(axis=-1, keepdims=True)
    return centred / np.maximum(np.linalg.norm(centred, axis=-1, keepdims=True), 1e-12)


def _dominant_morphology(complexes: Samples) -> NDArray[np.bool_]:
    """The complexes that resemble the most typical one."""
    units = _normalised(complexes)
    correlation = units @ units.T
    return correlation[correlation.sum(axis=1).argmax()] > _SAME_QRS


def _without_baseline(beats: Samples, times: Samples, onset: float, following_s: Samples) -> Samples:
    """Takes out the line through the PR segments, and holds each beat level from where the next one begins."""
    at = int(np.searchsorted(TIMES, onset))
    knots = beats[:, at - 5 : at].mean(axis=1)
    beats = beats - np.interp(times[:, None] + TIMES, times + TIMES[at - 3], knots)
    last = np.searchsorted(TIMES, following_s + onset - 0.01) - 1
    return np.take_along_axis(beats, np.minimum(np.arange(len(TIMES)), last[:, None]), axis=1)


def _t_wave_lags(beats: Samples, median: Samples, wave: TWave, qrs_end: float, end_point: EndPoint) -> Samples:
    """How much later than the median beat's each T wave comes, in seconds; NaN where it matches at no shift."""
    fall = wave.end - wave.apex
    start, stop = (wave.apex - 0.04, wave.end + 0.04) if end_point == "t_end" else (wave.apex - fall, wave.end)
    first, last = np.searchsorted(TIMES, [max(start, qrs_end + 0.03), min(stop, TIMES[-1 - _REACH])])
    if last - first < 8:
        return np.full(len(beats), np.nan)
    pattern = _normalised(smoothed(median, 0.008)[first:last])
    nearby = smoothed(beats[:, first - _REACH : last + _REACH], 0.008)
    match = _normalised(sliding_window_view(nearby, last - first, axis=1)) @ pattern
    best = match.argmax(axis=1)
    inside = np.clip(best, 1, 2 * _REACH - 1)
    before, peak, after = (match[np.arange(len(beats)), inside + step] for step in (-1, 0, 1))
    fraction = (after - before) / np.maximum(2 * (2 * peak - before - after), 1e-12)
    return np.where((best == inside) & (peak > _SAME_T), (best - _REACH + fraction) * STEP_S, np.nan)
