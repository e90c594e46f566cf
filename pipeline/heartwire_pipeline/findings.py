"""What the causal stages report. Every time is in seconds on the sample clock."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

Label = Literal["N", "S", "V", "Q"]
Quality = Literal["good", "noisy", "lead_off"]
Priority = Literal["high", "medium", "low"]


@dataclass(frozen=True)
class AlarmKind:
    name: str
    priority: Priority
    technical: bool = False  # about the equipment, and not the heart


# The gravest first.
ALARM_KINDS = {
    "ventricular_fibrillation": AlarmKind("Ventricular fibrillation", "high"),
    "asystole": AlarmKind("Asystole", "high"),
    "ventricular_tachycardia": AlarmKind("Ventricular tachycardia", "high"),
    "bradycardia": AlarmKind("Bradycardia", "medium"),
    "tachycardia": AlarmKind("Tachycardia", "medium"),
    "recording_failed": AlarmKind("Recording failed", "medium", technical=True),
    "signal_lost": AlarmKind("Signal lost", "medium", technical=True),
    "lead_off": AlarmKind("Lead off", "low", technical=True),
    "noisy": AlarmKind("Noisy signal", "low", technical=True),
}


def alarm_kind(kind: str) -> AlarmKind:
    """A kind from a later release is named by its own words."""
    return ALARM_KINDS.get(kind) or AlarmKind(kind.replace("_", " ").capitalize(), "medium")


@dataclass(frozen=True, slots=True)
class Beat:
    """An R peak: normal, supraventricular premature, ventricular or unknown."""

    time: float
    label: Label
    after_break: bool = False  # the start, a gap or a loose lead comes before it, so it ends no interval
    known_at: float = field(default=0.0, compare=False)  # how much signal it took to decide; never before `time`
    paced: bool = field(default=False, kw_only=True)  # a pacemaker's spike began it


@dataclass(frozen=True, slots=True)
class Relabel:
    """The beat at exactly this `time` has another label, now that the next beats have come. It is final."""

    time: float
    label: Label
    known_at: float = field(default=0.0, compare=False)
    paced: bool | None = field(default=None, kw_only=True)  # None leaves it as it was

    def applied_to(self, beat: Beat) -> Beat:
        return replace(beat, label=self.label, paced=beat.paced if self.paced is None else self.paced)


@dataclass(frozen=True, slots=True)
class QualityChange:
    """From `time` on, the signal is of this quality."""

    time: float
    quality: Quality
    known_at: float = field(default=0.0, compare=False)


@dataclass(frozen=True, slots=True)
class AlarmChange:
    """An alarm was raised at `time`, or its condition ended then."""

    kind: str
    active: bool
    time: float
    onset: float | None = field(default=None, compare=False)  # of an asystole that is raised: the last beat


@dataclass(frozen=True, slots=True)
class Vitals:
    """The state at each whole second."""

    time: float
    heart_rate_bpm: float | None
    quality: Quality
    alarms: tuple[str, ...]
    reason: str | None = None  # why there is no heart rate


@dataclass(frozen=True, slots=True)
class Trace:
    """Samples filtered for display: little-endian float32, with the leads interleaved."""

    first: int
    fs: float
    leads: tuple[str, ...]
    mv: bytes
    calibrated: bool = True


@dataclass(frozen=True, slots=True)
class Controls:
    """The live settings in force, and those of them that the operator changed."""

    filters: dict[str, Any]
    alarms: dict[str, Any]
    changed: dict[str, Any]
    rhythm: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Alarm:
    """An alarm in a finished series. `end` is None if it was still up at the last sample."""

    kind: str
    start: float
    end: float | None
    onset: float | None = None  # of an asystole: the last beat, from which its length counts


@dataclass(frozen=True, slots=True)
class Stretch:
    """A span of time and what sets it apart: `noisy`, `lead_off`, `gap`, `excluded`, or a kind of episode."""

    start: float
    end: float
    kind: str
