"""Turns the command's arguments into one job for each record, and refuses what cannot work before any is begun."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from heartwire.cohort.csv_table import is_table
from heartwire.cohort.job import Job
from heartwire.cohort.replacing import check_filtered, check_report
from heartwire_dashboard.reports.report import checked_suffix
from heartwire_records.formats.read import files_in
from heartwire_records.refusal import Refusal


def records(given: Sequence[Path]) -> list[Path]:
    """Files as they were given, and each folder's records by name. A folder with none stays, to fail in its turn."""
    paths = []
    for path in given:
        try:
            inside = [each for each in files_in(path) if not is_table(each)] if path.is_dir() else []
        except (Refusal, OSError):
            inside = []
        paths += inside or [path]
    return paths


def jobs_for(
    paths: Sequence[Path], like: Job, report: Path | None, filtered: Path | None, figures: Path | None = None
) -> list[Job]:
    """With several records, `report.pdf` becomes `report-NAME.pdf` for each."""
    if report:
        checked_suffix(report)
    if report and not report.parent.is_dir():
        raise Refusal(f"Cannot write {report}: there is no folder {report.parent}. Make it first.")
    for flag, folder in (("--filtered", filtered), ("--figures", figures)):
        try:
            if folder:
                folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise Refusal(f"Cannot make the folder {folder}: {error.strerror}. Give {flag} another.") from None
    jobs = [
        replace(
            like,
            path=path,
            report=report.with_stem(f"{report.stem}-{name}") if report and len(paths) > 1 else report,
            filtered=filtered and filtered / f"{name}_filter.txt",
            figures=figures and figures / name,
        )
        for path, name in zip(paths, _distinct_names(paths), strict=True)
    ]
    inputs = {path.resolve() for path in paths}
    for out in (out for job in jobs for out in (job.report, job.filtered) if out and out.resolve() in inputs):
        raise Refusal(f"{out} is one of the files to analyse, and would be overwritten. Write to another folder.")
    for job in jobs:
        if job.report:
            check_report(job.report)
        if job.filtered:
            check_filtered(job.filtered)
    return jobs


def for_another_machine(job: Job) -> Job:
    """With every path made absolute, since a cluster's workers have working folders of their own."""
    return replace(
        job,
        path=job.path.absolute(),
        settings=job.settings.changed({"recording": {"folder": job.settings.recording.folder.absolute()}}),
        report=job.report and job.report.absolute(),
        filtered=job.filtered and job.filtered.absolute(),
        figures=job.figures and job.figures.absolute(),
    )


def _distinct_names(paths: Sequence[Path]) -> list[str]:
    """Each file's stem, numbered where two share one. Some file systems ignore case."""
    names, taken = [], set()
    for path in paths:
        name, number = path.stem, 1
        while name.casefold() in taken:
            number += 1
            name = f"{path.stem}-{number}"
        taken.add(name.casefold())
        names.append(name)
    return names
