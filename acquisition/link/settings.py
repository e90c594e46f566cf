"""The [board] table: where the board is, how it speaks, and what its counts mean."""

from typing import Annotated, Literal

from pydantic import Field

from acquisition.samples import MAX_FS, MAX_LEADS, MIN_FS
from acquisition.section import Section

Protocol = Literal["words", "frames", "lines"]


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
