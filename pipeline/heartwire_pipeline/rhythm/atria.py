"""What the ECG shows before each beat. A P wave repeats from beat to beat; fibrillatory waves and noise do not."""

from array import array
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.rhythm.irregularity import POSSIBLE_S
from heartwire_pipeline.windows import windows
from heartwire_records.samples import Samples

_POINTS_S = np.arange(-34, 1) / 100  # from the R peak
_SMOOTHING_S = 0.022  # half the width of a Hann window, which takes out mains hum and most muscle noise
_NEIGHBOURS = 12
_RESTED = 5  # of those, the ones after the longest intervals: their P waves are clear of the T wave, and seldom ectopic
_ZONES = (slice(0, 14), slice(8, 22), slice(14, 27), slice(4, 26))  # three places for a P wave, and all of them
_QRS = slice(27, None)
_SAME_BEAT_S = 0.05
_KEPT_S = 12.0  # no beat is reported later than this
FEATURES = 6 * len(_ZONES) + 11
REPEATS = 6 * len(_ZONES) - 3  # the feature that says how well the whole P zone matches that of the beats before


@dataclass(frozen=True, slots=True, eq=False)
class AtrialWave:
    """How the signal before the beat at `time` compares with that before the last few."""

    time: float
    features: NDArray[np.float32]


class AtrialWaves:
    """Those of a whole record, packed: as objects, a day's would take 25 MiB more."""

    def __init__(self) -> None:
        self._times, self._features = array("d"), array("f")

    def add(self, wave: AtrialWave) -> None:
        self._times.append(wave.time)
        self._features.frombytes(wave.features.tobytes())

    def at(self, times: Samples) -> NDArray[np.float32] | None:
        """The features of the beats at these times. They are NaN for one that was added or moved by hand."""
        if not self._times:
            return None
        seen = np.frombuffer(self._times)
        nearest = np.minimum(np.searchsorted(seen, times - _SAME_BEAT_S), len(seen) - 1)
        features = np.frombuffer(self._features, np.float32).reshape(-1, FEATURES)[nearest]
        features[np.abs(seen[nearest] - times) > _SAME_BEAT_S] = np.nan
        return features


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
        own = np.einsum("ij,jk->ik", self._mv.take(at, mode="clip"), self._weights)
        slopes, every = np.concatenate((self._before, own[:, 1:] - own[:, :-1])), np.concatenate((self._times, times))
        self._before, self._times = slopes[-_NEIGHBOURS:], every[-_NEIGHBOURS - 1 :]
        log_rr = np.log(np.fmax(every[1:] - every[:-1], POSSIBLE_S[0]).clip(max=POSSIBLE_S[1]))
        features = _compared(slopes, log_rr)
        known = np.isfinite(features).all(axis=1)
        return list(map(AtrialWave, times[known].tolist(), features[known]))


