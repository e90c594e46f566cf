"""The work on one file. It is the same in the command's own process, in a worker and on a cluster."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from heartwire.cohort.beats import BeatTable, beat_table
from heartwire.cohort.csv_table import is_table
from heartwire.cohort.replacing import check_figure
from heartwire.settings import Settings
from heartwire_pipeline.rows import Row, failed_row, rows_of
from heartwire_records.formats.options import ReadOptions
from heartwire_records.refusal import Refusal


@dataclass(frozen=True)
class Job:
    path: Path
    settings: Settings
    options: ReadOptions
    wants_json: bool = False
    wants_summary: bool = False  # the readable summary that a file gets when it is alone
    every_value: bool = False
    report: Path | None = None
    filtered: Path | None = None
    figures: Path | None = None  # a folder, and in it the start of each figure's name
    wants_beats: bool = False


@dataclass(frozen=True)
class Outcome:
    """Only text and numbers, so that it travels cheaply."""

    rows: list[Row]  # for the whole file, then for each segment
    json: str = ""
    summary: str = ""
    error: str | None = None
    beats: BeatTable | None = None


def failed(job: Job, reason: str) -> Outcome:
    source = job.path.name or str(job.path)
    return Outcome(
        [failed_row(source, job.path, reason)], json.dumps({"source": source, "error": reason}), error=reason
    )


def run(job: Job, progress: Callable[[float], None] | None = None) -> Outcome:
    """Never raises, so that one bad file costs the others nothing."""
    try:
        return _run(job, progress)
    except Refusal as refusal:
        return failed(job, str(refusal))
    except MemoryError:
        return failed(job, "There is not enough memory for it. Try it alone, or with fewer --jobs.")
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        return failed(job, f"Heartwire failed on it ({cause}). This is a fault in Heartwire: please report it.")


def _run(job: Job, progress: Callable[[float], None] | None) -> Outcome:
    from heartwire.cohort.filtered import write_filtered
    from heartwire.cohort.summary import summary
    from heartwire.opening import analyzed, opened
    from heartwire_records.formats.read import files_in
    from heartwire_records.recording.subject import load_subject

    if job.path.is_dir() and not [path for path in files_in(job.path) if not is_table(path)]:
        raise Refusal(
            f"The folder {job.path} holds no ECG or list of intervals. Name a folder that does, or its files."
        )
    data = opened(job.path, job.settings, job.options)
    analysis = analyzed(data, job.settings, progress)
    subject = load_subject(data.path or job.path, job.settings.recording.folder)
    if job.filtered:
        write_filtered(analysis.series, analysis.settings.hrv, job.filtered)
    if job.report:
        from heartwire_dashboard.reports.report import write_report

        write_report(analysis, job.report, subject)
    if job.figures:
        from heartwire_dashboard.reports.figure_files import write_figures

        write_figures(analysis, job.figures, check_figure)
    return Outcome(
        rows_of(analysis, subject.identifier),
        json.dumps(analysis.to_json(), allow_nan=False) if job.wants_json else "",
        summary(analysis, job.every_value) if job.wants_summary else "",
        beats=beat_table(analysis) if job.wants_beats else None,
    )
