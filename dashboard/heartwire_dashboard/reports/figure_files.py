"""Each figure of a report as files of its own, for a paper or a slide."""

import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from heartwire_dashboard.reports.contents import document_of
from heartwire_dashboard.reports.document import Chart, Charts
from heartwire_dashboard.reports.drawing import drawn
from heartwire_pipeline.analysis import Analysis
from heartwire_records.recording.subject import Subject
from heartwire_records.refusal import Refusal

_DPI = 300
_MAKER = {"png": "Software", "svg": "Creator"}


def write_figures(analysis: Analysis, stem: Path, check: Callable[[Path], None]) -> None:
    """As `STEM_tachogram.png`, `STEM_tachogram.svg` and so on. `check` sees every path before any is written."""
    charts = {
        name: (chart, {kind: stem.with_name(f"{stem.name}_{name}.{kind}") for kind in _MAKER})
        for name, chart in _named(analysis).items()
    }
    for _, paths in charts.values():
        for path in paths.values():
            check(path)
    for chart, paths in charts.values():
        with drawn(chart) as picture:
            picture.set_frameon(True)
            for kind, path in paths.items():
                try:
                    picture.savefig(path, dpi=_DPI, metadata={_MAKER[kind]: "Heartwire"}, bbox_inches="tight")
                except OSError as error:
                    raise Refusal(f"Cannot write {path}: {error.strerror}. Choose another folder.") from None


def _named(analysis: Analysis) -> dict[str, Chart]:
    named, seen = {}, Counter[str]()
    for section in document_of(analysis, Subject()).sections:
        for row in (part for part in section.parts if isinstance(part, Charts)):
            for chart in (chart for chart in row.charts if chart.figure["data"]):
                title = f"{row.title.rpartition(' (')[0][:30]} {re.split('[;:(]', chart.title)[0]}"
                title = f"QT {title}" if section.title.startswith("QT") else title
                if section.title.endswith("strips"):  # named by their time and lead
                    parts = chart.title.split(" · ")
                    title = f"strip {parts[0]} {parts[-2]}"
                title = title.replace("é", "e").replace("α", "alpha")
                name = "_".join(re.findall(r"[^\W_]+", title.lower()))[:60] or "figure"
                seen[name] += 1
                named[name if seen[name] == 1 else f"{name}-{seen[name]}"] = chart
    return named
