"""The beat stage: raw samples in, labelled beats and signal quality out."""

import numpy as np

from heartwire_pipeline.beats.lead_choice import allowed_leads, clearest
from heartwire_pipeline.beats.lead_off import STUCK_FRAMES, LeadOffDetector, frame_length
from heartwire_pipeline.beats.network import Networks, load_networks
from heartwire_pipeline.beats.qrs_detector import QrsDetector, QrsScale
from heartwire_pipeline.beats.settings import BeatSettings
from heartwire_pipeline.findings import Beat, QualityChange
from heartwire_records.samples import Layout, Samples

_FLOOR_MV, _FLOOR_COUNTS = 0.02, 1.5
_TYPICAL_QRS_MV = 0.7


class BeatFinder:
    """Collects 2.5 s of signal, chooses a lead that has contact, and follows it until it comes loose; then again.

    `first` is the index of the first sample, and `lead` that of the lead in use. `networks` replaces the packaged
    ones, for scoring on people that they were not trained on.
    """

    def __init__(
        self, layout: Layout, settings: BeatSettings, first: int = 0, networks: Networks | None = None
    ) -> None:
        self._layout, self._networks = layout, networks or load_networks()
        self._allowed = allowed_leads(layout, settings)
        self.lead = self._allowed[0]
        self._frame = frame_length(layout.fs)
        self._learning = np.empty((0, len(layout.leads)))
        self._following: tuple[LeadOffDetector, QrsDetector] | None = None
        self._start = self._seen = first  # `_start` is where learning, or the lead being followed, began
        self._spans: list[Samples] = []
        self._lead_off = False
        self._changed = first / layout.fs

    def push(self, mv: Samples) -> list[Beat | QualityChange]:
        """Takes unfiltered samples × leads. Findings come in order of `known_at`."""
        found: list[Beat | QualityChange] = []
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

    def finish(self) -> list[Beat | QualityChange]:
        """What is still undecided, at a gap or the end."""
        found = self._begin() if len(self._learning) and not self._lead_off else []
        if self._following:
            found += self._following[1].finish(self._seen)
        self._following, self._learning, self._start, self._spans = None, self._learning[:0], self._seen, []
        return found

    def _collect(self, mv: Samples) -> list[Beat | QualityChange]:
        wanted = STUCK_FRAMES * self._frame - len(self._learning)
        self._learning = np.concatenate((self._learning, mv[:wanted]))
        self._seen += min(wanted, len(mv))
        return self._begin() if len(mv) >= wanted else []

    def _begin(self) -> list[Beat | QualityChange]:
        """Starts on a lead that has contact throughout the learning period, or else moves that on by a frame."""
        contacts = {lead: LeadOffDetector(self._layout, lead) for lead in self._allowed}
        losses = {lead: contact.push(self._learning[:, lead]) for lead, contact in contacts.items()}
        live = [lead for lead, loss in losses.items() if not (loss or (self._lead_off and contacts[lead].began_dead))]
        if not live:
            found = [] if self._lead_off else self._change(True, self._start)
            self._learning, self._start = self._learning[self._frame :], self._start + self._frame
            return found
        self.lead = clearest(self._learning, self._layout.fs, live)
        learning, self._learning = self._learning[:, self.lead], self._learning[:0]
        detector = QrsDetector(self._layout.fs, self._start, learning, self._scale(), self._networks)
        self._following = contacts[self.lead], detector
        return (self._change(False, self._start) if self._lead_off else []) + self._noted(detector.push(learning))

    def _follow(self, contact: LeadOffDetector, detector: QrsDetector, mv: Samples) -> list[Beat | QualityChange]:
        signal = mv[:, self.lead]
        loss = contact.push(signal)
        if loss is None:
            self._seen += len(signal)
            return self._noted(detector.push(signal))
        began, known = (self._start + sample for sample in loss)
        found = self._noted(detector.push(signal[: known - self._seen]))
        self._following, self._start, self._seen = None, known, known
        return found + detector.finish(began - self._frame) + self._change(True, began)

    def _change(self, lead_off: bool, sample: int) -> list[Beat | QualityChange]:
        self._lead_off, self._changed = lead_off, max(self._changed, sample / self._layout.fs)
        return [QualityChange(self._changed, "lead_off" if lead_off else "good", self._seen / self._layout.fs)]

    def _noted(self, found: list[Beat | QualityChange]) -> list[Beat | QualityChange]:
        """Keeps the time of the last change of quality, which no later change may precede."""
        self._changed = max([self._changed, *(item.time for item in found if type(item) is QualityChange)])
        return found

    def _scale(self) -> QrsScale:
        gain = self._layout.counts_per_mv[self.lead]
        floor = _FLOOR_COUNTS / abs(gain or 1) if np.dtype(self._layout.dtype).kind in "iu" else 0.0
        return QrsScale(max(floor, _FLOOR_MV), _TYPICAL_QRS_MV) if gain else QrsScale(max(floor, 1e-12), 0.0)