def _compared(all_slopes: Samples, all_log_rr: Samples) -> NDArray[np.float32]:
    """Each beat against its neighbours before, with which both arrays begin. The first beat's features are NaN.

    Slopes care little for the T wave and the baseline. No feature depends on gain or polarity.
    """
    slopes, log_rr, rows = all_slopes[_NEIGHBOURS:], all_log_rr[_NEIGHBOURS:], np.arange(len(all_slopes) - _NEIGHBOURS)
    before = windows(all_slopes, _NEIGHBOURS)[:-1]  # beats × points × neighbours
    log_rr_before = np.where(np.isnan(before[:, 0]), np.nan, windows(all_log_rr, _NEIGHBOURS)[:-1])
    longest = (-log_rr_before).argsort(kind="stable")[:, :_RESTED]
    usual, rested = _median(before), _median(all_slopes[rows[:, None] + longest].mT)
    spread = _median(np.abs(before[:, _ZONES[-1]] - usual[:, _ZONES[-1], None]))

    waves = np.stack((slopes, usual, rested, slopes - usual, slopes - rested), axis=1)
    zoning, starts = _zoning()
    powers = np.add.reduceat(np.square(waves @ zoning), starts, axis=2).transpose(1, 0, 2)  # waves × beats × zones
    alike = _alike(powers[0], powers[1:3], powers[3:])
    qrs = np.sqrt(powers[1, :, -1:]) + 1e-12
    floor = 0.004 * qrs
    _, size, rested_size, residue, rested_residue = np.log((np.sqrt(powers) + floor) / qrs)
    by_zone = size + 2.5, residue + 2.5, size - residue, alike[0], rested_size - rested_residue, alike[1]

    p_zones = all_slopes[:, _ZONES[-1]]
    points, p_zones = p_zones.shape[1], p_zones - p_zones.mean(axis=1, keepdims=True)
    each = _squares(p_zones)
    cross = np.einsum("ij,ijk->ik", p_zones[_NEIGHBOURS:], windows(p_zones, _NEIGHBOURS)[:-1])
    pairs = 4 * cross / (each[_NEIGHBOURS:, None] + windows(each, _NEIGHBOURS)[:-1] + points * 1e-30)
    ranked = (-pairs).argsort(kind="stable")[:, :3]
    best, qrs, floor = pairs[rows[:, None], ranked], qrs[:, 0], floor[:, 0]
    roughness = np.sqrt(_squares(np.diff(waves[:, 3, _ZONES[-1]])) / (points - 1))
    overall = [
        best[:, 0],  # an ectopic P wave has its like among the others
        *np.where(np.isnan(best), 0, best).T[1:],
        4 * np.abs(all_log_rr[rows + ranked[:, 0]] - log_rr),  # a T wave repeats too, but only after an equal interval
        2 * log_rr + 0.6,
        4 * (log_rr - _median(log_rr_before)),
        3 * (np.log((roughness + floor) / qrs) - residue[:, -2]) + 1.5,  # muscle is faster than the atria
        _median(pairs),
        np.log((np.sqrt(_squares(spread) / points) + floor) / qrs) + 2.5,
        alike[0, :, -1],
        np.log(np.sqrt(powers[3, :, -1]) / qrs + 0.05) + 1.5,
    ]
    zoned = np.array(by_zone)[..., :-1].transpose(1, 2, 0).reshape(len(rows), -1)
    return np.concatenate((zoned, np.array(overall).T), axis=1, dtype=np.float32).clip(-4, 4)


@cache
def _zoning() -> tuple[Samples, NDArray[np.intp]]:
    """A matrix that cuts each P zone, less its mean, and then the QRS from a row of slopes; and where each begins.

    The squares of a zone then sum to its power.
    """
    points = np.eye(len(_POINTS_S) - 1)
    parts = [*(points[:, zone] - points[:, zone].mean(axis=1, keepdims=True) for zone in _ZONES), points[:, _QRS]]
    widths = np.array([part.shape[1] for part in parts])
    return np.hstack(parts) / np.sqrt(widths).repeat(widths), widths.cumsum() - widths


def _median(values: Samples) -> Samples:
    """Along the last axis, of those that are not NaN."""
    ordered = values.copy()
    ordered.sort()
    if not np.isnan(ordered[..., -1]).any():
        return (ordered[..., (values.shape[-1] - 1) // 2] + ordered[..., values.shape[-1] // 2]) / 2
    count = np.isfinite(values).sum(axis=-1, keepdims=True)
    return (np.take_along_axis(ordered, (count - 1) // 2, -1) + np.take_along_axis(ordered, count // 2, -1))[..., 0] / 2


def _squares(values: Samples) -> Samples:
    return np.einsum("...i,...i", values, values)


def _alike(power: Samples, other: Samples, of_difference: Samples) -> Samples:
    """2 for the same shape and size, 0 for unrelated ones."""
    return 2 * (power + other - of_difference) / (power + other + 1e-30)
