"""The stage that gives the breathing rate: live of the last minute, and afterwards of the whole record."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from heartwire_acquisition.bus.messages import Fields
from heartwire_pipeline.breathing.rate import DISAGREE, SHORTEST_S, TOO_FEW, UNCLEAR, WINDOW_S, breathing_rates
from heartwire_pipeline.recent import RecentEcg
from heartwire_pipeline.stage import Stage, Step
from heartwire_records.samples import Samples
from heartwire_records.series import Recording

if TYPE_CHECKING:
    from heartwire_pipeline.analysis import Analysis

_EVERY_S = 5.0
_MOST_LEADS, _MOST_PHASES = 3, 12
_LEAST_SHARE = 0.4
_REASONS = {
    TOO_FEW: "there are too few normal beats",
    UNCLEAR: "no one rhythm sways the QRS",
    DISAGREE: "the QRS and the intervals give different rates",
}


@dataclass(frozen=True)
class Breathing:
    rate_per_min: float | None = None  # the median of the windows that have a rate
    measured_pct: float | None = None  # of the windows
    times: tuple[float, ...] = ()  # the middle of each window
    rates_per_min: tuple[float | None, ...] = ()
    reason: str | None = None


def breathing_of(windows: Samples) -> Breathing:
    if not len(windows):
        return Breathing(reason=f"it needs {SHORTEST_S + 2:.0f} s of ECG")
    times, rates, outcomes = windows.T
    known, rate, reason = rates[np.isfinite(rates)], None, None
    if len(known) < _LEAST_SHARE * len(rates):
        reason = _REASONS[int(np.bincount(outcomes[np.isnan(rates)].astype(int)).argmax())]
    elif _scattered(known):
        reason = "the rate changes too much for one number"
    else:
        rate = round(float(np.median(known)), 1)
    each = tuple(None if np.isnan(value) else round(value, 1) for value in rates.tolist())
    return Breathing(rate, round(100 * len(known) / len(rates), 1), tuple(times.round(2).tolist()), each, reason)


def _scattered(rates: Samples) -> bool:
    usual = np.median(rates)
    if len(rates) < 4:
        return bool(np.ptp(rates) > max(4, 0.3 * usual))
    return bool(np.mean(np.abs(rates - usual) < max(3, 0.3 * usual)) < 0.6)


class BreathingStage(Stage):
    name, key = "breathing", "breathing"

    _rate: float | None = None
    _due = SHORTEST_S

    @cached_property
    def _recent(self) -> RecentEcg:
        return RecentEcg(self.layout, WINDOW_S)

    def push(self, step: Step) -> tuple[()]:
        self._recent.push(step)
        return ()

    def vitals(self, now: float) -> Fields:
        if self.layout.leads and now >= self._due:
            recording, beats = self._recent.taken()
            beating = bool(beats) and recording.duration - beats[-1].time < _EVERY_S
            windows = breathing_rates(recording, beats if beating else [], _leads(recording, self._recent.lead))
            self._rate, self._due = breathing_of(windows).rate_per_min, now + _EVERY_S
        return {"breaths_per_min": self._rate}

    @classmethod
    def analyze(cls, analysis: "Analysis") -> Breathing:
        data, scanned = analysis.data, analysis.scanned
        if scanned is None or not isinstance(data, Recording):
            return Breathing(reason="intervals alone cannot tell breathing from the swings of blood pressure")
        whole, reach = analysis.whole or analysis, min(WINDOW_S, data.duration) / 2 - 5
        leads = _leads(data, scanned.lead)
        windows = whole.once("breathing_rates", lambda: breathing_rates(data, whole.included_beats, leads))
        inside = windows[(windows[:, 0] >= analysis.start + reach) & (windows[:, 0] <= analysis.end - reach)]
        if len(windows) and not len(inside):
            return Breathing(reason="this part of the record is too short")
        return breathing_of(inside)

    @classmethod
    def lines(cls, analysis: "Analysis") -> list[tuple[str, str]]:
        return [("Breathing", in_words(analysis.breathing))] if analysis.scanned else []

    @classmethod
    def warnings(cls, analysis: "Analysis") -> list[str]:
        parts = [("Breathing", analysis)]
        if analysis.scanned and 1 < len(segments := [s for s in analysis.segments if s.start < s.end]) <= _MOST_PHASES:
            parts = [(f"In “{s.label[:40]}”, breathing", analysis.between(s.start, s.end)) for s in segments]
        return [
            f"{where} {words}"
            for where, part in parts
            if (words := outside_band(part.breathing.rate_per_min, analysis.settings.hrv.hf_hz))
            and part.hrv.hf_ms2 is not None
        ]


def outside_band(rate_per_min: float | None, hf_hz: tuple[float, float]) -> str | None:
    """What follows the word "Breathing" in the warning, if there is one."""
    low, high = (round(60 * hz, 1) for hz in hf_hz)
    if rate_per_min is None or low <= rate_per_min <= high:
        return None
    return (
        f"at {rate_per_min:.1f} a minute lies outside the HF band ({low:g} to {high:g} a minute), so HF power and "
        "LF/HF do not have their usual meaning."
    )


def in_words(breathing: Breathing) -> str:
    if breathing.rate_per_min is None:
        return f"– ({breathing.reason})"
    return f"{breathing.rate_per_min:.1f} a minute, from the ECG, in {breathing.measured_pct:.0f}% of the time"


def _leads(recording: Recording, first: int) -> list[int]:
    return [first, *(lead for lead in range(len(recording.leads)) if lead != first)][:_MOST_LEADS]
