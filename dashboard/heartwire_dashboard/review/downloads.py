"""Reports and exports for the browser. They are written in the recordings folder, and deleted once sent."""

import shutil
import tempfile
import time
import weakref
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

from starlette.responses import Response, StreamingResponse

from heartwire_dashboard.review.library import Library
from heartwire_dashboard.review.open_file import OpenFile
from heartwire_dashboard.review.selection import Selection
from heartwire_dashboard.review.study_table import study_table
from heartwire_pipeline.export import export_edited
from heartwire_records.formats.table import WRITABLE
from heartwire_records.refusal import Refusal
from heartwire_records.series import Recording

Warn = Callable[[str], None]

_REPORTS = ("pdf", "html")
_EXPORTS = tuple(suffix.removeprefix(".") for suffix in WRITABLE)


def report(file: OpenFile, format: str, start: float | None, end: float | None) -> Response:
    from heartwire_dashboard.reports.report import write_report

    def write(out: Path, warn: Warn) -> None:
        with file.working("Writing the report", Selection(file, start, end).analysis()) as analysis:
            write_report(analysis, out, file.subject(), warn)

    return _download(file, "_report", format, _REPORTS, write)


def export(file: OpenFile, format: str, personal: bool) -> Response:
    def write(out: Path, warn: Warn) -> None:
        subject = file.subject() if personal else file.subject().anonymous()
        analysis, original = Selection(file).analysis(), file.reviewed.original
        with file.work.task("Exporting") as task:
            data = task.watching(original) if isinstance(original, Recording) else original
            export_edited(data, out, analysis.settings, analysis.edits, subject, scanned=analysis.scanned, warn=warn)

    return _download(file, "", format, _EXPORTS, write)


def table(library: Library, names: list[str], changes: dict[str, Any], format: str) -> Response:
    content, failures = study_table(library, names, changes, format)
    headers = _headers(f"heartwire_{time.strftime('%Y-%m-%d_%H-%M')}.{format}", failures)
    return Response(content, headers=headers, media_type="application/octet-stream")


def _download(
    file: OpenFile, ending: str, format: str, formats: tuple[str, ...], write: Callable[[Path, Warn], None]
) -> Response:
    if format not in formats:
        raise Refusal(f"Unknown format {format!r:.20}. Use one of {', '.join(formats)}.")
    warnings: list[str] = []
    name = f"{file.path.stem[:60]}{ending}"
    try:
        file.folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".leaving-", dir=file.folder))
    except OSError as error:
        raise Refusal(f"Cannot write in the recordings folder: {error.strerror}. Choose another folder.") from None
    try:
        write(scratch / f"{name}.{format}", warnings.append)
        path = _one_file(scratch, f"{name}_{format}.zip")
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    headers = _headers(path.name, warnings) | {"Content-Length": str(path.stat().st_size)}
    chunks = _then_deleted(path)
    weakref.finalize(chunks, shutil.rmtree, scratch, ignore_errors=True)  # if the browser leaves before the first
    return StreamingResponse(chunks, headers=headers, media_type="application/octet-stream")


def _headers(name: str, warnings: list[str]) -> dict[str, str]:
    return {
        "Content-Disposition": f"attachment; filename*=utf-8''{quote(name, errors='replace')}",
        "Heartwire-Warnings": quote(" ".join(warnings)[:1000], errors="replace"),
    }


def _one_file(scratch: Path, archive_name: str) -> Path:
    """A record of several files goes as a zip archive."""
    written = sorted(scratch.iterdir())
    if len(written) == 1:
        return written[0]
    with zipfile.ZipFile(scratch / archive_name, "x", strict_timestamps=False) as archive:
        for path in written:
            archive.write(path, path.name)
    return scratch / archive_name


def _then_deleted(path: Path) -> Iterator[bytes]:
    try:
        with path.open("rb") as file:
            while chunk := file.read(2**20):
                yield chunk
    finally:
        shutil.rmtree(path.parent, ignore_errors=True)
