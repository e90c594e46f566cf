"""RR artefact detection, after Lipponen and Tarvainen 2019, doi:10.1080/03091902.2019.1640306. The default filter.

Its thresholds follow the series' own spread: 5.2 quartile deviations of the 91 nearest beats. It departs from the
paper in five ways, so as to leave a clean series alone and to hold up when artefacts are many:

- The spread is of signed values. That of absolute values gives limits near 2.2 SD, not the 3.5 SD that was meant.
- No threshold falls below a share of the local median, and an ectopic pattern needs a sharp corner, which breathing
  does not make.
- The spread is taken again without what was flagged, since many artefacts widen it enough to hide each other.
- A second difference finds premature beats that ride on slow, deep breathing.
- A short interval takes the next one with it: both touch the premature beat.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.hrv.flags import Artefacts, Flag, Flags, Mask, long_or_short
from heartwire_pipeline.hrv.rolling import rolling_quantile
from heartwire_records.samples import Samples

_ALPHA, _C1, _C2 = 5.2, 0.13, 0.17
_SPREAD_BEATS, _MEDIAN_BEATS = 91, 11
_POSSIBLE_MS = (150.0, 4000.0)
_MOST_PASSES = 4

# Shares of the local median.
_LEAST_STEP, _LEAST_OFFSET, _LEAST_BEND = 0.1, 0.15, 0.14
_AWAY = 0.05  # an interval nearer than this to the median is neither long nor short
_GROSS_BEND = 0.35
_SHORTEST, _LONGEST = 0.55, 1.7
_SINUS_PAUSE = 1.55
_FIT = 0.2  # how well half of a missed beat's interval, or the sum of an extra beat's two, must fit


def lipponen(rr_ms: Samples, joined: Mask, from_ecg: bool = False) -> Artefacts:
    """In intervals `from_ecg`, a lone long one that is too short to hide a beat is the sinus node's own, and stays."""
    features = _RrFeatures(rr_ms, joined, _SINUS_PAUSE if from_ecg else 1 + _AWAY)
    trusted = (np.abs(features.bend) < _GROSS_BEND) & (features.size > _SHORTEST) & (features.size < _LONGEST)
    for _ in range(_MOST_PASSES):
        pairs = trusted & joined & _shifted(trusted, 1)
        offset_limit = _threshold(features.offset, trusted, _LEAST_OFFSET)
        low, high = (
            np.maximum(1 - 1.5 * offset_limit, _SHORTEST),
            np.clip(1 + 3 * offset_limit, features.long, _LONGEST),
        )
        step_limit = _threshold(features.step, pairs, _LEAST_STEP)
        flags = features.flags(
            step_limit, _threshold(features.bend, pairs & _shifted(pairs, -1), _LEAST_BEND), low, high
        )
        before, trusted = trusted, flags == 0
        if np.count_nonzero(before != trusted) <= 0.01 * len(rr_ms):
            break
    return Artefacts(flags, low * features.median_ms, high * features.median_ms)


class _RrFeatures:
    """How each interval stands among its neighbours, in units of the local median."""

    def __init__(self, rr_ms: Samples, joined: Mask, long: float) -> None:
        self.long = long  # no shorter interval is flagged as long
        self.median_ms = np.clip(rolling_quantile(rr_ms, _MEDIAN_BEATS, 0.5), *_POSSIBLE_MS)
        self.joined, leads_on = joined, _shifted(joined, -1)
        self.size = rr_ms / self.median_ms
        self.offset = self.size - 1
        previous, following = _shifted(rr_ms, 1) / self.median_ms, _shifted(rr_ms, -1) / self.median_ms
        self.step = np.where(joined, self.size - previous, 0)
        self.next_step = np.where(leads_on, following - self.size, 0)
        # The distance from the mean of both neighbours, or from the only one.
        self.bend = (self.step - self.next_step) / np.where(joined & leads_on, 2, 1)
        around = (previous + _shifted(rr_ms, -2) / self.median_ms) / 2
        whole = self.size + following
        self.split = leads_on & (np.minimum(np.abs(whole - around), np.abs(whole - 1)) < _FIT * whole)
        self.split &= joined & (np.maximum(self.size, following) < 0.9 * np.maximum(around, 1))

    def flags(self, step_limit: Samples, bend_limit: Samples, low: Samples, high: Samples) -> Flags:
        here = self.step / step_limit
        before, after, later = _shifted(here, 1), _shifted(here, -1), _shifted(here, -2)
        sign, jump, sharp = np.sign(here), np.abs(here) > 1, np.abs(self.bend) > _LEAST_BEND

        # The paper's first subspace: a large step between two of the other sign is a beat out of place.
        displaced = jump & (np.maximum(sign * before, sign * after) < -_C1 * np.abs(here) - _C2)
        displaced &= (sharp | _shifted(sharp, 1)) & (sign * _shifted(self.offset, 1) < -_AWAY)
        displaced &= sign * _shifted(self.step, 1) < -_LEAST_STEP
        # Its second: a large step that is undone within two beats.
        stray = jump & (np.minimum(sign * after, sign * later) < -1)
        stray &= np.where(sign > 0, self.size > self.long, self.offset < -_AWAY)
        stray &= sharp | (np.abs(self.step) > 2 * _LEAST_BEND)
        stray |= (self.bend < -bend_limit) & (self.step < -_LEAST_STEP) & (self.next_step > _LEAST_STEP)
        stray |= (self.size < low) | (self.size > high)
        spoils_next = stray & ((self.offset < 0) | ((np.abs(after) < np.abs(later)) & (np.abs(later) > 1)))

        flags = long_or_short(stray, self.offset, 0)
        flags[(_shifted(spoils_next, 1) & self.joined & ~stray) | displaced | _shifted(displaced, -1)] = Flag.ECTOPIC
        flags[(flags != 0) & (np.abs(self.size / 2 - 1) < _FIT / 2)] = Flag.MISSED
        flags[self.split | _shifted(self.split, 1)] = Flag.EXTRA
        return flags


def _threshold(values: Samples, trusted: Mask, least: float) -> Samples:
    some = values[trusted]
    if not len(some):
        return np.full(len(values), least)
    deviation = (rolling_quantile(some, _SPREAD_BEATS, 0.75) - rolling_quantile(some, _SPREAD_BEATS, 0.25)) / 2
    return np.maximum(_ALPHA * deviation, least)[np.maximum(np.cumsum(trusted) - 1, 0)]


def _shifted(values: NDArray[Any], by: int) -> NDArray[Any]:
    """Each element's neighbour `by` places before it, or after it if negative; zero beyond the ends."""
    moved = np.zeros(len(values), values.dtype)
    if by > 0:
        moved[by:] = values[:-by]
    else:
        moved[:by] = values[-by:]
    return moved
