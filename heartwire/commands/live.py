"""The commands that run the live system, whole or one process at a time."""

from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import quote

import typer

from heartwire import stopping
from heartwire.commands import options as flag
from heartwire_records.refusal import Refusal

if TYPE_CHECKING:
    from heartwire.settings import Settings
    from heartwire_acquisition.bus.address import Bus
    from heartwire_acquisition.daemon.job import Job
    from heartwire_records.formats.options import ReadOptions


def demo(
    config: flag.Config = None,
    bus: flag.BusAddress = None,
    http: flag.Http = None,
    no_browser: flag.NoBrowser = False,
    beds: Annotated[int, typer.Option(min=1, max=128, metavar="N", help="Show a ward of this many beds.")] = 1,
    keys: flag.Keys = None,
) -> None:
    """Run the whole system on the simulator, and open the browser."""
    stop = stopping.on_signal()
    from heartwire.demo_ward import demo_jobs

    settings = _load(config, bus={"address": bus, "keys": keys}, dashboard=_page_flags(http, no_browser))
    _supervise(demo_jobs(_job(settings, simulate=True), beds), settings, stop)


def run(
    port: flag.Port = None,
    replay: flag.Replay = None,
    simulate: flag.Simulate = False,
    record: flag.Record = None,
    resume: flag.Resume = False,
    protocol: flag.Protocol = None,
    baud: flag.Baud = None,
    speed: flag.Speed = 1.0,
    bed: flag.BedName = None,
    counts_per_mv: flag.CountsPerMv = None,
    zero: flag.Zero = None,
    fs: flag.Fs = None,
    leads: flag.Leads = None,
    mains: flag.Mains = None,
    config: flag.Config = None,
    bus: flag.BusAddress = None,
    http: flag.Http = None,
    no_browser: flag.NoBrowser = False,
    keys: flag.Keys = None,
) -> None:
    """Run the whole system on one source: a board, a file or the simulator."""
    stop = stopping.on_signal()
    settings = _load(
        config,
        board=_board_flags(port, replay or simulate, protocol, baud, counts_per_mv, zero, fs, leads),
        bus={"address": bus, "bed": bed, "keys": keys},
        filters={"mains": mains},
        dashboard=_page_flags(http, no_browser),
    )
    source = {"replay": replay, "replay_leads": leads, "simulate": simulate, "speed": speed}
    hold = replay is not None or speed > 1
    _supervise([_job(settings, **source, record=record, resume=resume, await_pipeline=hold)], settings, stop)


def acquire(
    port: flag.Port = None,
    replay: flag.Replay = None,
    simulate: flag.Simulate = False,
    record: flag.Record = None,
    resume: flag.Resume = False,
    protocol: flag.Protocol = None,
    baud: flag.Baud = None,
    speed: flag.Speed = 1.0,
    bed: flag.BedName = None,
    counts_per_mv: flag.CountsPerMv = None,
    zero: flag.Zero = None,
    fs: flag.Fs = None,
    leads: flag.Leads = None,
    config: flag.Config = None,
    bus: flag.BusAddress = None,
    keys: flag.Keys = None,
    supervised: flag.Supervised = False,
) -> None:
    """Run the daemon alone: read a source, record it and publish it."""
    orders, stop = stopping.listen(supervised)
    from heartwire_acquisition.daemon import service
    from heartwire_acquisition.daemon.job import Job

    if orders:
        job = Job.model_validate_json(orders)
    else:
        settings = _load(
            config,
            board=_board_flags(port, replay or simulate, protocol, baud, counts_per_mv, zero, fs, leads),
            bus={"address": bus, "bed": bed, "keys": keys},
        )
        job = _job(
            settings, replay=replay, replay_leads=leads, simulate=simulate, speed=speed, record=record, resume=resume
        )
    service.acquire(job, stop)


def process(
    mains: flag.Mains = None,
    config: flag.Config = None,
    bus: flag.BusAddress = None,
    keys: flag.Keys = None,
    supervised: flag.Supervised = False,
) -> None:
    """Run the pipeline alone: beats, alarms, HRV and the average of a daemon's samples."""
    orders, stop = stopping.listen(supervised)
    from heartwire_acquisition.bus.address import Bus

    settings = _ordered(orders) or _load(config, bus={"address": bus, "keys": keys}, filters={"mains": mains})
    address = Bus.at(settings.bus.address, settings.bus.keys)
    from heartwire_pipeline.runner import Runner

    Runner(address, settings).run(stop)


