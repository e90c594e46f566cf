"""Settings of the dashboard."""

from pydantic import Field

from heartwire_records.section import Section

MAX_BEDS = 128


class DashboardSettings(Section):
    http: str = Field("127.0.0.1:8050", description="Where the pages are served. Off loopback it needs keys.")
    open_browser: bool = Field(True, description="Open the pages in a browser on starting.")
    beds: tuple[str, ...] = Field((), max_length=MAX_BEDS, description="The buses of a ward, in place of one bus.")
