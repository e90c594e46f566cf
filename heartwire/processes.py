"""The three live processes. A supervised one starts here, without the command line and its imports."""

from importlib import import_module
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING
from urllib.parse import quote

from heartwire import stopping
from heartwire.awake import kept_awake

if TYPE_CHECKING:
    from heartwire.settings import Settings
    from heartwire_acquisition.bus.address import Bus
    from heartwire_acquisition.daemon.job import Job
    from heartwire_records.formats.options import ReadOptions

_NEEDS = {
    "acquire": ("heartwire_acquisition.daemon.service", "heartwire_pipeline.stages"),
    "process": ("heartwire.settings", "heartwire_pipeline.runner"),
    "dashboard": ("heartwire.settings", "heartwire_dashboard.server"),
}


def supervised(command: str) -> None:
    """Loads its libraries before it waits for orders, since the supervisor is still loading its own."""
    stopping.ignore_ctrl_c()
    for module in _NEEDS[command]:
        import_module(module)
    orders, stop = stopping.on_supervisor_leaving()
    if command == "acquire":
        from heartwire_acquisition.daemon.job import Job

        acquire(Job.model_validate_json(orders), stop)
        return
    from heartwire.settings import Settings

    settings = Settings.model_validate_json(orders)
    if command == "process":
        process(settings, stop)
    else:
        dashboard(settings, stop, announce=False)


def acquire(job: "Job", stop: Event) -> None:
    from heartwire_acquisition.daemon import service
    from heartwire_pipeline.stages import PIPELINE_COMMANDS, PIPELINE_TOPICS

    with kept_awake():
        service.acquire(job, stop, PIPELINE_TOPICS, PIPELINE_COMMANDS)


def process(settings: "Settings", stop: Event) -> None:
    from heartwire_acquisition.bus.address import Bus
    from heartwire_pipeline.runner import Runner

    Runner(Bus.at(settings.bus.address, settings.bus.keys), settings).run(stop)


def dashboard(settings: "Settings", stop: Event, announce: bool = True) -> None:
    from heartwire_acquisition.bus.address import Bus

    buses = [Bus.at(address, settings.bus.keys) for address in settings.dashboard.beds or [settings.bus.address]]
    serve_pages(settings, stop, buses, announce=announce)


def serve_pages(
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
