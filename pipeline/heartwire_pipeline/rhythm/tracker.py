"""Follows the rhythm as the beats come: its episodes for the bus, and its name for the monitor."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from heartwire_pipeline.findings import Beat, QualityChange, Relabel, Vitals
from heartwire_pipeline.rhythm.atria import FEATURES, REPEATS, AtrialWave
from heartwire_pipeline.rhythm.fibrillation import AHEAD, FEWEST, NEVER, REACH, Decision, evidence
from heartwire_pipeline.rhythm.names import (
    ASYSTOLE,
    EPISODE_NAMES,
    FIBRILLATION,
    FREQUENT_V,
    PACED,
    PAUSE,
    S_RUN,
    SUSPECTED,
    VF,
    VT,
    EpisodeChange,
)
from heartwire_pipeline.rhythm.patterns import PATTERNS, SLACK, letter
from heartwire_pipeline.rhythm.settings import RhythmSettings

_NO_WAVE = np.full(FEATURES, np.nan, np.float32)
_READ = 40  # beats in which patterns are looked for
_LATELY = 12  # beats that the name describes
_LINGER_S = 20.0  # a notice outlasts its cause by this, since a run is over before anyone has looked up
_P_WAVE = 1.2  # how well the P zone must repeat, of 2
_FASTEST_SINUS_BPM = 125  # above it, flutter and other tachycardias look the same
_UNEVEN = 0.15


class FibrillationTracker:
    """For one unbroken row of beats. It gives the episodes that `find_episodes` does."""

    def __init__(self, start: float) -> None:
        self.decision = Decision(start)
        self.rr_s: list[float] = []
        self.atria: list[np.ndarray] = []
        self.lately = 0.0  # the mean evidence of the last beats, which may yet change
        self._undecided: list[tuple[float, bool]] = []  # each beat's time, and whether it is barred
        self._last = start

    def add(self, time: float, wave: AtrialWave | None, barred: bool) -> None:
        self.rr_s.append(time - self._last)
        self.atria.append(wave.features if wave else _NO_WAVE)
        self._undecided.append((time, barred))
        self._last = time

    def changes(self, last: bool) -> list[EpisodeChange]:
        if not self._undecided:
            return []
        weights = evidence(np.array(self.rr_s), np.array(self.atria))[-len(self._undecided) :].tolist()
        self.lately = sum(weights[-_LATELY:]) / _LATELY
        ready, decision, found = max(len(weights) - (0 if last else AHEAD), 0), self.decision, []
        for (time, barred), weight in zip(self._undecided[:ready], weights, strict=False):
            if (since := decision.push(time, NEVER if barred else weight)) is not None:
                found.append(EpisodeChange(FIBRILLATION, decision.fibrillating, since))
        del self._undecided[:ready], self.rr_s[: -REACH - AHEAD], self.atria[: -REACH - AHEAD]
        if last and (since := decision.close(self._last)) is not None:
            found.append(EpisodeChange(FIBRILLATION, decision.fibrillating, since))
        if last and decision.fibrillating:
            found.append(EpisodeChange(FIBRILLATION, False, self._last))
        return found


class RhythmTracker:
    def __init__(self, settings: RhythmSettings, from_ecg: bool) -> None:
        self.settings, self._from_ecg = settings, from_ecg
        self._row: FibrillationTracker | None = None
        self._beats: deque[Beat] = deque(maxlen=400)  # over a minute's, at any rate
        self._letters = ""  # of the last beats of this row
        self._open: set[str] = set()
        self._until = dict.fromkeys((*PATTERNS, PAUSE), -math.inf)  # the last beat of each kind's last episode
        self._poor_until = -math.inf
        self._vitals: deque[Vitals] = deque()

    def push(self, findings: Sequence[Any], waves: Sequence[AtrialWave], last: bool) -> list[EpisodeChange]:
        self._vitals.extend(each for each in findings if isinstance(each, Vitals))
        wave_at, found = {wave.time: wave for wave in waves}, []
        for finding in findings:
            if isinstance(finding, Beat):
                found += self._add(finding, wave_at.get(finding.time))
            elif isinstance(finding, Relabel):
                found += self._relabel(finding)
            elif isinstance(finding, QualityChange):
                self._poor_until = finding.time if finding.quality == "good" else math.inf
        while len(self._vitals) > 60:
            self._vitals.popleft()
        if last:
            self._vitals.clear()
            return found + self._end_row()
        if self._vitals and self._vitals[-1].quality == "lead_off":
            return found + self._end_row()
        if self._row and any(isinstance(each, Beat) for each in findings):
            found += self._row.changes(last=False)
        return found

    def vitals(self, now: float) -> dict[str, Any]:
        """`rhythm` and `v_per_min` are None where the signal does not show them."""
        latest = self._vitals[-1] if self._vitals else Vitals(now, None, "good", ())
        lethal = next((kind for kind in (VF, ASYSTOLE, VT) if kind in latest.alarms), None)
        if lethal in (VF, ASYSTOLE) or self._row is None or latest.quality != "good":
            return {"rhythm": lethal, "v_per_min": None, "notices": []}
        rhythm = lethal or self._name(self._row, latest)
        v_per_min = sum(beat.label == "V" for beat in self._beats if beat.time > now - 60) if self._from_ecg else None
        notices = [FIBRILLATION] * self._row.decision.fibrillating
        notices += [kind for kind, until in self._until.items() if kind != PACED and until > now - _LINGER_S]
        notices += [FREQUENT_V] * ((v_per_min or 0) > self.settings.notice_v_per_min)
        return {"rhythm": rhythm, "v_per_min": v_per_min, "notices": notices if self.settings.notices else []}

    def _name(self, row: FibrillationTracker, latest: Vitals) -> str | None:
        under_way = self._open | ({FIBRILLATION} if row.decision.fibrillating else set())
        if row.lately > 1:
            under_way.discard(S_RUN)
        if named := next((kind for kind in EPISODE_NAMES if kind in under_way), None):
            return named
        if latest.heart_rate_bpm is None or len(row.rr_s) < FEWEST:
            return None
        if row.lately > 1:
            return SUSPECTED
        rr_s, letters = np.array(row.rr_s[-_LATELY:]), self._letters[-_LATELY:]
        repeats = np.nan_to_num([wave[REPEATS] for wave in row.atria[-_LATELY:]])
        usual = letters.count("N") > len(letters) / 2 and rr_s.max() <= self.settings.pause_s
        if usual and np.median(repeats) > _P_WAVE and latest.heart_rate_bpm <= _FASTEST_SINUS_BPM:
            return "sinus"
        return "irregular" if np.sum(np.abs(np.diff(np.log(rr_s))) > _UNEVEN) > 1 else "regular"

    def _add(self, beat: Beat, wave: AtrialWave | None) -> list[EpisodeChange]:
        found = self._end_row() if beat.after_break else []
        before = self._beats[-1].time if self._beats else beat.time
        while len(self._vitals) > 1 and self._vitals[1].time <= before:
            self._vitals.popleft()
        alarms: set[str] = set()
        for vitals in self._vitals:
            if vitals.time > beat.time:
                break
            alarms.update(vitals.alarms)
        barred, clear = VF in alarms, self._poor_until <= before or ASYSTOLE in alarms
        self._beats.append(replace(beat, label="Q") if barred else beat)
        self._letters = self._letters[-_READ:] + letter(self._beats[-1])
        if self._row is None:
            self._row = FibrillationTracker(beat.time)
            return found
        self._row.add(beat.time, wave, barred)
        if beat.time - before > self.settings.pause_s + 1e-9 and clear and not barred:
            self._until[PAUSE] = beat.time
            found += [EpisodeChange(PAUSE, True, before), EpisodeChange(PAUSE, False, beat.time)]
        return found + self._patterns()

    def _relabel(self, change: Relabel) -> list[EpisodeChange]:
        for back in range(1, len(self._letters) + 1):
            if self._beats[-back].time == change.time:
                self._beats[-back] = beat = change.applied_to(self._beats[-back])
                self._letters = self._letters[:-back] + letter(beat) + self._letters[len(self._letters) - back + 1 :]
                return self._patterns()
        return []

    def _patterns(self) -> list[EpisodeChange]:
        """Reads the last labels afresh, since any of them may have been revised."""
        letters, found = self._letters, []
        if not self._open and letters.count("N") > len(letters) - 3:
            return []
        for kind, pattern in PATTERNS.items():
            going = False
            for match in pattern.finditer(letters):
                first, last = (self._beats[at - len(letters)].time for at in (match.start(), match.end() - 1))
                if last < self._until[kind] or (last == self._until[kind] and kind not in self._open):
                    continue
                if kind not in self._open:
                    if kind == S_RUN and self._fibrillating():
                        continue
                    found.append(EpisodeChange(kind, True, max(first, self._until[kind])))
                    self._open.add(kind)
                self._until[kind], going = last, len(letters) - match.end() <= SLACK[kind]
                found += [] if going else self._close(kind)
            found += self._close(kind) if kind in self._open and not going else []
        return found

    def _fibrillating(self) -> bool:
        """As of this very beat, so that it does not matter how many beats a step brought."""
        if self._row is None:
            return False
        recent = slice(-REACH, None)
        return bool(evidence(np.array(self._row.rr_s[recent]), np.array(self._row.atria[recent]))[-_LATELY:].sum() > 0)

    def _close(self, kind: str) -> list[EpisodeChange]:
        self._open.remove(kind)
        return [EpisodeChange(kind, False, self._until[kind])]

    def _end_row(self) -> list[EpisodeChange]:
        row, self._row, self._letters = self._row, None, ""
        closed = [change for kind in sorted(self._open) for change in self._close(kind)]
        return closed + (row.changes(last=True) if row else [])
