"""Classifies each beat, and times its R peak.

The classes are those of ANSI/AAMI EC57, except that paced beats are N and there is no class for fusion.
"""

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.beats.comparison import CENTRE, WIDTH, Comparison, TemplateMatcher
from heartwire_pipeline.beats.history import Floats
from heartwire_pipeline.beats.qrs_candidates import Candidates
from heartwire_pipeline.findings import Label
from heartwire_pipeline.perceptron import Perceptron

LABELS: tuple[Label, ...] = ("N", "S", "V", "Q")
N, S, V, Q = range(4)

PREMATURE = 0.93  # of the usual interval: a later beat is never S
_S_BIAS = 2.5  # a logit: in a steady rhythm, a premature beat taken for normal harms HRV far more than the reverse
_IRREGULAR = 0.15  # the irregularity at which that bias is gone
_SURE_BEAT = 2.0  # the logit that a beat in noise needs, or it is Q
SAME_SHAPE = 0.7  # the correlation from which a beat is timed on the template's peak
_LEAST_PEAK = 0.35  # of its own largest wave, which it must have there
_PEAK_HYSTERESIS = 0.7  # the template's peak is kept until it is less than this share of another
_PEAK_ZONE = slice(CENTRE - 8, CENTRE + 9)
_FARTHEST = 11  # ticks from its candidate
_AROUND = np.arange(-2, 3)


class BeatClassifier:
    def __init__(self, network: Perceptron) -> None:
        self._network = network
        self._matcher = TemplateMatcher()
        self._peak: tuple[int, float] | None = None  # its place in the peak zone, and its sign

    def push(
        self, beats: Candidates, shape_logits: Floats, logits: Floats, noisy: NDArray[np.bool_]
    ) -> tuple[NDArray[np.float64], list[Label], Comparison]:
        """The R peaks, in ticks, the first labels, and what they rest on."""
        compared = self._matcher.push(beats, shape_logits, logits)
        scores, _ = self._network(compared.features)
        bias = _S_BIAS * np.maximum(1 - compared.irregularity / _IRREGULAR, 0)
        scores[:, S] += np.where(compared.rr_ratio > PREMATURE, -np.inf, bias)
        kinds = scores.argmax(axis=1)
        kinds[noisy & ((logits < _SURE_BEAT) | (kinds != N))] = Q
        offsets = np.minimum(np.maximum(self._peaks(compared), -_FARTHEST), _FARTHEST)
        return beats.tick.astype(float) + offsets, [LABELS[kind] for kind in kinds.tolist()], compared

    def _peaks(self, compared: Comparison) -> NDArray[np.float64]:
        """Where R and S are alike in size, or R is notched, every usual beat is timed on the same one."""
        wave, rows = compared.wave, np.arange(len(compared.wave))
        place, sign = self._template_peaks(compared.template[:, _PEAK_ZONE])
        zone = wave[:, _PEAK_ZONE]
        lacks_peak = sign * zone[rows, place] < _LEAST_PEAK * np.abs(zone).max(axis=1)
        unlike = ((compared.correlation < SAME_SHAPE) | lacks_peak).nonzero()[0]
        if len(unlike):  # levelled afresh, since a wide complex may have begun where the usual one is still flat
            odd = zone[unlike] - np.sort(wave[unlike], axis=1)[:, WIDTH // 2, None]
            place[unlike] = np.abs(odd).argmax(axis=1)
            sign[unlike] = np.sign(odd[rows[: len(unlike)], place[unlike]])
        place, sign = place + _PEAK_ZONE.start, sign[:, None]
        place += (sign * wave[rows[:, None], place[:, None] + _AROUND]).argmax(axis=1) - 2
        before, top, after = (sign * wave[rows[:, None], place[:, None] + _AROUND[1:-1]]).T
        fraction = (after - before) / np.maximum(2 * (2 * top - before - after), 1e-6)
        return place - CENTRE + compared.centre + np.minimum(np.maximum(fraction, -0.5), 0.5)

    def _template_peaks(self, templates: Floats) -> tuple[NDArray[np.intp], Floats]:
        sizes = np.abs(templates)
        highest = sizes.argmax(axis=1)
        least = _PEAK_HYSTERESIS * sizes[np.arange(len(sizes)), highest]
        place, sign = np.empty_like(highest), np.empty_like(least)
        row = 0
        while row < len(templates):
            at, up = self._peak or (int(highest[row]), -1.0 if templates[row, highest[row]] < 0 else 1.0)
            lost = (up * templates[row:, at] < least[row:]).nonzero()[0]
            place[row:], sign[row:] = at, up
            self._peak = None if len(lost) else (at, up)
            row = row + int(lost[0]) if len(lost) else len(templates)
        return place, sign
