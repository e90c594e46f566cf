"""What every stage is. `stages.py` lists them, and docs/adding-a-stage.md shows how to write one."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np

from heartwire_acquisition.bus.messages import Fields, Topic
from heartwire_records.samples import Interval, Layout, Samples
from heartwire_records.section import Section

if TYPE_CHECKING:
    from heartwire_pipeline.analysis import Analysis
    from heartwire_pipeline.settings import PipelineSettings

Found = TypeVar("Found")


@dataclass
class Step:
    """One piece of the stream on its way down the stages."""

    first: int
    mv: Samples  # unfiltered samples × leads; none from a strap, or in the last step before a break
    interval: Interval | None = None  # from a strap
    last: bool = False  # a gap or the end follows, so whatever is still open must be decided
    findings: list[Any] = field(default_factory=list)  # of the stages before
    lead: int = 0  # in which beats are being found
    lead_mv: Samples = field(default_factory=lambda: np.empty(0))  # each sample from the lead that was then in use
    evidence: list[Any] = field(default_factory=list)  # what the beat stage tells only the alarms

    def found(self, *kinds: type[Found]) -> list[Found]:
        return [finding for finding in self.findings if isinstance(finding, kinds)]


class Stage:
    """A stage fills in only what it needs. Every process imports it, so it imports scipy inside its methods."""

    name: ClassVar[str]  # of its table in the settings, and of its command on the bus
    Settings: ClassVar[type[Section] | None] = None
    topics: ClassVar[tuple[Topic, ...]] = ()  # a finding or a summary goes out on the topic of its type
    key: ClassVar[str | None] = None  # of its result in the analysis, whose single values become CSV columns
    beat_columns: ClassVar[tuple[str, ...]] = ()  # that it adds to `analyze --beats`

    def __init__(self, layout: Layout, settings: "PipelineSettings") -> None:
        self.layout, self.settings = layout, settings

    @property
    def own_settings(self) -> Any:
        return getattr(self.settings, self.name)

    def push(self, step: Step) -> Sequence[Any]:
        """Its findings: records with a `time`. They must not depend on how the stream was cut into steps."""
        return ()

    def summary(self, now: float) -> Any:
        """A record of how things stand, which is published once a second."""

    def vitals(self, now: float) -> Fields:
        """What it adds to the `vitals` message. Each field is null there while there is no signal."""
        return {}

    def control(self, fields: Fields) -> None:
        """Obeys its command."""

    @classmethod
    def analyze(cls, analysis: "Analysis") -> Any:
        """Its result for a finished record or a stretch of one, with the user's edits."""

    @classmethod
    def lines(cls, analysis: "Analysis") -> Sequence[tuple[str, str]]:
        """That result as `analyze` prints it: a name and its value on each line."""
        return ()

    @classmethod
    def beat_values(cls, analysis: "Analysis") -> dict[str, tuple[Samples, Samples]]:
        """For each of `beat_columns`, the times of the beats that have a value, and those values."""
        return {}

    @classmethod
    def warnings(cls, analysis: "Analysis") -> Sequence[str]:
        """Why that result may be wrong."""
        return ()
