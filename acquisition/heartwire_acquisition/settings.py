"""Settings of the recording and the bus."""

from pathlib import Path

from pydantic import Field

from heartwire_records.section import Section

DEFAULT_BUS = "tcp://127.0.0.1:5601"


class RecordingSettings(Section):
    folder: Path = Field(Path("recordings"), description="Where the dashboard records, and where review looks.")
    lead_in_s: float = Field(60, ge=0, le=300, description="How much from before the click Record takes in.")
    low_space_mb: float = Field(500, ge=0, description="Warn when less than this is free on the recording's disk.")


class BusSettings(Section):
    address: str = Field(DEFAULT_BUS, description="Where subscribers connect. The next three ports are used too.")
    bed: str = Field("Bed 1", min_length=1, max_length=100, description="The name in every message and on the page.")
    keys: Path | None = Field(None, description="A folder made by `heartwire keys`. Needed to reach other computers.")
