"""The [averaging] table."""

from typing import Literal

from pydantic import Field

from heartwire_records.section import Section


class AveragingSettings(Section):
    target_uv: float = Field(default=0.55, ge=0.01, le=100, description="The residual noise at which there is enough.")
    hold_beats: int = Field(
        default=40, ge=1, le=10_000, description="Beats for which the noise must stay below the target."
    )
    stop_at_target: bool = Field(default=True, description="False averages every good beat, whatever the noise.")
    max_beats: int = Field(
        default=3000, ge=10, description="Stops after examining this many, if the target is out of reach."
    )
    highpass_hz: Literal[25, 40, 60] = Field(
        default=40, description="Lower edge of the analysis band, which ends at 250 Hz."
    )
    min_correlation: float = Field(
        default=0.98, ge=0.5, lt=1, description="How like the template a beat's QRS must be."
    )
    max_noise_rise: float = Field(
        default=0.1, gt=0, le=10, description="The share by which one beat may raise the noise."
    )
    orthogonal: bool = Field(default=False, description="Take three leads as orthogonal, whatever their names.")
