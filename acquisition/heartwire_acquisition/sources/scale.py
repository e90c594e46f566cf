"""The user's word on a device that describes itself. It wins, since devices state false rates and units."""

from collections.abc import Sequence
from dataclasses import replace

from pydantic import Field

from heartwire_records.formats.channels import Channel, layout_of
from heartwire_records.formats.options import ReadOptions
from heartwire_records.samples import MIN_FS, Layout
from heartwire_records.section import Section


class Scale(Section):
    fs: float | None = Field(None, ge=MIN_FS, description="The true rate, where the device states a false one.")
    counts_per_mv: float | None = Field(None, gt=0, description="The value for 1 mV: 1000 for µV, 0.001 for V.")
    zero: float | None = Field(None, description="The value for 0 mV.")
    bandwidth_hz: float | None = Field(None, gt=0, description="The upper limit of the amplifier's pass band.")

    def layout(self, chosen: Sequence[Channel], fs: float, dtype: str) -> Layout:
        stated = layout_of(chosen, fs, dtype, ReadOptions())
        return replace(
            stated,
            counts_per_mv=tuple(self.counts_per_mv or gain for gain in stated.counts_per_mv),
            zero=tuple(zero if self.zero is None else self.zero for zero in stated.zero),
            bandwidth_hz=self.bandwidth_hz,
        )
