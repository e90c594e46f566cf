"""The [board] table: where the board is, how it speaks, and what its counts mean."""

from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator

from heartwire_records.samples import MAX_FS, MAX_LEADS, MIN_FS, Layout
from heartwire_records.section import Section

Protocol = Literal["auto", "words", "frames", "lines", "bitalino", "chords"]

USUAL_BAUDS = (115_200, 9600, 57_600, 38_400, 19_200, 230_400, 250_000, 500_000, 921_600)  # in the order of trying

_COUNTS_PER_MV, _ZERO, _RAILS = 1241.0, 2048.0, (0.0, 4095.0)  # a gain of 1000 into 12 bits across 3.3 V


class BoardSettings(Section):
    port: str | None = Field(
        None, min_length=1, description='The serial device. Unset or "auto" takes the one likely board.'
    )
    protocol: Protocol = Field("auto", description="What the board sends. Auto recognises words, frames and lines.")
    baud: int = Field(115_200, ge=300, le=4_000_000, description="Bits a second. Unset: the usual rates are tried.")
    fs: float = Field(
        500.0, ge=MIN_FS, le=MAX_FS, description="Samples a second, for words and lines. Unset: it is measured."
    )
    counts_per_mv: float | None = Field(
        None, gt=0, description="Counts for 1 mV at the electrodes. Unset: 1241, or unknown for lines."
    )
    zero: float | None = Field(None, description="The count for 0 mV. Unset: 2048, or unknown for lines.")
    bandwidth_hz: float | None = Field(None, gt=0, description="The upper limit of the amplifier's pass band.")
    leads: tuple[Annotated[str, Field(min_length=1, max_length=16)], ...] | None = Field(
        None, min_length=1, max_length=MAX_LEADS, description="The names of the leads, in the order they are sent."
    )
    channels: tuple[Annotated[int, Field(ge=1, le=16)], ...] | None = Field(
        None, min_length=1, max_length=4, description="Inputs with ECG, from 1. Unset: 2 for bitalino, 1 for chords."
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

    def states(self, setting: str) -> bool:
        """Whether the user gave it. Otherwise its value is only where the search begins."""
        return setting in self.model_fields_set

    def speaking(self, protocol: Protocol, **found: object) -> Self:
        """These settings, with what was found out about the board."""
        return self.model_copy(update={"protocol": protocol, **found})

    def or_else(self, **usual: object) -> Self:
        """These settings, with a board's usual values for those that are unset."""
        return self.model_copy(update={key: value for key, value in usual.items() if getattr(self, key) is None})

    def may_give(self, layout: Layout) -> bool:
        """Whether the board may turn out to have this layout, once it has been heard."""
        if self.protocol not in ("auto", "words"):
            return True
        count, fs = len(layout.leads), None if self.states("fs") else layout.fs
        if self.protocol == "words":
            return layout == self.layout(fs=fs)
        as_lines = replace(self.speaking("lines").layout(count, fs), dtype=layout.dtype)
        return layout in (as_lines, self.layout(count, layout.fs))

    def layout(self, lead_count: int | None = None, fs: float | None = None) -> Layout:
        """What the counts mean, given whatever the stream says of itself."""
        lead_count = lead_count or (len(self.leads) if self.leads and self.protocol not in ("auto", "words") else 1)
        if self.leads and len(self.leads) == lead_count:
            leads = self.leads
        else:
            leads = ("ECG",) if lead_count == 1 else tuple(f"ECG{number + 1}" for number in range(lead_count))
        gain, zero, rails = self.counts_per_mv, self.zero, self.rails
        if self.protocol in ("auto", "words", "frames"):
            gain, zero, rails = gain or _COUNTS_PER_MV, _ZERO if zero is None else zero, rails or _RAILS
        return Layout(fs or self.fs, leads, "<u2", (gain,) * lead_count, (zero,) * lead_count, rails, self.bandwidth_hz)
