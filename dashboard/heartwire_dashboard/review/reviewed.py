"""A file at one moment of its review: what was read, what was found in it, and the edits laid over that."""

import secrets
from dataclasses import dataclass, field
from functools import cached_property

from heartwire_pipeline.analysis import Analysis, analyze
from heartwire_pipeline.averaging.average import Average
from heartwire_pipeline.beats.shapes import Shapes
from heartwire_pipeline.edits import Edits
from heartwire_pipeline.engine import Scan
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.recording.edit_log import History
from heartwire_records.series import Intervals, Recording


@dataclass(frozen=True, eq=False)
class Reviewed:
    """Never changed, only replaced, so a request sees one state from its start to its end."""

    data: Recording | Intervals
    original: Recording | Intervals  # the same, unless its rate is too high to analyse
    scan: Scan | None  # None for an RR list, and while the beats are being found
    history: History
    settings: PipelineSettings
    source: str  # changes when the file is read again
    shapes: Shapes | None = None  # of the scan's beats; edits do not change them
    revision: str = field(init=False, default_factory=lambda: secrets.token_hex(8))

    @property
    def fs(self) -> float | None:
        return self.data.fs if isinstance(self.data, Recording) else None

    @property
    def scanned(self) -> bool:
        return self.scan is not None or isinstance(self.data, Intervals)

    @cached_property
    def edits(self) -> Edits:
        return Edits.from_entries(self.history.done, self.fs)

    @cached_property
    def analysis(self) -> Analysis:
        """What `heartwire analyze` would say; with no beats until the scan is done."""
        return analyze(self.data, self.settings, self.edits, self.scan or Scan([], [], [], Average()))
