"""The [beats] table."""

from pydantic import Field

from acquisition.section import Section


class BeatSettings(Section):
    lead: str = Field(
        "auto",
        min_length=1,
        description="The name of the lead in which beats are found. 'auto' takes the first, unless another is far clearer.",
    )
