"""The signal average as it is published, stored and drawn. Times are in ms from the R peak."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np

from heartwire_records.samples import Samples

State = Literal["idle", "learning", "averaging", "paused", "finished"]

# Why a beat is left out, and the words for it.
REJECTIONS = {
    "label": "Ectopic or unknown",
    "shape": "Unlike the template",
    "noise": "Noisy",
    "clipped": "Clipped",
    "incomplete": "Cut by a gap or the start",
    "template": "Dropped with a poor template",
}


def _empty() -> Samples:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Average:
    state: State = "idle"
    stopped_by: Literal["target", "operator", "limit"] | None = None
    leads: tuple[str, ...] = ()
    fs: float | None = None
    highpass_hz: int | None = None  # as set; `band_hz` is what the sampling rate leaves of the band
    band_hz: tuple[float, float] | None = None
    bandwidth_estimate_hz: float | None = None  # where none is stated, and the noise shows a low-pass filter
    start: float | None = None  # the first and the last beat averaged, in seconds on the sample clock
    end: float | None = None

    beats_accepted: int = 0
    beats_rejected: int = 0
    rejected: dict[str, int] = field(default_factory=dict)  # by the keys of REJECTIONS
    templates_replaced: int = 0

    noise_uv: float | None = None
    lead_noise_uv: tuple[float, ...] | None = None
    noise_window_ms: tuple[float, float] | None = None
    noise_curve_uv: Samples = field(default_factory=_empty)
    noise_curve_beats: tuple[int, ...] = ()  # every count up to 1000, and ever fewer after that
    target_uv: float | None = None
    target_reached: bool = False
    beats_needed: int | None = None
    seconds_needed: float | None = None
    advice: str | None = None  # why the noise has stopped falling

    onset_ms: float | None = None
    offset_ms: float | None = None
    markers_by_hand: bool = False
    fqrs_ms: float | None = None
    rms40_uv: float | None = None
    las40_ms: float | None = None
    rms_after_offset_uv: float | None = None
    # How far each could move if the threshold were a little different, or half of odd against even beats if more.
    onset_uncertainty_ms: float | None = None
    offset_uncertainty_ms: float | None = None
    fqrs_uncertainty_ms: float | None = None
    rms40_uncertainty_uv: float | None = None
    las40_uncertainty_ms: float | None = None

    late_potentials: bool | None = None
    borderline: bool = False  # the doubt about the QRS's end changes the verdict, so there is none
    criteria_met: tuple[str, ...] | None = None  # of fqrs_ms, rms40_uv and las40_ms; None without a verdict
    reason: str | None = None  # why there is no average, no measure or no verdict
    notes: tuple[str, ...] = ()

    unit: Literal["mV", "unknown"] = "mV"
    first_ms: float | None = None  # the time of the waveforms' first sample
    beat: Samples = field(default_factory=_empty)  # leads × samples, unfiltered, in `unit`
    filtered_uv: Samples = field(default_factory=_empty)  # the vector magnitude

    @property
    def time_ms(self) -> Samples:
        if self.first_ms is None or self.fs is None:
            return _empty()
        return self.first_ms + np.arange(self.beat.shape[1]) * 1000 / self.fs

    @classmethod
    def from_plain(cls, values: dict[str, Any]) -> "Average":
        """From a `saecg` message or its JSON. Keys that are no part of the record, such as `bed`, are left out."""
        known = {each.name: values[each.name] for each in fields(cls) if each.name in values}
        for name, value in known.items():
            if name in ("noise_curve_uv", "beat", "filtered_uv"):
                known[name] = np.array(value, float)
            elif isinstance(value, list):
                known[name] = tuple(value)
        return cls(**known)
