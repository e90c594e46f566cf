"""The QRS template, to which beats are aligned by cross-correlation.

It begins as the mean of four beats that agree. Unlike a fixed template, it then takes in every beat that matches, so
that the noise and the phase of breathing of those four do not stay in it.
"""

import math
from collections import deque
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.ndimage import correlate1d

from heartwire_pipeline.windows import windows
from heartwire_records.samples import Samples

BEFORE_S, AFTER_S = 0.3, 0.45  # an aligned beat's extent about its R peak
FIRST_BEATS = 4

_QRS_S = 0.08  # compared on each side of the R peak
_SEARCH_S = 0.07  # a detector may mark the R wave of one beat and the S wave of the next
_SMOOTHING_S = 0.006
_SINC_S, _MOST_SINC_TAPS = 0.08, 16  # on each side
_SIZE_RATIO = 1.6  # correlation is blind to size
_CANDIDATES = 12


@dataclass(frozen=True)
class Epoch:
    """A beat as it was cut from the signal, free of hum, with room on both sides to slide it."""

    time: float
    mv: Samples
    hum_left: float  # RMS, as the mean of the leads


@dataclass(frozen=True)
class AlignedBeat:
    epoch: Epoch
    mv: Samples
    qrs: Samples  # as the template holds it


def epoch_extent(fs: float) -> tuple[int, int]:
    """How many samples an `Epoch` has before and after its R peak."""
    room = round(_SEARCH_S * fs) + _sinc_taps(fs)
    return round(BEFORE_S * fs) + room, round(AFTER_S * fs) + room


def _sinc_taps(fs: float) -> int:
    return min(round(_SINC_S * fs), _MOST_SINC_TAPS)


class Template:
    def __init__(self, first: Epoch, fs: float, min_correlation: float) -> None:
        self._fs, self._min_correlation = fs, min_correlation
        self._half, self._search = round(_QRS_S * fs), round(_SEARCH_S * fs)
        self._smoothing, self._line = _smoothing_and_line(fs)
        self._peak = epoch_extent(fs)[0]
        self._sum = self._qrs(first.mv, self._peak)
        self.beats = 1

    def match(self, epoch: Epoch) -> AlignedBeat | None:
        """The beat, moved onto the template to a fraction of a sample, or None if it has another shape."""
        shape = self._sum / self.beats
        size = math.sqrt(np.vdot(shape, shape))
        near = self._smoothed(epoch.mv, self._peak, self._half + self._search)
        near -= near[:, :1]  # or an offset would swamp the energy in rounding
        energy, correlation = np.zeros((2, 2 * self._search + 1))
        for lead, pattern in zip(near, shape, strict=True):
            lags = windows(lead, len(pattern)).copy()
            lags -= lags.dot(self._line.T).dot(self._line)
            energy += np.vecdot(lags, lags)
            correlation += lags.dot(pattern)
        if not size or energy.min() <= 0:
            return None
        correlation /= np.sqrt(energy)
        best = int(correlation.argmax())
        if not 0 < best < len(correlation) - 1:
            return None
        low, peak, high = correlation[best - 1 : best + 2]
        mv = self._shifted(epoch.mv, best + (high - low) / (2 * (2 * peak - low - high)))
        qrs = self._qrs(mv, round(BEFORE_S * self._fs))
        ratio = math.sqrt(np.vdot(qrs, qrs)) / size
        alike = np.vdot(qrs, shape) >= self._min_correlation * ratio * size**2
        return AlignedBeat(epoch, mv, qrs) if alike and 1 / _SIZE_RATIO < ratio < _SIZE_RATIO else None

    def update(self, beat: AlignedBeat) -> None:
        self._sum += beat.qrs
        self.beats += 1

    def _smoothed(self, mv: Samples, peak: int, half: int) -> Samples:
        """As leads × samples."""
        part = mv[peak - half : peak + half + 1].T
        return correlate1d(part, self._smoothing, output=np.empty(part.shape), mode="nearest")

    def _qrs(self, mv: Samples, peak: int) -> Samples:
        """Without its baseline, which is taken to be straight."""
        qrs = self._smoothed(mv, peak, self._half)
        return qrs - qrs.dot(self._line.T).dot(self._line)

    def _shifted(self, mv: Samples, lag: float) -> Samples:
        """Interpolates with a windowed sinc: a straight line between samples would itself be a low-pass filter."""
        taps, whole = _sinc_taps(self._fs), int(lag)
        x = np.arange(1 - taps, taps + 1) - (lag - whole)
        kernel = np.sinc(x) * np.cos(np.pi / (2 * taps) * x) ** 2
        kernel /= kernel.sum()
        length = round(BEFORE_S * self._fs) + round(AFTER_S * self._fs) + 1
        return np.array([np.correlate(lead, kernel) for lead in mv[whole + 1 : whole + length + 2 * taps].T]).T


@lru_cache(maxsize=4)
def _smoothing_and_line(fs: float) -> tuple[Samples, Samples]:
    """A kernel, and two orthonormal rows that span every straight line through a QRS."""
    smoothing = np.hanning(2 * max(round(_SMOOTHING_S * fs), 1) + 1)
    line = np.linalg.qr(np.vander(np.linspace(-1, 1, 2 * round(_QRS_S * fs) + 1), 2))[0]
    return smoothing / smoothing.sum(), line.T.copy()


class TemplateSearch:
    """Looks among the latest beats for four that agree."""

    def __init__(self, fs: float, min_correlation: float) -> None:
        self._fs, self._min_correlation = fs, min_correlation
        self._candidates: deque[Epoch] = deque(maxlen=_CANDIDATES)

    def offer(self, epoch: Epoch) -> tuple[Template, list[AlignedBeat]] | None:
        """The template and its beats, oldest first, once there is one."""
        self._candidates.append(epoch)
        if len(self._candidates) < FIRST_BEATS:
            return None
        template = Template(epoch, self._fs, self._min_correlation)
        alike = [beat for beat in map(template.match, self._candidates) if beat]
        if len(alike) < FIRST_BEATS:
            return None
        for beat in alike[:-1]:
            template.update(beat)
        self._candidates.clear()
        return template, alike
