"""The [simulator] table."""

from itertools import pairwise
from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from heartwire_records.section import Section


class Change(Section):
    """New values for the two waves in RR, from a time on. Those that it does not give stay as they were."""

    time_s: float = Field(ge=1)
    lf_ms: float | None = Field(default=None, ge=0)
    lf_hz: float | None = Field(default=None, gt=0, le=1)
    hf_ms: float | None = Field(default=None, ge=0)
    hf_hz: float | None = Field(default=None, gt=0, le=1)


class Waves(NamedTuple):
    time_s: float  # from which they hold
    lf_ms: float
    lf_hz: float
    hf_ms: float
    hf_hz: float


class SimulatorSettings(Section):
    leads: Literal[1, 3] = Field(default=1, description="1: the board's lead at 500 Hz. 3: orthogonal leads at 1 kHz.")
    heart_rate_bpm: float = Field(default=72.0, ge=20, le=250, description="The mean sinus rate.")
    lf_ms: float = Field(
        default=30.0, ge=0, description="Amplitude of the slow wave in RR; its power is half the square."
    )
    lf_hz: float = Field(default=0.1, gt=0, le=1, description="Frequency of the slow wave in RR.")
    hf_ms: float = Field(
        default=20.0, ge=0, description="Amplitude of the breathing wave in RR; its power is half the square."
    )
    hf_hz: float = Field(default=0.25, gt=0, le=1, description="Breaths a second.")
    schedule: tuple[Change, ...] = Field(default=(), max_length=1000, description="Later values of those four.")
    qrs_ms: float = Field(
        default=90.0, ge=60, le=180, description="Length of a normal QRS, without any late potential."
    )
    wander_uv: float = Field(
        default=40.0, ge=0, le=5000, description="How far breathing moves the baseline either way."
    )
    noise_uv: float = Field(default=8.0, ge=0, le=5000, description="RMS of the white noise in each lead.")
    muscle_uv: float = Field(
        default=0.0, ge=0, le=5000, description="RMS of muscle bursts: 1 s long, about one in 10 s."
    )
    hum_uv: float = Field(default=15.0, ge=0, le=5000, description="Amplitude of the mains hum.")
    hum_hz: float = Field(default=50.0, ge=40, le=70, description="Frequency of the mains hum.")
    ectopic_percent: float = Field(
        default=0.0, ge=0, le=50, description="Share of beats that come early; 50 is bigeminy."
    )
    ectopic_label: Literal["V", "S"] = Field(
        default="V", description="Early beats are ventricular or supraventricular."
    )
    late_potential_uv: float = Field(
        default=0.0, ge=0, le=200, description="RMS vector magnitude of the late potential."
    )
    late_potential_ms: float = Field(default=40.0, ge=10, le=100, description="How long it lasts after the QRS.")
    seed: int = Field(default=0, ge=0, description="The same seed and settings give the same samples.")

    @property
    def waves(self) -> list[Waves]:
        """Those at the start, and after each change."""
        found = [Waves(0.0, self.lf_ms, self.lf_hz, self.hf_ms, self.hf_hz)]
        for change in self.schedule:
            found.append(found[-1]._replace(**change.model_dump(exclude_none=True)))
        return found

    @model_validator(mode="after")
    def _leaves_a_rhythm(self) -> Self:
        if any(a.time_s >= b.time_s for a, b in pairwise(self.schedule)):
            raise ValueError("each time_s of the schedule must be later than the one before. Put them in order")
        limit_ms, limit_hz = 0.3 * 60_000 / self.heart_rate_bpm, self.heart_rate_bpm / 120
        for time_s, lf_ms, lf_hz, hf_ms, hf_hz in self.waves:
            when = f"from {time_s:g} s on, " if time_s else ""
            if lf_ms + hf_ms > limit_ms:
                raise ValueError(
                    f"{when}lf_ms and hf_ms may add up to {limit_ms:.0f} ms at this heart rate. Lower them"
                )
            if (lf_ms and lf_hz > limit_hz) or (hf_ms and hf_hz > limit_hz):
                raise ValueError(
                    f"{when}beats at this rate cannot carry a wave above {limit_hz:.2f} Hz. Lower hf_hz and lf_hz, "
                    "or set hf_ms and lf_ms to 0"
                )
        return self
