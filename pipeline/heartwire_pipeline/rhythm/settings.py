"""The [rhythm] table."""

from pydantic import Field

from heartwire_records.section import Section


class RhythmSettings(Section):
    pause_s: float = Field(2, ge=1, le=10, description="An interval longer than this is a pause.")
    keep_in_hrv: bool = Field(
        False, description="Keep fibrillation, pacing and ventricular rhythms in HRV, with a warning."
    )
    notices: bool = Field(True, description="Show silent, low-priority notices of the rhythm on the monitor.")
    notice_v_per_min: int = Field(10, ge=1, le=100, description="More V beats a minute than this give a notice.")
