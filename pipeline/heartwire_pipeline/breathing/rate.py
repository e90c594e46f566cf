"""The breathing rate in windows of a minute.

Each breath turns the heart and changes the chest's impedance, which sways the QRS (Moody et al., Computers in
Cardiology 1985; 12: 113), and it speeds and slows the sinus node. The rate is read from the first, and checked by the
second, which is weak or absent in old and sick people.
"""

from collections.abc import Sequence

import numpy as np

from heartwire_pipeline.findings import Beat
from heartwire_pipeline.median import median
from heartwire_pipeline.qt.beat_waves import BeatCutter
from heartwire_pipeline.qt.series import preceding_intervals
from heartwire_records.samples import Samples
from heartwire_records.series import Recording

WINDOW_S, HOP_S, SHORTEST_S = 60.0, 30.0, 28.0
MEASURED, TOO_FEW, UNCLEAR, DISAGREE = range(4)

_RATES = np.arange(3.0, 60.1, 0.5)  # a minute
_SLOWEST, _SLOW = 4.0, 9.0
_NEAR = np.abs(_RATES - _RATES[:, None]) <= np.maximum(1.5, 0.09 * _RATES[:, None])  # rates that are the same breathing
_OFFSETS = np.arange(-13, 13, dtype=np.float64) * 0.008
_PART_S = 600.0
_CLEAR, _RIVAL = 0.32, 0.65
_CLEAR_INTERVALS = 0.45


def breathing_rates(recording: Recording, beats: Sequence[Beat], leads: Sequence[int]) -> Samples:
    """A row for each window: its middle in seconds, the rate a minute or NaN, and what became of it."""
    normal = np.array([beat.label == "N" for beat in beats], bool)
    intervals = np.where(np.roll(normal, 1), preceding_intervals(beats), np.nan)[normal]
    times = np.array([beat.time for beat in beats], float)[normal]
    length = min(WINDOW_S, recording.duration)
    count = 1 + round((recording.duration - length) / HOP_S) if length >= SHORTEST_S else 0
    starts, rows = np.linspace(0, recording.duration - length, count), []
    for part in np.array_split(starts, 1 + int(recording.duration // _PART_S)) if count else ():
        first, stop = times.searchsorted([part[0], part[-1] + length])
        near, between = times[first:stop], intervals[first:stop]
        waves = BeatCutter(recording, leads)(near, _OFFSETS) if len(near) else np.empty((1, 0, 0))
        for start in part:
            own = (near >= start) & (near < start + length) & np.isfinite(waves[0]).all(axis=1)
            rows.append((start + length / 2, *_rate(near[own] - start, waves[:, own], between[own], length)))
    return np.array(rows).reshape(-1, 3)


def _rate(times: Samples, complexes: Samples, intervals: Samples, length: float) -> tuple[float, int]:
    if len(times) < length / 2.5 or np.nansum(intervals) < 0.6 * length:
        return np.nan, TOO_FEW
    possible = 26 / median(np.diff(times)) >= _RATES  # near half the heart rate lie alternans and aliases
    taper = np.sin(np.pi * times / length) ** 0.7
    angles = (2 * np.pi / 60 * _RATES[:, None] * times).astype(np.float32)
    waves = (np.cos(angles) + 1j * np.sin(angles)) * (taper * possible[:, None])
    shapes = np.hstack([_shape_measures(lead) for lead in complexes if np.isfinite(lead).all()])
    spectra = _spectra(waves, times, shapes)
    weights = (_NEAR @ spectra)[_RATES >= _SLOWEST].max(axis=0) ** 4
    spectrum = spectra @ weights / (weights.sum() + 1e-12)
    shares = _NEAR @ spectrum
    best = int(np.argmax(shares * (_RATES >= _SLOWEST)))
    rate = float(np.average(_RATES, weights=_NEAR[best] * spectrum**2 + 1e-30))
    apart = ~(_NEAR[best] @ _NEAR) & (np.abs(_RATES - 2 * rate) > 0.25 * rate + 1.5)  # nor is a harmonic a rival
    if shares[best] < _CLEAR or rate < _SLOWEST or shares[apart].max(initial=0) > _RIVAL * shares[best]:
        return np.nan, UNCLEAR
    if np.std(intervals[known := np.isfinite(intervals)]) > 0.008:
        swing = _NEAR @ _spectra(waves[:, known], times[known], intervals[known, None])[:, 0]
        # Blood pressure swings the intervals about six times a minute, whatever the breathing does.
        elsewhere = swing[~(_NEAR[best] @ _NEAR) & (_RATES > _SLOW)].max(initial=0)
        if elsewhere > _CLEAR_INTERVALS and swing[best] < elsewhere / 3:
            return np.nan, DISAGREE
        if rate < _SLOW and swing[best] < _CLEAR:  # slow breaths are deep, and always swing the intervals
            return np.nan, DISAGREE
    return rate, MEASURED


def _shape_measures(complexes: Samples) -> Samples:
    """Beats × measures: height, slopes, area, level, and the two chief ways in which the shape varies."""
    level = complexes[:, :4].mean(axis=1, keepdims=True)
    shapes, slopes = complexes - level, np.diff(complexes, axis=1)
    usual = median(shapes)
    changes = shapes - usual
    sizes = np.linalg.norm(changes, axis=1, keepdims=True) + 1e-12
    changes *= np.minimum(1, 2 * median(sizes) / sizes)
    chief = np.linalg.eigh(changes.T @ changes)[1][:, -2:]
    steep = np.diff(usual)
    sums = changes @ usual, slopes @ np.maximum(steep, 0), slopes @ np.minimum(steep, 0), changes[:, 5:-4].sum(axis=1)
    return np.column_stack([np.ptp(shapes, axis=1), *sums, level, changes @ chief])


def _spectra(waves: np.ndarray, times: Samples, values: Samples) -> Samples:
    """Rates × measures, each summing to 1. Drift is taken out, and outliers are held in."""
    trend = np.linalg.qr(np.vander(times - times.mean(), 4))[0]
    values = values - trend @ (trend.T @ values)
    values -= median(values)
    limit = 4 * median(np.abs(values))
    values = values.clip(-limit, limit)
    power = np.abs(waves @ (values - values.mean(axis=0))) ** 2
    return power / (power.sum(axis=0) + 1e-30)
