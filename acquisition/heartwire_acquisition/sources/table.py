"""The sources. `--help` is made from this table, so it imports none of them. See docs/adding-a-source.md."""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from heartwire_acquisition.sources.source import Device


@dataclass(frozen=True)
class SourceKind:
    """Its module has `open_source(job)`, and may have `Settings` and `devices()`."""

    name: str  # of its module, and of its table in the settings
    flag: str
    metavar: str | None  # None for a flag that takes no value
    help: str

    @property
    def module(self) -> ModuleType:
        return import_module(f"heartwire_acquisition.sources.{self.name}")


SOURCES = (
    SourceKind("board", "--port", "DEVICE", "The board's serial port. Default: find it."),
    SourceKind("replay", "--replay", "FILE", "Play an ECG file as if it were live."),
    SourceKind("simulator", "--simulate", None, "Use the simulator."),
)


def devices() -> "list[Device]":
    """What each source could open now."""
    return [device for kind in SOURCES for device in getattr(kind.module, "devices", list)()]


def source_kind(name: str) -> SourceKind:
    return next(kind for kind in SOURCES if kind.name == name)
