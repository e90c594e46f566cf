"""Writes a report."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING

from heartwire_records.recording.subject import Subject
from heartwire_records.refusal import Refusal

if TYPE_CHECKING:
    from heartwire_pipeline.analysis import Analysis


def write_report(
    analysis: "Analysis", out: Path, subject: Subject | None = None, warn: Callable[[str], None] = logging.warning
) -> None:
    """As HTML or as PDF, by the suffix of `out`. An earlier report stays whole until the new one is."""
    suffix = checked_suffix(out)
    from heartwire_dashboard.reports.contents import document_of

    subject, warnings = subject or Subject(), []
    if suffix == ".pdf":
        from heartwire_dashboard.reports.fonts import font_warnings
        from heartwire_dashboard.reports.pdf_pages import as_pdf as rendered

        labels = [*getattr(analysis.data, "leads", ()), *(event.label for event in analysis.events)]
        warnings = font_warnings(*astuple(subject), analysis.source, *labels)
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


def checked_suffix(out: Path) -> str:
    if out.suffix.lower() not in (".html", ".htm", ".pdf"):
        raise Refusal(f"Cannot tell the format of the report {out}. End its name in .html or .pdf.")
    return out.suffix.lower()
