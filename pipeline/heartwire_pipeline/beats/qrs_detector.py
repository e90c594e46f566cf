"""Detects the QRS complexes of one lead, from the moment it makes contact."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.beats.history import Floats, Table
from heartwire_pipeline.beats.labels import BeatClassifier
from heartwire_pipeline.beats.network import Networks
from heartwire_pipeline.beats.noise import NoiseDetector
from heartwire_pipeline.beats.qrs_candidates import AFTER, CandidatePicker, Candidates
from heartwire_pipeline.beats.qrs_features import PLAUSIBLE, QRS, ContextFeatures, shape_features
from heartwire_pipeline.beats.resampler import Resampler
from heartwire_pipeline.beats.search_back import SearchBack
from heartwire_pipeline.findings import Beat, QualityChange
from heartwire_records.samples import Samples

_SMALL = 3  # times the floor


@dataclass(frozen=True, slots=True)
class QrsScale:
    """Heights of deflections, in the signal's units."""

    floor: float  # below which nothing is a beat
    typical_qrs: float  # assumed until one is seen; 0 if the gain is unknown


@dataclass(frozen=True)
class _Scored(Table):
    candidates: Candidates
    shape_logits: Floats
    logits: Floats
    adjusted: Floats  # the logits that the search-back decides on
    noisy: NDArray[np.bool_]


class QrsDetector:
    """Candidates, their logits, the search-back, then labels.

    `learning` is the first seconds of the signal, from sample `first`. It is played once as a warm-up, so that the very
    first beats are judged against their like. It must then be pushed like the rest.
    """

    def __init__(self, fs: float, first: int, learning: Samples, scale: QrsScale, networks: Networks) -> None:
        self._fs, self._networks, self._floor = fs, networks, scale.floor
        self._typical_qrs = scale.typical_qrs
        self._resampler, self._picker = Resampler(fs), CandidatePicker(scale.floor)
        self._context, self._noise = ContextFeatures(), NoiseDetector(scale.typical_qrs)
        self._search_back, self._classifier = SearchBack(), BeatClassifier(networks.label)
        self._waiting: _Scored | None = None
        self._origin, self._first, self._seen = first - len(learning), first, first
        self._first_tick = len(learning) / fs * self._resampler.rate
        self._ready = first + len(learning)
        self._after_break = True
        self._latest = float(learning[0])
        self._unread = warm_up(learning)

    def push(self, mv: Samples) -> list[Beat | QualityChange]:
        if not len(mv):
            return []
        self._seen, self._latest = self._seen + len(mv), float(mv[-1])
        if len(self._unread):
            mv, self._unread = np.concatenate((self._unread, mv)), np.empty(0)
        found = self._findings(self._chosen(mv))
        changes = self._noise.changes(self._picker.judged)
        if not changes:
            return found
        for tick, noisy, settled in changes:
            time = max(self._origin / self._fs + tick / self._resampler.rate, self._first / self._fs)
            found.append(QualityChange(time, "noisy" if noisy else "good", float(self._known_at(settled))))
        return sorted(found, key=lambda finding: (finding.known_at, finding.time, isinstance(finding, Beat)))

    def finish(self, before: int) -> list[Beat | QualityChange]:
        """The beats still undecided that lie before this sample, as if the signal stayed level from now on."""
        level = np.full(round((AFTER + 5) / self._resampler.rate * self._fs), self._latest)
        chosen = self._chosen(level) + self._search_back.finish(self._picker.judged)
        return [beat for beat in self._findings(chosen) if beat.time < before / self._fs]

    def _chosen(self, mv: Samples) -> list[tuple[int, int]]:
        candidates = self._picker.push(self._resampler.push(mv))
        scored = None if candidates is None else self._score(candidates)
        if scored is None:
            return self._search_back.push([], [], self._picker.judged)
        self._waiting = scored if self._waiting is None else self._waiting + scored
        return self._search_back.push(scored.candidates.tick.tolist(), scored.adjusted.tolist(), self._picker.judged)

    def _score(self, candidates: Candidates) -> _Scored | None:
        shape_logits, hidden = self._networks.shape(shape_features(candidates))
        noisy, noise_share = self._noise.push(candidates, shape_logits)
        rows = (shape_logits[:, QRS] > PLAUSIBLE).nonzero()[0]
        if not len(rows):
            return None
        candidates, shape_logits = candidates[rows], shape_logits[rows]
        logits, _ = self._networks.context(self._context.features(candidates, shape_logits, hidden[rows]))
        adjusted = self._adjusted(logits[:, 0], noise_share[rows], np.abs(candidates.height))
        scored = _Scored(candidates, shape_logits, logits[:, 0], adjusted, noisy[rows])
        if candidates.tick[0] < self._first_tick:
            return scored[int(np.searchsorted(candidates.tick, self._first_tick)) :]
        return scored

    def _adjusted(self, logits: Floats, noise_share: Floats, height: Floats) -> Floats:
        """In noise the shape says less, which leaves more to the rhythm. A tiny deflection must be all the clearer."""
        tiny = np.maximum(np.log(_SMALL * self._floor / height), 0)
        if self._typical_qrs:  # no P wave is this tall, so it is no standstill
            logits = logits + 2 * np.maximum(1 - 2 * noise_share, 0) * np.clip(
                2.5 * height / self._typical_qrs - 1, 0, 1
            )
        trust = 1.3 - 0.6 * noise_share
        return np.where(logits > 0, trust * logits, logits) - 0.3 * noise_share - 5 * tiny

    def _findings(self, chosen: list[tuple[int, int]]) -> list[Beat | QualityChange]:
        waiting, oldest = self._waiting, self._search_back.oldest_waiting
        if waiting is None:
            return []
        ticks = waiting.candidates.tick
        self._waiting = None if oldest is None else waiting[int(ticks.searchsorted(oldest)) :]
        if not chosen:
            return []
        table = np.array(chosen)
        picked, settled = table[:, 0], table[:, 1]
        beats = waiting if len(picked) == len(ticks) else waiting[np.searchsorted(ticks, picked)]
        peaks, labels = self._classifier.push(beats.candidates, beats.shape_logits, beats.logits, beats.noisy)
        times = np.maximum(self._origin / self._fs + peaks / self._resampler.rate, self._first / self._fs)
        breaks = [self._after_break] + [False] * (len(labels) - 1)
        self._after_break = False
        return list(map(Beat, times.tolist(), labels, breaks, self._known_at(settled).tolist()))

    def _known_at(self, tick: int | NDArray[np.intp]) -> Samples:
        """Nothing is known before the learning period is complete, and at the finish all is."""
        needed = self._origin + self._resampler.samples_for(tick)
        return np.minimum(np.maximum(needed, self._ready), self._seen) / self._fs


def warm_up(learning: Samples) -> Samples:
    """The learning period, shifted so that it runs into the real signal without a step."""
    return learning + (learning[0] - learning[-1])
