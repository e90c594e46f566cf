"""The [beats] table."""

from pydantic import Field

from heartwire_records.section import Section


class BeatSettings(Section):
    lead: str = Field(
        default="auto",
        min_length=1,
        description="The name of the one lead to find beats in. 'auto' uses all.",
    )
