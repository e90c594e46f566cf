"""What the ECG shows before each beat. A P wave repeats from beat to beat; fibrillatory waves and noise do not."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from heartwire_pipeline.rhythm.irregularity import POSSIBLE_S
from heartwire_records.samples import Samples

_POINTS_S = np.arange(-34, 1) / 100  # from the R peak
_SMOOTHING_S = 0.022  # half the width of a Hann window, which takes out mains hum and most muscle noise
_NEIGHBOURS = 12
_RESTED = 5  # of those, the ones after the longest intervals: their P waves are clear of the T wave, and seldom ectopic
_ZONES = (slice(0, 14), slice(8, 22), slice(14, 27), slice(4, 26))  # three places for a P wave, and all of them
_QRS = slice(27, None)
_KEPT_S = 12.0  # no beat is reported later than this
FEATURES = 6 * len(_ZONES) + 11
REPEATS = 6 * len(_ZONES) - 3  # the feature that says how well the whole P zone matches that of the beats before


@dataclass(frozen=True, slots=True, eq=False)
class AtrialWave:
    """How the signal before the beat at `time` compares with that before the last few."""

    time: float
    features: NDArray[np.float32]


class AtrialReader:
    """Follows one unbroken stretch of one lead, whose first sample has the index `first`."""

    def __init__(self, fs: float, first: int) -> None:
        self._fs, self._first, self._mv = fs, first, np.empty(0)
        self._offsets = np.arange(-int((_SMOOTHING_S - _POINTS_S[0]) * fs), 1)
        distance = (self._offsets[:, None] / fs - _POINTS_S) / max(_SMOOTHING_S, 1.5 / fs)
        weights = np.cos(np.pi / 2 * np.clip(distance, -1, 1)) ** 2
        self._weights = weights / weights.sum(axis=0)
        self._before = np.full((_NEIGHBOURS, len(_POINTS_S) - 1), np.nan)
        self._times = np.full(_NEIGHBOURS + 1, np.nan)

    def push(self, mv: Samples, beat_times: list[float]) -> list[AtrialWave]:
        self._mv = np.concatenate((self._mv, mv))
        waves = self._waves(np.array(beat_times)) if beat_times and len(self._mv) else []
        spare = max(len(self._mv) - round(_KEPT_S * self._fs), 0)
        self._mv, self._first = self._mv[spare:], self._first + spare
        return waves

    def _waves(self, times: Samples) -> list[AtrialWave]:
        at = (times * self._fs).astype(int)[:, None] - self._first + self._offsets
        smooth = np.einsum("ij,jk->ik", self._mv[np.clip(at, 0, len(self._mv) - 1)], self._weights)
        slopes = np.concatenate((self._before, np.diff(smooth)))  # slopes care little for the T wave and the baseline
        self._before = slopes[-_NEIGHBOURS:]
        every = np.concatenate((self._times, times))
        self._times, log_rr = every[-_NEIGHBOURS - 1 :], np.log(np.clip(np.nan_to_num(np.diff(every)), *POSSIBLE_S))
        before, log_rr_before = (sliding_window_view(each[:-1], _NEIGHBOURS, axis=0) for each in (slopes, log_rr))
        features = _compared(slopes[_NEIGHBOURS:], log_rr[_NEIGHBOURS:], before, log_rr_before)
        return [
            AtrialWave(time, row) for time, row in zip(times.tolist(), features, strict=True) if np.isfinite(row).all()
        ]


def _compared(slopes: Samples, log_rr: Samples, before: Samples, log_rr_before: Samples) -> NDArray[np.float32]:
    """`before` is beats × points × neighbours. No feature depends on gain or polarity. The first beat's are NaN."""
    usual = _median(before)
    spread = _median(np.abs(before - usual[..., None]))
    qrs = _rms(usual[:, _QRS]) + 1e-12
    floor = 0.004 * qrs
    longest = np.argsort(np.where(np.isnan(before[:, 0]), np.inf, -log_rr_before), kind="stable")[:, :_RESTED]
    rested = _median(np.take_along_axis(before, longest[:, None], -1))
    columns = []
    for zone in _ZONES:
        own, wave = _levelled(slopes[:, zone]), _levelled(usual[:, zone])
        size, residue = _rms(wave) + floor, _rms(own - wave) + floor
        columns += [np.log(size / qrs) + 2.5, np.log(residue / qrs) + 2.5, np.log(size / residue), _alike(own, wave)]
        wave = _levelled(rested[:, zone])
        columns += [np.log((_rms(wave) + floor) / (_rms(own - wave) + floor)), _alike(own, wave)]
    own, others = _levelled(slopes[:, _ZONES[-1]]), _levelled(before[:, _ZONES[-1]])
    pairs = _alike(own[..., None], others)
    ranked = np.argsort(-pairs, kind="stable")[:, :3]
    best, residue = np.take_along_axis(pairs, ranked, -1), own - _levelled(usual[:, _ZONES[-1]])
    columns += [
        best[:, 0],  # an ectopic P wave has its like among the others
        *np.nan_to_num(best[:, 1:]).T,
        # A T wave repeats too, but only after an equal interval.
        4 * np.abs(np.take_along_axis(log_rr_before, ranked[:, :1], -1)[:, 0] - log_rr),
        2 * log_rr + 0.6,
        4 * (log_rr - _median(np.where(np.isnan(before[:, 0]), np.nan, log_rr_before))),
        3 * np.log((_rms(np.diff(residue)) + floor) / (_rms(residue) + floor)) + 1.5,  # muscle is faster than the atria
        _median(pairs),
        np.log((_rms(spread[:, _ZONES[-1]]) + floor) / qrs) + 2.5,
        _alike(slopes[:, _QRS], usual[:, _QRS]),
        np.log(_rms(slopes[:, _QRS] - usual[:, _QRS]) / qrs + 0.05) + 1.5,
    ]
    return np.clip(np.stack(columns, axis=1), -4, 4).astype(np.float32)


def _median(values: Samples) -> Samples:
    """Along the last axis, of those that are not NaN."""
    ordered, count = np.sort(values), np.isfinite(values).sum(axis=-1, keepdims=True)
    return (np.take_along_axis(ordered, (count - 1) // 2, -1) + np.take_along_axis(ordered, count // 2, -1))[..., 0] / 2


def _levelled(slopes: Samples) -> Samples:
    return slopes - slopes.mean(axis=1, keepdims=True)


def _rms(values: Samples) -> Samples:
    return np.sqrt((values * values).mean(axis=1))


def _alike(one: Samples, other: Samples) -> Samples:
    """2 for the same shape and size, 0 for unrelated ones."""
    return 4 * (one * other).mean(axis=1) / (_rms(one) ** 2 + _rms(other) ** 2 + 1e-30)
