"""The commands that run the live system, whole or one process at a time."""

from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Annotated, Any

import typer

from heartwire import processes, stopping
from heartwire.commands import options as flag
from heartwire.commands.capture import capture_job, job_of, with_capture_flags
from heartwire_acquisition.sources.table import NO_SOURCE, devices

if TYPE_CHECKING:
    from heartwire.settings import Settings
    from heartwire_acquisition.daemon.job import Job

LslOut = Annotated[bool, typer.Option("--lsl-out", help="Publish on Lab Streaming Layer, to anyone on the network.")]


def demo(
    config: flag.Config = None,
    bus: flag.BusAddress = None,
    http: flag.Http = None,
    no_browser: flag.NoBrowser = False,
    beds: Annotated[int, typer.Option(min=1, max=128, metavar="N", help="Show a ward of this many beds.")] = 1,
    keys: flag.Keys = None,
    lsl_out: LslOut = False,
) -> None:
    """Try Heartwire on a simulated heart, in the browser."""
    stop = stopping.on_signal()
    from heartwire.demo_ward import demo_jobs

    pages = _page_flags(http, no_browser)
    settings = _load(config, bus={"address": bus, "keys": keys}, dashboard=pages, lsl={"out": lsl_out or None})
    _supervise(demo_jobs(job_of(settings, source="simulator"), beds), settings, stop)


@with_capture_flags
def run(
    *,
    mains: flag.Mains = None,
    http: flag.Http = None,
    no_browser: flag.NoBrowser = False,
    lsl_out: LslOut = False,
    **capture: Any,
) -> None:
    """Monitor a board, a strap, a stream or a file.

    With no source and no likely board, it opens a page on which to choose one.
    """
    stop = stopping.on_signal()
    tables = {"filters": {"mains": mains}, "dashboard": _page_flags(http, no_browser), "lsl": {"out": lsl_out or None}}
    job, settings = capture_job(tables, **capture)
    if job.source == "board" and job.board.port in (None, "auto") and sum(each.likely for each in devices()) != 1:
        job = job.changed({"source": NO_SOURCE})
    _supervise([job.changed({"await_pipeline": job.source == "replay" or job.speed > 1})], settings, stop)


@with_capture_flags
def acquire(**capture: Any) -> None:
    """Only read a source, record it and publish it."""
    stop = stopping.on_signal()
    processes.acquire(capture_job({}, **capture)[0], stop)


def process(
    mains: flag.Mains = None,
    config: flag.Config = None,
    bus: flag.BusAddress = None,
    keys: flag.Keys = None,
) -> None:
    """Only find the beats, alarms and HRV of what `acquire` publishes."""
    stop = stopping.on_signal()
    processes.process(_load(config, bus={"address": bus, "keys": keys}, filters={"mains": mains}), stop)


def dashboard(
    bus: Annotated[
        list[str] | None, typer.Option("--bus", metavar="ADDRESS", help="The bus to follow. Repeat it for a ward.")
    ] = None,
    http: flag.Http = None,
    no_browser: flag.NoBrowser = False,
    config: flag.Config = None,
    keys: flag.Keys = None,
) -> None:
    """Only serve the pages, for one bed or for a ward."""
    stop = stopping.on_signal()
    pages = _page_flags(http, no_browser) | {"beds": bus or None}
    processes.dashboard(_load(config, bus={"keys": keys}, dashboard=pages), stop)


def review(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A recording, or any file analyze reads.")
    ] = None,
    http: flag.Http = None,
    no_browser: flag.NoBrowser = False,
    counts_per_mv: flag.CountsPerMv = None,
    zero: flag.Zero = None,
    fs: flag.Fs = None,
    leads: flag.Leads = None,
    read_as: flag.ReadAs = None,
    config: flag.Config = None,
    keys: flag.Keys = None,
) -> None:
    """Look through a recording, correct it and make a report."""
    stop = stopping.on_signal()
    from heartwire_records.formats.options import ReadOptions
    from heartwire_records.formats.read import read

    settings = _load(config, bus={"keys": keys}, dashboard=_page_flags(http, no_browser))
    options = ReadOptions(fs, leads, counts_per_mv, zero, read_as)
    # Reading it now refuses a bad file in the terminal, and turns a record's bare name into its file.
    processes.serve_pages(settings, stop, [], file and (read(file, options).path or file), options)


def _page_flags(http: str | None, no_browser: bool) -> dict[str, Any]:
    return {"http": http, "open_browser": False if no_browser else None}


def _load(config: str | None, **flags: dict[str, Any]) -> "Settings":
    from heartwire.settings import load

    return load(config, flags, saved=True)


def _supervise(jobs: "list[Job]", settings: "Settings", stop: Event) -> None:
    from heartwire.lsl_out import published
    from heartwire.supervisor import supervise

    with published(jobs if settings.lsl.out else []):
        raise typer.Exit(supervise(jobs, settings, stop))
