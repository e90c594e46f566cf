"""The settings of every stage, together."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BeforeValidator, Field

from heartwire_pipeline.stages import STAGES
from heartwire_records.section import Section, section_of

Mains = Annotated[Literal["50", "60", "auto", "off"], BeforeValidator(str)]


class FilterSettings(Section):
    """Apart from `mains`, which the average uses too, these change only the displayed trace."""

    mains: Mains = Field("auto", description="The mains frequency, for the trace and the signal average.")
    notch: bool = Field(True, description="Remove mains hum from the trace.")
    highpass: bool = Field(True, description="Remove baseline wander from the trace.")
    lowpass: bool = Field(True, description="Remove muscle noise from the trace.")
    highpass_hz: float = Field(
        0.1, ge=0.01, le=5, description="The baseline filter's corner. 0.5 is steadier, and bends the ST segment."
    )
    lowpass_hz: float = Field(35, ge=10, le=500, description="The muscle filter's corner.")


if TYPE_CHECKING:
    from heartwire_pipeline.alarms.settings import AlarmSettings
    from heartwire_pipeline.averaging.settings import AveragingSettings
    from heartwire_pipeline.beats.settings import BeatSettings
    from heartwire_pipeline.hrv.settings import HrvSettings
    from heartwire_pipeline.qt.settings import QtSettings
    from heartwire_pipeline.rhythm.settings import RhythmSettings

    class _Tables(Section):  # those that other modules read
        filters: FilterSettings = FilterSettings()
        beats: BeatSettings = BeatSettings()
        alarms: AlarmSettings = AlarmSettings()
        rhythm: RhythmSettings = RhythmSettings()
        hrv: HrvSettings = HrvSettings()
        averaging: AveragingSettings = AveragingSettings()
        qt: QtSettings = QtSettings()

else:
    _Tables = section_of({"filters": FilterSettings} | {stage.name: stage.Settings for stage in STAGES})


class PipelineSettings(_Tables):
    """A table for the display's filters, and one for each stage that has settings."""
