"""The prompt networks' view of one lead: candidates, their logits, and the search-back."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.beats.arbiter import Claim
from heartwire_pipeline.beats.history import Floats, Table, columns
from heartwire_pipeline.beats.network import Networks
from heartwire_pipeline.beats.noise import NoiseDetector
from heartwire_pipeline.beats.qrs_candidates import AFTER, CandidatePicker, Candidates
from heartwire_pipeline.beats.qrs_features import PLAUSIBLE, QRS, ContextFeatures, shape_features
from heartwire_pipeline.beats.resampler import Resampler
from heartwire_pipeline.beats.search_back import SearchBack
from heartwire_pipeline.findings import QualityChange
from heartwire_records.samples import Samples

Ticks = TypeVar("Ticks", float, Samples)

_SMALL = 3  # times the floor
_TALL = 0.6  # times the typical QRS
_CLEAR = 2.0  # the logit that a beat needs to be sent before its verdict


@dataclass(frozen=True)
class _Scored(Table):
    tick: NDArray[np.intp]
    logits: Floats  # the shape network's three, and the context network's
    adjusted: Floats  # the logits that the search-back decides on
    noisy: NDArray[np.bool_]
    tall: NDArray[np.bool_]


class PromptDetector:
    """`learning` is the first seconds of the signal, from sample `first`. It is played once as a warm-up, so that the
    very first beats are judged against their like. It must then be pushed like the rest.
    """

    def __init__(
        self, fs: float, first: int, learning: Samples, floor: float, typical_qrs: float, networks: Networks
    ) -> None:
        self._fs, self._networks, self._floor, self._typical_qrs = fs, networks, floor, typical_qrs
        self._resampler, self._picker = Resampler(fs), CandidatePicker(floor)
        self._context, self._noise, self._search_back = ContextFeatures(), NoiseDetector(typical_qrs), SearchBack()
        self._waiting: _Scored | None = None
        self._origin, self._first = first - len(learning), first
        self._first_tick = len(learning) / fs * self._resampler.rate
        self._latest = float(learning[0])
        self._unread = warm_up(learning)
        self.cut = self._picker.cut

    def push(self, mv: Samples) -> list[tuple[float, Claim]]:
        """Each beat that it sees, after the time when that was known."""
        self._latest = float(mv[-1])
        if len(self._unread):
            mv, self._unread = np.concatenate((self._unread, mv)), np.empty(0)
        return self._claims(self._chosen(mv))

    def finish(self) -> list[tuple[float, Claim]]:
        level = np.full(round((AFTER + 13) / self._resampler.rate * self._fs), self._latest)
        return self._claims(self._chosen(level) + self._search_back.finish(self._picker.judged))

    def changes(self) -> list[QualityChange]:
        """Those since the last call."""
        return [
            QualityChange(
                max(self.time_at(tick), self._first / self._fs), "noisy" if noisy else "good", self._when(now)
            )
            for tick, noisy, now in self._noise.changes(self._picker.judged)
        ]

    def time_at(self, tick: Ticks) -> Ticks:
        return self._origin / self._fs + tick / self._resampler.rate

    def tick_at(self, time: float) -> int:
        return round((time - self._origin / self._fs) * self._resampler.rate)

    def _when(self, tick: int) -> float:
        return float(self._origin + self._resampler.samples_for(tick)) / self._fs

    def _chosen(self, mv: Samples) -> list[tuple[int, int]]:
        candidates = self._picker.push(self._resampler.push(mv))
        scored = None if candidates is None else self._score(candidates)
        if scored is None:
            return self._search_back.push([], [], self._picker.judged)
        self._waiting = scored if self._waiting is None else self._waiting + scored
        return self._search_back.push(scored.tick.tolist(), scored.adjusted.tolist(), self._picker.judged)

    def _score(self, candidates: Candidates) -> _Scored | None:
        shape_logits, hidden = self._networks.shape(shape_features(candidates))
        noisy, noise_share = self._noise.push(candidates, shape_logits)
        rows = (shape_logits[:, QRS] > PLAUSIBLE).nonzero()[0]
        if not len(rows):
            return None
        candidates, shape_logits = candidates[rows], shape_logits[rows]
        logits, _ = self._networks.context(self._context.features(candidates, shape_logits, hidden[rows]))
        adjusted = self._adjusted(logits[:, 0], noise_share[rows], np.abs(candidates.height))
        tall = np.abs(candidates.height) > (_TALL * self._typical_qrs or np.inf)
        scored = _Scored(candidates.tick, columns(shape_logits, logits), adjusted, noisy[rows], tall & ~noisy[rows])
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

    def _claims(self, chosen: list[tuple[int, int]]) -> list[tuple[float, Claim]]:
        waiting, oldest = self._waiting, self._search_back.oldest_waiting
        if waiting is None:
            return []
        self._waiting = None if oldest is None else waiting[int(waiting.tick.searchsorted(oldest)) :]
        beats, claims = waiting[waiting.tick.searchsorted([tick for tick, _ in chosen])], []
        values = (column.tolist() for column in (beats.logits, beats.adjusted, beats.noisy, beats.tall))
        for (tick, settled), logits, logit, noisy, tall in zip(chosen, *values, strict=True):
            clear = settled == tick + AFTER and logit > _CLEAR and not noisy
            claims.append((self._when(settled), Claim(self.time_at(tick), tick, logit, clear, noisy, logits, tall)))
        return claims


def warm_up(learning: Samples) -> Samples:
    """The learning period, shifted so that it runs into the real signal without a step."""
    return learning + (learning[0] - learning[-1])
