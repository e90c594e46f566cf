"""`heartwire analyze`."""

import re
import sys
from contextlib import closing, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from heartwire.commands.options import Config, CountsPerMv, Fs, Leads, Mains, ReadAs, Zero
from heartwire_records.refusal import Refusal
from heartwire_records.wording import one_line

if TYPE_CHECKING:
    from heartwire.cohort.job import Job

Files = Annotated[list[Path], Argument(metavar="FILE...", help="ECGs, lists of intervals, or folders.", readable=False)]
Json = Annotated[bool, Option("--json", help="Print one JSON object a line, one line a file.")]
Csv = Annotated[Path | None, Option("--csv", metavar="FILE", help="Write a row for each file and segment.")]
Report = Annotated[Path | None, Option("--report", metavar="FILE.html|.pdf", help="Write a report; one a file.")]
Filtered = Annotated[Path | None, Option("--filtered", metavar="FOLDER", help="Write each file's cleaned intervals.")]
Beats = Annotated[Path | None, Option("--beats", metavar="FILE.csv", help="Write a row for each beat.")]
Figures = Annotated[Path | None, Option("--figures", metavar="FOLDER", help="Write each figure as PNG and SVG.")]
EveryValue = Annotated[bool, Option("--all", help="Show every HRV value of a single file.")]
RrFilter = Annotated[
    str | None, Option("--rr-filter", metavar="NAME", help="lipponen (default), quartile, malik, wessel or none.")
]
Correction = Annotated[
    str | None, Option("--correction", metavar="NAME", help="For flagged intervals: remove (default), replace or keep.")
]
Spectrum = Annotated[str | None, Option("--spectrum", metavar="NAME", help="welch (default), fft, ar or lomb.")]
Segment = Annotated[
    list[str] | None, Option("--segment", metavar="START-END", help="A segment, as 60-360 or 1:00-6:00. Repeatable.")
]
SegmentBeats = Annotated[
    list[str] | None, Option("--segment-beats", metavar="FIRST+COUNT", help="A segment, as 101+256. Repeatable.")
]
Window = Annotated[float | None, Option("--segment-window", metavar="SECONDS", help="Sliding segments this long.")]
Step = Annotated[float | None, Option("--segment-step", metavar="SECONDS", help="Their step. Default: their length.")]
Jobs = Annotated[int | None, Option("--jobs", metavar="N", min=1, help="Files at a time. Default: one a core.")]
Scheduler = Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help="Send the files to a Dask cluster.")]

_TIME = r"\s*((?:\d{1,9}:){0,2}\d{1,9}(?:\.\d*)?)\s*"


def analyze(
    files: Files,
    json: Json = False,
    csv: Csv = None,
    report: Report = None,
    filtered: Filtered = None,
    beats: Beats = None,
    figures: Figures = None,
    every_value: EveryValue = False,
    rr_filter: RrFilter = None,
    correction: Correction = None,
    spectrum: Spectrum = None,
    segment: Segment = None,
    segment_beats: SegmentBeats = None,
    segment_window: Window = None,
    segment_step: Step = None,
    mains: Mains = None,
    fs: Fs = None,
    leads: Leads = None,
    counts_per_mv: CountsPerMv = None,
    zero: Zero = None,
    read_as: ReadAs = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    config: Config = None,
) -> None:
    """Find beats, alarms, HRV, the average and QT in files."""
    from heartwire.cohort.processes import cores, limit_threads

    limit_threads()  # before numpy is loaded

    from heartwire.cohort.job import Job
    from heartwire.cohort.plan import jobs_for, records
    from heartwire.settings import load
    from heartwire_records.formats.options import ReadOptions

    hrv = {
        "rr_filter": rr_filter,
        "correction": correction,
        "spectrum": spectrum,
        "segment_times": [_times(text) for text in segment] if segment else None,
        "segment_beats": [_beats(text) for text in segment_beats] if segment_beats else None,
        "segment_window_s": segment_window,
        "segment_step_s": segment_step,
    }
    settings = load(config, {"filters": {"mains": mains}, "hrv": hrv})
    paths = records(files)
    options = ReadOptions(fs, leads, counts_per_mv, zero, read_as)
    like = Job(Path(), settings, options, json, len(paths) == 1 and not json, every_value, wants_beats=bool(beats))
    if csv and beats and csv.resolve() == beats.resolve():
        raise Refusal(f"--csv and --beats both name {csv}. Give each a file of its own.")
    if not _run(jobs_for(paths, like, report, filtered, figures), csv, beats, jobs or cores(), scheduler):
        raise typer.Exit(1)


def _run(jobs: "list[Job]", csv: Path | None, beats: Path | None, workers: int, scheduler: str | None) -> bool:
    """Whether no file failed."""
    from heartwire.cohort.batch import STOPPED, outcomes
    from heartwire.cohort.beats import beat_columns
    from heartwire.cohort.csv_table import CsvTable
    from heartwire.cohort.replacing import begins_with, refuse_to_replace
    from heartwire.cohort.summary import overview
    from heartwire_pipeline.columns import columns

    rows, failures, stopped, summary = [], 0, 0, ""
    if beats:  # before --csv empties its file
        refuse_to_replace(beats, "--beats", begins_with(beats, beat_columns()[:4]))
    with (
        CsvTable(csv, "--csv", columns()) if csv else nullcontext() as table,
        CsvTable(beats, "--beats", beat_columns()) if beats else nullcontext() as beat_table,
        closing(outcomes(jobs, workers, scheduler)) as finished,
    ):
        for job, outcome in finished:
            if table:
                table.add(outcome.rows)
            if beat_table and outcome.beats:
                beat_table.add(outcome.beats.rows())
            if job.wants_json:
                print(outcome.json, flush=True)
            if outcome.error == STOPPED:
                stopped += 1
            elif outcome.error:
                failures += 1
                named = outcome.error if job.path.name in outcome.error else f"{job.path}: {outcome.error}"
                print(f"heartwire: {one_line(named)}", file=sys.stderr)
            elif not job.wants_json:
                rows.append(outcome.rows[0])
                summary = outcome.summary
    if rows:
        print(summary or overview(rows))
    if stopped:
        print(f"heartwire: stopped with {stopped} of {len(jobs)} files not done.", file=sys.stderr)
    if failures and len(jobs) > 1:
        print(f"heartwire: {failures} of {len(jobs)} files failed.", file=sys.stderr)
    return not failures


def _times(text: str) -> list[float]:
    if not (found := re.fullmatch(f"{_TIME}[-–]{_TIME}", text)):
        raise Refusal(f"--segment {text} is not a span of time. Write it as 60-360, in seconds, or as 1:00-6:00.")
    return [sum(float(part) * 60**at for at, part in enumerate(time.split(":")[::-1])) for time in found.groups()]


def _beats(text: str) -> list[int]:
    if not (found := re.fullmatch(r"(\d{1,9})\+(\d{1,9})", text.strip())):
        raise Refusal(f"--segment-beats {text} is not a first beat and a count. Write it as 101+256.")
    return [int(number) for number in found.groups()]