def dashboard(
    bus: Annotated[
        list[str] | None, typer.Option("--bus", metavar="ADDRESS", help="The bus to follow. Repeat it for a ward.")
    ] = None,
    http: flag.Http = None,
    no_browser: flag.NoBrowser = False,
    config: flag.Config = None,
    keys: flag.Keys = None,
    supervised: flag.Supervised = False,
) -> None:
    """Run the dashboard alone, for one bed or for a ward."""
    orders, stop = stopping.listen(supervised)
    pages = _page_flags(http, no_browser) | {"beds": bus or None}
    settings = _ordered(orders) or _load(config, bus={"keys": keys}, dashboard=pages)
    from heartwire_acquisition.bus.address import Bus

    buses = [Bus.at(address, settings.bus.keys) for address in settings.dashboard.beds or [settings.bus.address]]
    _serve(settings, stop, buses, announce=not supervised)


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
    config: flag.Config = None,
    keys: flag.Keys = None,
) -> None:
    """Open the review page: look through a recording, correct it, and make a report."""
    stop = stopping.on_signal()
    from heartwire_records.formats.options import ReadOptions
    from heartwire_records.formats.read import read

    settings = _load(config, bus={"keys": keys}, dashboard=_page_flags(http, no_browser))
    options = ReadOptions(fs, leads, counts_per_mv, zero)
    # Reading it now refuses a bad file in the terminal, and turns a record's bare name into its file.
    _serve(settings, stop, [], file and (read(file, options).path or file), options)


def _page_flags(http: str | None, no_browser: bool) -> dict[str, Any]:
    return {"http": http, "open_browser": False if no_browser else None}


def _board_flags(
    port: str | None,
    other_source: object,
    protocol: str | None,
    baud: int | None,
    counts_per_mv: float | None,
    zero: float | None,
    fs: float | None,
    leads: str | None,
) -> dict[str, Any]:
    if port and other_source:
        raise Refusal("Give one source: --port, --replay or --simulate.")
    names = [name.strip() for name in leads.split(",")] if leads and not other_source else None
    scale = {"counts_per_mv": counts_per_mv, "zero": zero, "fs": fs, "leads": names}
    return {"port": port, "protocol": protocol, "baud": baud, **scale}


def _load(config: str | None, **flags: dict[str, Any]) -> "Settings":
    from heartwire.settings import load

    return load(config, flags)


def _ordered(orders: str | None) -> "Settings | None":
    from heartwire.settings import Settings

    return Settings.model_validate_json(orders) if orders else None


def _job(settings: "Settings", **asked: Any) -> "Job":
    from heartwire_acquisition.daemon.job import Job

    tables = {name: getattr(settings, name) for name in ("board", "simulator", "recording", "bus")}
    stored = settings.model_dump(mode="json", exclude_unset=True, exclude={"bus", "dashboard", "recording"})
    return Job.checked({**tables, "stored_settings": stored, **asked})


def _supervise(jobs: "list[Job]", settings: "Settings", stop: Event) -> None:
    from heartwire.supervisor import supervise

    raise typer.Exit(supervise(jobs, settings, stop))


def _serve(
    settings: "Settings",
    stop: Event,
    buses: "list[Bus]",
    file: Path | None = None,
    options: "ReadOptions | None" = None,
    announce: bool = True,
) -> None:
    from heartwire_dashboard.review.library import Library
    from heartwire_dashboard.site import Site

    site = Site.at(settings.dashboard.http, settings.bus.keys)
    library = Library(settings.recording.folder, settings, file, options)
    # The port is open before Dash is loaded, so that the browser starts meanwhile.
    listener = site.listen()
    if announce:
        opened = f"?file={quote(library.name_of(library.opened))}" if library.opened else ""
        site.announce("/" if buses else f"/review{opened}", settings.dashboard.open_browser)
    from heartwire_dashboard.server import serve

    serve(site, listener, buses, library, stop)
