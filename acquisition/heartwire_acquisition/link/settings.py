"""The [board] table: where the board is, how it speaks, and what its counts mean."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from heartwire_records.samples import MAX_FS, MAX_LEADS, MIN_FS, Layout
from heartwire_records.section import Section

Protocol = Literal["words", "frames", "lines"]

_COUNTS_PER_MV, _ZERO, _RAILS = 1241.0, 2048.0, (0.0, 4095.0)  # a gain of 1000 into 12 bits across 3.3 V


class BoardSettings(Section):
    port: str | None = Field(
        None, min_length=1, description='The serial device. Unset or "auto" takes the one likely board.'
    )
    protocol: Protocol = Field("words", description="What the board sends: words, frames or lines.")
    baud: int = Field(115_200, ge=300, le=4_000_000, description="The speed of the serial line, in bits a second.")
    fs: float = Field(
        500.0, ge=MIN_FS, le=MAX_FS, description="Samples a second, for words and lines. Frames state their own."
    )
    counts_per_mv: float | None = Field(
        None, gt=0, description="Counts for 1 mV at the electrodes. Unset: 1241, or unknown for lines."
    )
    zero: float | None = Field(None, description="The count for 0 mV. Unset: 2048, or unknown for lines.")
    bandwidth_hz: float | None = Field(None, gt=0, description="The upper limit of the front end's pass band.")
    leads: tuple[Annotated[str, Field(min_length=1, max_length=16)], ...] | None = Field(
        None, min_length=1, max_length=MAX_LEADS, description="The names of the leads, in the order they are sent."
    )
    rails: tuple[float, float] | None = Field(
        None, description="The lowest and highest count of the converter. Unset: 0 and 4095, or unknown for lines."
    )

    @field_validator("leads")
    @classmethod
    def _names_differ(cls, leads: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if leads and len(set(leads)) < len(leads):
            raise ValueError("give each lead a name of its own")
        return leads

    @field_validator("rails")
    @classmethod
    def _low_comes_first(cls, rails: tuple[float, float] | None) -> tuple[float, float] | None:
        if rails and rails[0] >= rails[1]:
            raise ValueError("give the lowest count first, then the highest")
        return rails

    def layout(self, lead_count: int | None = None, fs: float | None = None) -> Layout:
        """What the counts mean, given whatever the stream says of itself."""
        lead_count = lead_count or (len(self.leads) if self.leads and self.protocol != "words" else 1)
        if self.leads and len(self.leads) == lead_count:
            leads = self.leads
        else:
            leads = ("ECG",) if lead_count == 1 else tuple(f"ECG{number + 1}" for number in range(lead_count))
        gain, zero, rails = self.counts_per_mv, self.zero, self.rails
        if self.protocol != "lines":
            gain, zero, rails = gain or _COUNTS_PER_MV, _ZERO if zero is None else zero, rails or _RAILS
        return Layout(fs or self.fs, leads, "<u2", (gain,) * lead_count, (zero,) * lead_count, rails, self.bandwidth_hz)
