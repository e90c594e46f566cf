"""Writes a report."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING

from heartwire_records.recording.subject import Subject
from heartwire_records.refusal import Refusal
from heartwire_records.series import Recording
from heartwire_records.wording import one_line

if TYPE_CHECKING:
    from heartwire_pipeline.analysis import Analysis


_log = logging.getLogger(__name__)


def write_report(
    analysis: "Analysis", out: Path, subject: Subject | None = None, warn: Callable[[str], None] = _log.warning
) -> None:
    """As HTML or as PDF, by the suffix of `out`. An earlier report stays whole until the new one is."""
    suffix = checked_suffix(out)
    from heartwire_dashboard.reports.contents import document_of

    subject, warnings = subject or Subject(), []
    if suffix == ".pdf":
        from heartwire_dashboard.reports.pdf_pages import as_pdf as rendered

        warnings = _font_warnings(analysis, subject)
    else:
        from heartwire_dashboard.reports.html_page import as_html as rendered
    content, partial = rendered(document_of(analysis, subject, warnings)), out.with_name(f".{out.name[:100]}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(out)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise Refusal(f"Cannot write {out}: {error.strerror}. Choose a place that can be written.") from None
    for warning in warnings:
        warn(f"{out.name}: {warning}")


def _font_warnings(analysis: "Analysis", subject: Subject) -> list[str]:
    from heartwire_dashboard.reports.fonts import missing

    labels = [each.label for each in (*analysis.events, *analysis.segments)]
    leads = analysis.data.leads if isinstance(analysis.data, Recording) else ()
    lacking = missing(one_line(" ".join([*astuple(subject), analysis.source, *labels, *leads])))
    advice = "Install a TrueType font that has them, or write the report as HTML."
    return [
        f"No font has some letters of a name or label, so they stand as codes like [U+{ord(first):04X}]. {advice}"
        for first in lacking[:1]
    ]


def checked_suffix(out: Path) -> str:
    if out.suffix.lower() not in (".html", ".htm", ".pdf"):
        raise Refusal(f"Cannot tell the format of the report {out}. End its name in .html or .pdf.")
    return out.suffix.lower()
