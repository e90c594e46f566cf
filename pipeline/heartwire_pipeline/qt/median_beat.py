"""The waves of neighbouring beats: their median beat is delineated, and each T wave is cross-correlated with it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.median import median as median_of
from heartwire_pipeline.qt import delineation
from heartwire_pipeline.qt.delineation import QRS, R_PEAK, STEP_S, TIMES, Delineation, Floats, delineate, smoothed
from heartwire_pipeline.qt.series import Outcome
from heartwire_pipeline.qt.settings import EndPoint, QtSettings
from heartwire_records.samples import Samples

FEWEST_BEATS = 3
ST_AFTER_S = 0.06  # from the end of the QRS

_FEWEST_IN_MEDIAN = 6
_REACH = 15  # samples by which one beat's T wave may lie off the median beat's
_USUAL_QRS_MV = 1.5  # from peak to trough; stands in for an unknown gain
_SAME_QRS, _SAME_T = 0.85, 0.8  # correlations
_KNOT = slice(R_PEAK - 28, R_PEAK - 16)
_SURE_P, _SURE_QRS, _SURE_T = 0.6, 0.5, 0.6
_LOW_T_MV = 0.13


@dataclass(frozen=True)
class Measured:
    """A row for each beat, with NaN where there is no value."""

    marks: Samples  # the onset and the end point, in seconds from the R peak
    outcomes: NDArray[np.uint8]
    waves: Samples  # PR and QRS in ms and the ST level in µV, all of the median beat


def measure_by_median_beat(
    beats: Samples,
    times: Samples,
    preceding_s: Samples,
    following_s: Samples,
    settings: QtSettings,
    calibrated: bool,
    networks: tuple[Floats, ...],
) -> Measured:
    """`beats` is leads × beats × TIMES, with the intervals before and after each. The first lead is measured."""
    count = len(times)
    found = Measured(np.full((count, 2), np.nan), np.full(count, Outcome.UNLIKE, np.uint8), np.full((count, 3), np.nan))
    alike = np.flatnonzero(_dominant_morphology(beats[0, :, QRS]))
    if len(alike) < FEWEST_BEATS:
        return found
    following_s = following_s[alike]
    beats = np.array([without_baseline(lead, times[alike], following_s) for lead in beats[:, alike]])
    medians, rr_s, next_s = median_beat(beats, preceding_s[alike], following_s)
    marks = delineate(medians, rr_s, next_s, networks)
    p_onset, onset, qrs_end, apex, end = marks.times
    if marks.certainty[delineation.ONSET] < _SURE_QRS:
        found.outcomes[alike] = Outcome.NO_ONSET
        return found
    median = medians[0] - medians[0, (onset - 0.02 < TIMES) & (onset >= TIMES)].mean()
    sure_end = marks.certainty[delineation.QRS_END] >= _SURE_QRS
    found.waves[alike] = (
        1000 * (onset - p_onset) if marks.certainty[delineation.P_ONSET] >= _SURE_P else np.nan,
        1000 * (qrs_end - onset) if sure_end else np.nan,
        1000 * np.interp(qrs_end + ST_AFTER_S, TIMES, smoothed(median, 0.006)) if sure_end and calibrated else np.nan,
    )
    scale = 1.0 if calibrated else _USUAL_QRS_MV / np.ptp(median[QRS])
    if (fault := _fault_of_t_wave(scale * median, marks, rr_s, next_s, settings.min_t_wave_uv / 1000)) is not None:
        found.outcomes[alike] = fault
        return found
    shifts = _t_wave_lags(beats[0], median, apex, end, qrs_end, settings.end_point)
    if (matched := np.isfinite(shifts)).any():
        shifts -= median_of(shifts[matched])
    point = end if settings.end_point == "t_end" else apex
    found.marks[alike, 0], found.marks[alike, 1] = onset, point + shifts
    outcomes = np.where(matched, Outcome.MEASURED.value, Outcome.UNLIKE.value)
    outcomes[end + np.where(matched, shifts, 0) > following_s + onset] = Outcome.NO_END
    found.outcomes[alike] = outcomes
    return found


def without_baseline(beats: Samples, times: Samples, following_s: Samples) -> Samples:
    """Takes out the line through a point before each QRS, and holds each beat level from where the next one begins."""
    beats = beats - np.interp(times[:, None] + TIMES, times + TIMES[_KNOT].mean(), beats[:, _KNOT].mean(axis=1))
    for beat, stop in zip(beats, TIMES.searchsorted(following_s - 0.06).tolist(), strict=True):
        beat[stop:] = beat[stop - 1]
    return beats


def median_beat(beats: Samples, preceding_s: Samples, following_s: Samples) -> tuple[Samples, float, float]:
    """Of each lead, with the usual interval and the time to the next beat."""
    rr_s = float(median_of(preceding_s + following_s)) / 2
    # A beat that the next one follows early hides the end of its own T wave.
    roomy = following_s >= min(0.9 * rr_s, np.sort(following_s)[-min(len(following_s), _FEWEST_IN_MEDIAN)])
    return median_of(beats[:, roomy], axis=1), rr_s, float(median_of(following_s[roomy]))


def _fault_of_t_wave(median: Samples, marks: Delineation, rr_s: float, next_s: float, flat_mv: float) -> Outcome | None:
    """`median` is in mV, and zero on the PR segment."""
    _, onset, qrs_end, _, end = marks.times
    level = smoothed(median, 0.008)[(qrs_end + 0.04 < TIMES) & (end + 0.02 > TIMES)]
    if len(level) < 8:
        return Outcome.NO_END
    # Where the T wave is flat, a U wave or a blocked P wave is the most prominent thing left.
    late = (end - onset) / np.cbrt(rr_s) > 0.55
    if np.ptp(level) < (max(flat_mv, _LOW_T_MV) if late else flat_mv):
        return Outcome.FLAT
    if next_s < 0.8 * rr_s and next_s + onset - end < 0.14:
        return Outcome.NO_END  # an early beat hides whether more of the wave was to come
    return None if marks.certainty[delineation.T_END] >= _SURE_T else Outcome.TWO_ENDS


def _normalised(waves: Samples) -> Samples:
    centred = waves - waves.mean(axis=-1, keepdims=True)
    return centred / np.maximum(np.linalg.norm(centred, axis=-1, keepdims=True), 1e-12)


def _dominant_morphology(complexes: Samples) -> NDArray[np.bool_]:
    """The complexes that resemble the most typical one."""
    units = _normalised(complexes)
    correlation = units @ units.T
    return correlation[correlation.sum(axis=1).argmax()] > _SAME_QRS


def _t_wave_lags(beats: Samples, median: Samples, apex: float, end: float, qrs_end: float, point: EndPoint) -> Samples:
    """How much later than the median beat's each T wave comes, in seconds; NaN where it matches at no shift."""
    fall = float(np.clip(end - apex, 0.06, 0.16))
    start, stop = (end - fall - 0.04, end + 0.04) if point == "t_end" else (apex - fall, apex + fall)
    first, last = np.searchsorted(TIMES, [max(start, qrs_end + 0.03), min(stop, TIMES[-1 - _REACH])])
    if last - first < 8:
        return np.full(len(beats), np.nan)
    pattern = _normalised(smoothed(median, 0.008)[first:last])
    nearby = smoothed(beats[:, first - _REACH : last + _REACH], 0.008)
    nearby -= nearby.mean(axis=1, keepdims=True)
    # Each column holds the pattern at one lag, or marks the samples that it then covers.
    places = np.arange(nearby.shape[1])[:, None] - np.arange(2 * _REACH + 1)
    covered = 1.0 * ((places >= 0) & (places < len(pattern)))
    total, squares = nearby @ covered, (nearby * nearby) @ covered
    spread = np.sqrt(np.maximum(squares - total * total / len(pattern), 1e-24))
    match = nearby @ (pattern.take(places, mode="clip") * covered) / spread
    best = match.argmax(axis=1)
    inside = np.clip(best, 1, 2 * _REACH - 1)
    before, peak, after = (match[np.arange(len(beats)), inside + step] for step in (-1, 0, 1))
    fraction = (after - before) / np.maximum(2 * (2 * peak - before - after), 1e-12)
    return np.where((best == inside) & (peak > _SAME_T), (best - _REACH + fraction) * STEP_S, np.nan)
