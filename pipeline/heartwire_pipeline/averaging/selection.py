"""Decides which beats enter the average, and begins again when the first ones prove poor."""

from collections import Counter, deque

from heartwire_pipeline.averaging.ensemble import RECENT_BEATS, BeatWindow, Ensemble, lead_mean
from heartwire_pipeline.averaging.settings import AveragingSettings
from heartwire_pipeline.averaging.template import AlignedBeat, Epoch, Template, TemplateSearch

_OUTCOMES = 30
_LOUD = 3.0  # times the noise power of the rest. The limit on the rise alone lets in ever worse beats as they add up
_LEAST_NOISY_RUN = 30
_RIVAL_PATIENCE = 12  # rejected beats in a row that a rival may fail to match
_WORTH_RESTARTING = 0.8  # the latest beats alone must leave at most this share of the noise


class BeatSelector:
    def __init__(self, fs: float, settings: AveragingSettings) -> None:
        self._fs, self.settings = fs, settings
        self.ensemble: Ensemble | None = None
        self.rejected: Counter[str] = Counter()
        self.outcomes: deque[tuple[float, str | None]] = deque(maxlen=_OUTCOMES)  # time, and the reason if rejected
        self.templates_replaced = 0
        self._template: Template | None = None
        self._search = TemplateSearch(fs, settings.min_correlation)
        # Beats of another shape that agree among themselves. They take over if they come to be the great majority.
        self._rival: Template | None = None
        self._rival_beats: deque[AlignedBeat] = deque(maxlen=RECENT_BEATS)
        self._rival_misses = 0
        self._unplaced = 0  # beats seen while there is no template
        self._noisy_run = 0

    def reject(self, time: float, reason: str) -> None:
        self.rejected[reason] += 1
        self.outcomes.append((time, reason))

    def offer(self, epoch: Epoch, rr_s: float) -> None:
        if not (self._template and self.ensemble):
            self._learn(epoch, rr_s)
        elif not (beat := self._template.match(epoch)):
            self.reject(epoch.time, "shape")
            self._offer_to_rival(epoch, rr_s, self._template.beats)
        else:
            self._template.update(beat)
            self._add_if_quiet(beat, self.ensemble)

    def _learn(self, epoch: Epoch, rr_s: float) -> None:
        if found := self._search.offer(epoch):
            self._template, beats = found
            self.ensemble = Ensemble(BeatWindow.fitting(self._fs, rr_s), beats)
            self.rejected["shape"] = self._unplaced + 1 - len(beats)  # all that were seen and not taken
            self.outcomes.clear()
        else:
            self._unplaced += 1
            if self._unplaced > RECENT_BEATS:  # the oldest candidate has found no like
                self.reject(epoch.time, "shape")

    def _add_if_quiet(self, beat: AlignedBeat, ensemble: Ensemble) -> None:
        highpass_hz = self.settings.highpass_hz
        entry = ensemble.entry(beat)
        rise, loudness = ensemble.noise_rise(entry, highpass_hz)
        noisy = rise > self.settings.max_noise_rise or loudness > _LOUD
        self._noisy_run = self._noisy_run + 1 if noisy else self._noisy_run // 2
        # m beats of this loudness lower the noise of k others once m > k (loudness − 2). When that many have been
        # turned away, the noise has come to stay, and to go on refusing would stall the average for good.
        if noisy and self._noisy_run <= max(_LEAST_NOISY_RUN, ensemble.count * (loudness - 2)):
            self.reject(beat.epoch.time, "noise")
            return
        ensemble.add(entry)
        self.outcomes.append((beat.epoch.time, None))
        alone = lead_mean(ensemble.recent_lead_noise(highpass_hz)) / RECENT_BEATS**0.5
        if ensemble.count > RECENT_BEATS and alone < _WORTH_RESTARTING * ensemble.noise(highpass_hz):
            self.rejected["noise"] += ensemble.count - RECENT_BEATS
            self.ensemble = Ensemble(ensemble.frame, [entry.beat for entry in ensemble.recent])

    def _offer_to_rival(self, epoch: Epoch, rr_s: float, beats_of_template: int) -> None:
        if not self._rival:
            if found := self._search.offer(epoch):
                self._rival, self._rival_beats, self._rival_misses = found[0], deque(found[1], RECENT_BEATS), 0
        elif beat := self._rival.match(epoch):
            self._rival.update(beat)
            self._rival_beats.append(beat)
            self._rival_misses = 0
            if self._rival.beats >= 2 * beats_of_template:
                self._replace_template(rr_s)
        else:
            self._rival_misses += 1
            if self._rival_misses > _RIVAL_PATIENCE:
                self._rival = None

    def _replace_template(self, rr_s: float) -> None:
        assert self.ensemble
        self.rejected["template"] += self.ensemble.count
        self.rejected["shape"] -= len(self._rival_beats)
        self.ensemble = Ensemble(BeatWindow.fitting(self._fs, rr_s), list(self._rival_beats))
        self._template, self._rival = self._rival, None
        self.templates_replaced += 1
        self.outcomes.clear()
