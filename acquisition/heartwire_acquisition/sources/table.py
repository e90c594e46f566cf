"""The sources. `--help` is made from this table, so it imports none of them. See docs/adding-a-source.md."""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from heartwire_acquisition.daemon.job import Job
    from heartwire_acquisition.sources.source import Device, Source


@dataclass(frozen=True)
class SourceKind:
    """Its module has `open_source(job)`, and may have `Settings`, `devices()` and `search()`.

    `devices` only looks at this computer. `search` uses the radio or the network, takes seconds, and may refuse.
    """

    name: str  # of its module, and of its table in the settings
    flag: str
    metavar: str | None  # None for a flag that takes no value
    help: str
    takes_port: bool = False  # --port beside its flag is its port, and no second source
    own_scale: bool = False  # --fs, --counts-per-mv and --zero go to its own table, so that a board's do not apply

    @property
    def module(self) -> ModuleType:
        return import_module(f"heartwire_acquisition.sources.{self.name}")


SOURCES = (
    SourceKind("board", "--port", "DEVICE", "The board's serial port. Default: find it."),
    SourceKind(
        "ble", "--ble", "NAME|ADDRESS", "A Polar H10's ECG, or any Bluetooth strap's intervals.", own_scale=True
    ),
    SourceKind("lsl", "--lsl", "NAME", "The ECG of a stream on Lab Streaming Layer, and any markers.", own_scale=True),
    SourceKind(
        "brainflow",
        "--brainflow",
        "BOARD",
        "A BrainFlow board, such as cyton, on --port.",
        takes_port=True,
        own_scale=True,
    ),
    SourceKind("replay", "--replay", "FILE", "Play an ECG file as if it were live."),
    SourceKind("simulator", "--simulate", None, "Use the simulator."),
)
NO_SOURCE = "none"  # until one is chosen on the page
NONE_FOUND = {
    "board": "No serial port was found. Plug the board in, with a cable that carries data and not only power.",
    "ble": "No strap was found. Wet its electrodes, put it on, and close any app or watch that is connected to it.",
    "lsl": "No stream was found. Start its sender, and check the firewall.",
}


def devices() -> "list[Device]":
    """What each source could open now."""
    return [device for kind in SOURCES for device in getattr(kind.module, "devices", list)()]


def search(name: str) -> "list[Device]":
    """What is within reach of `ble` or `lsl`. Only for when the user asks."""
    return list(source_kind(name).module.search())


def open_source(job: "Job") -> "Source":
    if job.source == NO_SOURCE:
        from heartwire_acquisition.sources.waiting import Waiting

        return Waiting()
    if not (job.source == "lsl" or job.lsl.markers):
        return source_kind(job.source).module.open_source(job)
    from heartwire_acquisition.sources.lsl_inlet import library
    from heartwire_acquisition.sources.lsl_markers import WithMarkers

    library()  # refuses before a port is opened
    return WithMarkers(source_kind(job.source).module.open_source(job))


def source_kind(name: str) -> SourceKind:
    return next(kind for kind in SOURCES if kind.name == name)
