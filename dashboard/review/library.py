"""The files that the Review page may open."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from acquisition.formats.options import ReadOptions
    from pipeline.settings import PipelineSettings


class Library:
    def __init__(
        self,
        folder: Path,
        settings: "PipelineSettings",
        opened: Path | None = None,
        options: "ReadOptions | None" = None,
    ) -> None:
        self.folder, self.settings, self.opened, self.options = folder, settings, opened, options
