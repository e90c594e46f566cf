"""Detects and labels the QRS complexes, from the moment that a lead makes contact."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heartwire_pipeline.beats.arbiter import Arbiter, Claim
from heartwire_pipeline.beats.evidence import Evidence, Verdict
from heartwire_pipeline.beats.labels import SAME_SHAPE, BeatClassifier
from heartwire_pipeline.beats.network import load_networks, load_waveform_network
from heartwire_pipeline.beats.pacing import SpikeFinder
from heartwire_pipeline.beats.prompt import PromptDetector
from heartwire_pipeline.beats.revision import PACED, Reviser, Sent
from heartwire_pipeline.beats.waveform import WaveformReader
from heartwire_pipeline.findings import Beat, Label, QualityChange, Relabel
from heartwire_records.samples import Samples

Found = Beat | Relabel | QualityChange | Evidence

_ORDER = {QualityChange: 0, Beat: 1, Relabel: 2}  # of what is known at one moment
_ASTRAY_S = 0.05  # in noise, a peak this far from the verdict's is the noise's
_REACH = 4  # ticks from a verdict in which its deflection is sought
_SPIKE_S = 0.02
_APART_S = 0.1
_TRUSTED, _SURE = 0.5, 0.6


@dataclass(frozen=True, slots=True)
class QrsScale:
    """Heights of deflections, in the signal's units."""

    floor: float  # below which nothing is a beat
    typical_qrs: float  # assumed until one is seen; 0 if the gain is unknown


class QrsDetector:
    """The prompt networks read the first lead in `scales`, and the waveform network reads them all.

    `learning` is the first seconds of samples × leads, from sample `first`, and must then be pushed like the rest.
    Beats up to the time `sent` were given by an earlier detector.
    """

    def __init__(self, fs: float, first: int, learning: Samples, scales: dict[int, QrsScale], sent: float) -> None:
        self._fs, self._leads, networks = fs, list(scales), load_networks()
        learning, own = learning[:, self._leads], scales[self._leads[0]]
        floors, calibrated = [s.floor for s in scales.values()], [s.typical_qrs > 0 for s in scales.values()]
        self._prompt = PromptDetector(fs, first, learning[:, 0], own.floor, own.typical_qrs, networks)
        self._waveform = WaveformReader(fs, first, learning, floors, calibrated, load_waveform_network())
        self._arbiter, self._spikes = Arbiter(), SpikeFinder(fs, first)
        self._classifier, self._reviser = BeatClassifier(networks.label), Reviser(networks.revision)
        self._start, self._ready, self._seen = first / fs, (first + len(learning)) / fs, first
        self._from, self._last_beat = sent + 2 * _APART_S, -np.inf

    def push(self, mv: Samples) -> list[Found]:
        mv, self._seen = mv[:, self._leads], self._seen + len(mv)
        self._spikes.push(mv[:, 0])
        return self._found(self._prompt.push(mv[:, 0]), self._prompt.changes(), mv, None)

    def finish(self, before: int) -> list[Found]:
        """What is still undecided and lies before this sample, as if the signal stayed level from now on."""
        return self._found(self._prompt.finish(), [], np.empty((0, len(self._leads))), before / self._fs)

    def _found(
        self, claims: list[tuple[float, Claim]], changes: list[QualityChange], mv: Samples, end: float | None
    ) -> list[Found]:
        verdicts, readings = self._waveform.push(mv, end is not None)
        spike_leads = self._spikes.leads(np.array([claim.time for _, claim in claims]))
        for at in (np.abs(spike_leads) < _SPIKE_S).nonzero()[0]:
            claims[at][1].clear, claims[at][1].spike = False, True
        chosen, seen = self._arbiter.push(claims, verdicts)
        until, now = np.inf if end is None else end, self._seen / self._fs
        sent = self._sent([claim for claim in chosen if self._from < claim.time < until])
        found: list[Found] = [each.beat for each in sent]
        found += self._reviser.push(sent, now, end is not None)
        found += [QualityChange(each.time, each.quality, self._known_at(each.known_at)) for each in changes]
        for each in (*seen, *readings):
            if self._from < each.time < until:
                in_time = self._ready <= each.known_at <= now
                found.append(each if in_time else each._replace(known_at=self._known_at(each.known_at)))
        return sorted(found, key=lambda item: (item.known_at, _ORDER.get(type(item), 3), item.time))

    def _sent(self, claims: list[Claim]) -> list[Sent]:
        if not claims:
            return []
        prompt, verdicts = self._prompt, [_verdict_at_sending(claim) for claim in claims]
        ticks: list[int | None] = []
        rows: list[Sequence[float]] = []
        reach, noisy = [], []
        for claim, verdict in zip(claims, verdicts, strict=True):
            astray = verdict and not claim.clear and abs(claim.time - verdict.time) > _ASTRAY_S
            if verdict and (claim.tick is None or (astray and (claim.noisy or verdict.trust < _TRUSTED))):
                ticks.append(prompt.tick_at(verdict.time))
                reach.append(_REACH)
                rows.append((2.0, 8 * verdict.ventricular - 4, 4 - 8 * verdict.trust, 8 * verdict.beat - 3))
            else:
                ticks.append(claim.tick)
                reach.append(0)
                rows.append(claim.logits)
            noisy.append(claim.noisy or bool(verdict and verdict.trust < _TRUSTED))
        logits = np.array(rows, np.float32)
        beats = prompt.cut(np.array(ticks), np.array(reach))
        peaks, labels, compared = self._classifier.push(beats, logits[:, :3], logits[:, 3], np.array(noisy))
        times = prompt.time_at(peaks)
        unlike, sent = (compared.correlation < SAME_SHAPE).tolist(), []
        for at, (claim, verdict, spike) in enumerate(zip(claims, verdicts, self._spikes.paced(times), strict=True)):
            time, label = float(times[at]), labels[at]
            if verdict and (noisy[at] or claim.tick is None) and unlike[at] and abs(time - verdict.time) > _ASTRAY_S:
                time = verdict.time
            if verdict and label == "Q":
                label = _label_of(verdict)
            known_at, first = self._known_at(claim.known_at), self._last_beat == -np.inf
            time = self._last_beat = min(max(time, self._start, self._last_beat + _APART_S), known_at)
            paced = label != "Q" and (spike or (claim.paced > PACED and (label == "N" or verdict is not None)))
            beat = Beat(time, "N" if paced else label, first, known_at, paced=paced)
            sent.append(Sent(beat, claim, compared.features[at], compared.rr_ratio[at], noisy[at], spike))
        return sent

    def _known_at(self, time: float) -> float:
        """Nothing is known before the learning period is complete, and at the finish all is."""
        return min(max(time, self._ready), self._seen / self._fs)


def _label_of(verdict: Verdict) -> Label:
    if verdict.ventricular > 0.8 and max(verdict.beat, verdict.run) > _SURE:
        return "V"
    return "N" if verdict.beat > _SURE and max(verdict.supraventricular, verdict.ventricular) < 0.2 else "Q"


def _verdict_at_sending(claim: Claim) -> Verdict | None:
    """A later one may already be there when the block is long, and must not count."""
    return claim.verdict if claim.verdict and claim.verdict.known_at <= claim.known_at else None
