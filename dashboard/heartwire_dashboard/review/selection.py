"""The file and the stretch that the page has selected."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from heartwire_dashboard.review.library import Library
from heartwire_records.refusal import Refusal

if TYPE_CHECKING:
    from heartwire_dashboard.review.open_file import OpenFile
    from heartwire_pipeline.analysis import Analysis
    from heartwire_pipeline.qt.series import QtSeries


@dataclass(frozen=True)
class Selection:
    file: "OpenFile"
    start: float | None = None  # both None for the whole record
    end: float | None = None

    @classmethod
    def of(cls, library: Library, view: dict[str, Any] | None) -> "Selection":
        """From the store `review-view`."""
        if not view:
            raise Refusal("The file is still being read.")
        return cls(library.file(str(view.get("file"))), view.get("start"), view.get("end"))

    def analysis(self) -> "Analysis":
        reviewed = self.file.reviewed
        if not reviewed.scanned:
            raise Refusal("The beats are still being found.")
        return self.cut(reviewed.analysis)

    def cut(self, whole: "Analysis") -> "Analysis":
        return whole if self.start is None or self.end is None else whole.between(self.start, self.end)

    def qt(self) -> "QtSeries":
        series = self.file.qt()
        return series if self.start is None or self.end is None else series.between(self.start, self.end)
