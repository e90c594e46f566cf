"""The [qt] table."""

from typing import Literal

from pydantic import Field

from heartwire_records.section import Section

EndPoint = Literal["t_end", "t_apex"]


class QtSettings(Section):
    end_point: EndPoint = Field(
        default="t_end", description="Where the interval stops: the end of the T wave, or its apex."
    )
    lead: str = Field(
        default="", description="The one lead to measure in. If the file has none of this name, one is chosen."
    )
    min_t_wave_uv: float = Field(default=30, ge=0, le=1000, description="A lower T wave is too flat to measure.")
