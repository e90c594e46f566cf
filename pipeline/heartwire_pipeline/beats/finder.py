"""The beat stage: raw samples in, labelled beats and signal quality out."""

from dataclasses import replace

import numpy as np

from heartwire_pipeline.beats.lead_choice import allowed_leads, clearest
from heartwire_pipeline.beats.lead_off import STUCK_FRAMES, LeadOffDetector, frame_length
from heartwire_pipeline.beats.qrs_detector import Found, QrsDetector, QrsScale
from heartwire_pipeline.beats.settings import BeatSettings
from heartwire_pipeline.findings import Beat, Quality, QualityChange
from heartwire_records.samples import Layout, Samples

_FLOOR_MV, _FLOOR_COUNTS = 0.02, 1.5
_TYPICAL_QRS_MV = 0.7


class BeatFinder:
    """Collects 2.5 s of signal, chooses a lead that has contact, and follows it until it comes loose; then again.

    Beats are timed in that lead, and judged in all. `first` is the index of the first sample, and `lead` that of the
    lead in use.
    """

    def __init__(self, layout: Layout, settings: BeatSettings, first: int = 0) -> None:
        self._layout = layout
        self._allowed = allowed_leads(layout, settings)
        self.lead = self._allowed[0]
        self._frame = frame_length(layout.fs)
        self._learning = self._recent = np.empty((0, len(layout.leads)))
        self._following: tuple[LeadOffDetector, QrsDetector] | None = None
        self._start = self._seen = first  # `_start` is where learning, or the lead being followed, began
        self._spans: list[Samples] = []
        self._quality: Quality = "good"
        self._changed, self._last_beat = first / layout.fs, -np.inf

    def push(self, mv: Samples) -> list[Found]:
        """Takes unfiltered samples × leads. Findings come in order of `known_at`."""
        found: list[Found] = []
        self._spans = []
        while len(mv):
            before, lead = self._seen, self.lead
            found += self._follow(*self._following, mv) if self._following else self._collect(mv)
            self._spans.append(mv[: self._seen - before, lead])
            mv = mv[self._seen - before :]
        return found

    def followed(self) -> Samples:
        """The samples of the last push, each from the lead that was in use when it came."""
        return self._spans[0] if len(self._spans) == 1 else np.concatenate([np.empty(0), *self._spans])

    def finish(self) -> list[Found]:
        """What is still undecided, at a gap or the end."""
        found = self._begin() if len(self._learning) and self._quality != "lead_off" else []
        if self._following:
            found += self._following[1].finish(self._seen)
        self._following, self._learning, self._start, self._spans = None, self._learning[:0], self._seen, []
        return found

    def _collect(self, mv: Samples) -> list[Found]:
        wanted = STUCK_FRAMES * self._frame - len(self._learning)
        self._learning = np.concatenate((self._learning, mv[:wanted]))
        self._seen += min(wanted, len(mv))
        return self._begin() if len(mv) >= wanted else []

    def _begin(self) -> list[Found]:
        """Starts on a lead that has contact throughout the learning period, or else moves that on by a frame."""
        if not (contacts := self._in_contact(self._learning)):
            found = self._change("lead_off", self._start)
            self._learning, self._start = self._learning[self._frame :], self._start + self._frame
            return found
        learning, self._learning = self._learning, self._learning[:0]
        self.lead, self._recent = clearest(learning, self._layout.fs, list(contacts)), learning
        leads = [self.lead, *(lead for lead in self._allowed if lead != self.lead)]
        scales = {lead: self._scale(lead) for lead in leads}
        detector = QrsDetector(self._layout.fs, self._start, learning, scales, self._last_beat)
        self._following = contacts[self.lead], detector
        return self._change("good", self._start) + self._noted(detector.push(learning))

    def _in_contact(self, mv: Samples) -> dict[int, LeadOffDetector]:
        contacts = {lead: LeadOffDetector(self._layout, lead) for lead in self._allowed}
        return {
            lead: contact
            for lead, contact in contacts.items()
            if not (contact.push(mv[:, lead]) or (self._quality == "lead_off" and contact.began_dead))
        }

    def _follow(self, contact: LeadOffDetector, detector: QrsDetector, mv: Samples) -> list[Found]:
        loss = contact.push(mv[:, self.lead])
        mv = mv[: self._start + loss[1] - self._seen] if loss else mv
        self._seen += len(mv)
        self._recent = np.concatenate((self._recent[len(mv) :], mv[-len(self._recent) :]))
        found = self._noted(detector.push(mv))
        if loss is None:
            return found
        began = self._start + loss[0]
        found += self._noted(detector.finish(began - self._frame))
        self._following, self._start = None, self._seen
        if self._in_contact(self._recent).keys() - {self.lead}:  # that lead takes over from a little way back
            self._learning, self._start = self._recent, self._seen - len(self._recent)
            return found + self._begin()
        return found + self._change("lead_off", began)

    def _change(self, quality: Quality, sample: int) -> list[Found]:
        change = QualityChange(sample / self._layout.fs, quality, self._seen / self._layout.fs)
        return [] if quality == self._quality else self._noted([change])

    def _noted(self, found: list[Found]) -> list[Found]:
        """Keeps the last beat and the last change of quality, which no later one may precede."""
        for at, item in enumerate(found):
            if type(item) is QualityChange:
                self._quality, self._changed = item.quality, max(self._changed, item.time)
                found[at] = replace(item, time=self._changed)
            elif type(item) is Beat:
                self._last_beat = item.time
        return found

    def _scale(self, lead: int) -> QrsScale:
        gain = self._layout.counts_per_mv[lead]
        floor = _FLOOR_COUNTS / abs(gain or 1) if np.dtype(self._layout.dtype).kind in "iu" else 0.0
        return QrsScale(max(floor, _FLOOR_MV), _TYPICAL_QRS_MV) if gain else QrsScale(max(floor, 1e-12), 0.0)
