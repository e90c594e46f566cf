"""Decides between the prompt networks, which are quick, and the waveform network, which has seen what came next."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf, log

from heartwire_pipeline.beats.evidence import DECIDED_S, Sighting, Verdict

_SAME_S, _REFRACTORY_S, _NEAR_S, _ALONE_S = 0.15, 0.16, 2.5, 6.0
_CALM, _AT_FIRST = 4, 2  # agreements in a row from which a clear beat is sent at once, and those granted at the start
_SURE = 0.8
_LIKELY, _TRUSTED = 0.5, 0.6  # for a verdict to count as agreement
_STANDSTILL, _NO_HEART = 0.2, 0.2  # past these, the waveform network alone cannot make a beat
_FAINT, _FULL_SIZE = 0.2, 0.6
_P_WAVE, _NOTHING = 0.5, 0.1
_OVERDUE = 1.7  # times the longest of the last intervals: a beat may have been missed, so the verdict is awaited
_LEAST_LOGIT, _PROMPT_WEIGHT, _MOST_PROMPT, _UNSEEN = -0.6, 0.25, 6.0, -1.0


@dataclass(slots=True)
class Claim:
    """A possible beat. It has a tick if the prompt networks saw it, and a verdict if the waveform network did."""

    time: float
    tick: int | None = None
    logit: float = _UNSEEN
    clear: bool = False
    noisy: bool = False
    logits: Sequence[float] = ()  # of the shape and context networks
    tall: bool = False  # too tall for a P wave
    spike: bool = False  # it may be a pacing spike that failed to capture
    verdict: Verdict | None = None
    paced: float = 0.0  # by the last verdict before it was sent
    known_at: float = inf  # when it was sent


class Arbiter:
    """While the two agree, a clear beat is sent at once. Otherwise each waits about 1.3 s for its verdict.

    A beat that was sent cannot be taken back. If no verdict bears it out, its final label is Q.
    """

    def __init__(self) -> None:
        self._agreed, self._paced, self._last_tall = _AT_FIRST, 0.0, -inf
        self._open: deque[Claim] = deque()  # without a verdict so far, whether sent or not
        self._times = deque([-inf], maxlen=4)  # of the last beats sent
        self._sent: list[Claim] = []
        self._evidence: list[Sighting | Verdict] = []

    def push(
        self, claims: list[tuple[float, Claim]], verdicts: list[Verdict]
    ) -> tuple[list[Claim], list[Sighting | Verdict]]:
        """Takes each claim with the time when it was known. Gives the beats to send, and what the alarms may use."""
        events: list[tuple[float, Claim | Verdict]] = [*claims, *((each.known_at, each) for each in verdicts)]
        for now, event in sorted(events, key=lambda pair: pair[0]):
            if isinstance(event, Claim):
                self._claim(event, now)
            else:
                self._verdict(event, now)
        found, self._sent, self._evidence = (self._sent, self._evidence), [], []
        return found

    def _claim(self, claim: Claim, now: float) -> None:
        self._refute(now - DECIDED_S)
        if claim.tall and not claim.spike:
            self._last_tall = claim.time
        if claim.time < self._times[-1] + _REFRACTORY_S:
            return
        waiting = bool(self._open) and self._open[-1].known_at == inf
        self._open.append(claim)
        if waiting or not self._send_if_clear(claim, now):
            self._evidence.append(Sighting(claim.time, now))

    def _verdict(self, verdict: Verdict, now: float) -> None:
        self._refute(verdict.time - _SAME_S)
        own = self._open[0] if self._open and self._open[0].time < verdict.time + _SAME_S else Claim(verdict.time)
        tall = verdict.time < self._last_tall + _NEAR_S and verdict.size > _FULL_SIZE and not own.spike
        if tall and (p_wave := verdict.standstill) > _P_WAVE:  # a blunt QRS with no T wave passes for one
            verdict = verdict._replace(beat=min(verdict.beat + p_wave, 1), trust=p_wave, standstill=0.0)
        logit = log(verdict.beat / (1.01 - verdict.beat)) + _PROMPT_WEIGHT * min(own.logit, _MOST_PROMPT)
        alone = verdict.time > self._times[-1] + _ALONE_S and verdict.beat < _SURE
        no_heart = verdict.standstill > _STANDSTILL or verdict.trust < _NO_HEART * (1 + alone)
        # A beat was due, and that is all.
        faint = (verdict.size < _FAINT or own.spike or verdict.trust < _NOTHING) and verdict.beat < _SURE
        if logit < _LEAST_LOGIT or (no_heart and own.tick is None) or (faint and not own.clear):
            return
        if own.tick is not None:
            self._open.popleft()
        own.verdict, self._paced = verdict, verdict.paced
        self._evidence.append(verdict)
        agree = own.tick is not None and verdict.beat > _LIKELY and verdict.trust > _TRUSTED
        self._agreed = self._agreed + 1 if agree else 0
        if own.known_at == inf and own.time >= self._times[-1] + _REFRACTORY_S:
            self._send(own, now)
        for claim in self._open:
            if claim.known_at == inf and not self._send_if_clear(claim, now):
                break

    def _refute(self, before: float) -> None:
        while self._open and self._open[0].time < before:
            self._open.popleft()
            self._agreed = 0

    def _send_if_clear(self, claim: Claim, now: float) -> bool:
        if not claim.clear or self._agreed < _CALM:
            return False
        times = self._times
        longest = max((b - a for a, b in pairwise(times) if a > -inf), default=inf)
        if not _REFRACTORY_S <= claim.time - times[-1] <= _OVERDUE * longest:
            return False
        self._send(claim, now)
        return True

    def _send(self, claim: Claim, now: float) -> None:
        claim.known_at, claim.paced = now, self._paced
        self._times.append(claim.time)
        self._sent.append(claim)
