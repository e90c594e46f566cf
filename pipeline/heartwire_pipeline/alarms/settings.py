"""The [alarms] table."""

from typing import Self

from pydantic import Field, model_validator

from heartwire_records.section import Section


class AlarmSettings(Section):
    bradycardia_bpm: float = Field(default=50, ge=20, le=200, description="A heart rate below this is bradycardia.")
    tachycardia_bpm: float = Field(default=120, ge=40, le=300, description="A heart rate above this is tachycardia.")
    rate_delay_s: float = Field(
        default=3, ge=0, le=60, description="How long the rate must be past a limit to raise its alarm."
    )
    hysteresis_bpm: float = Field(
        default=5, ge=0, le=20, description="How far inside its limit the rate must return to end the alarm."
    )
    asystole_s: float = Field(default=4, ge=2.5, le=10, description="This long with no beat is asystole.")
    ventricular_tachycardia_bpm: float = Field(
        default=100,
        ge=60,
        le=250,
        description="A run of ventricular beats must be at least this fast to raise an alarm.",
    )
    ventricular_tachycardia_beats: int = Field(
        default=5, ge=3, le=30, description="A run of ventricular beats must be at least this long to raise an alarm."
    )
    noisy_delay_s: float = Field(
        default=5, ge=0, le=60, description="How long the signal must be noisy to raise an alarm."
    )

    @model_validator(mode="after")
    def _limits_leave_room(self) -> Self:
        if self.tachycardia_bpm - self.bradycardia_bpm <= self.hysteresis_bpm:
            raise ValueError(
                f"The high heart rate limit ({self.tachycardia_bpm:g}) must be above the low one "
                f"({self.bradycardia_bpm:g}) by more than {self.hysteresis_bpm:g} beats a minute. Move them apart"
            )
        return self
