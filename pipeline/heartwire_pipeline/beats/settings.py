"""The [beats] table."""

from pydantic import Field

from heartwire_records.section import Section


class BeatSettings(Section):
    lead: str = Field(
        default="auto",
        min_length=1,
        description="The lead to find beats in, by name. 'auto' takes the first, unless another is far clearer.",
    )
