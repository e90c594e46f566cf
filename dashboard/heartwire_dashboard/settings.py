"""Settings of the dashboard."""

from pydantic import Field, field_validator

from heartwire_dashboard.protocols import phases_of
from heartwire_records.section import Section

MAX_BEDS = 128


class DashboardSettings(Section):
    http: str = Field("127.0.0.1:8050", description="Where the pages are served. Other computers need keys.")
    open_browser: bool = Field(True, description="Open the pages in a browser on starting.")
    beds: tuple[str, ...] = Field((), max_length=MAX_BEDS, description="The buses of a ward, in place of one bus.")
    protocols: dict[str, tuple[str, ...]] = Field(
        default={}, description='By name, lists of phases such as ["Rest 5:00", "Paced 3:00 at 6/min", "Recovery"].'
    )

    @field_validator("protocols")
    @classmethod
    def _readable(cls, protocols: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
        for lines in protocols.values():
            phases_of(lines)
        return protocols
