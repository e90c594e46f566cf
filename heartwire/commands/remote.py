"""The commands that reach a running system from outside."""

import time
from pathlib import Path
from typing import Annotated

import typer

from heartwire.commands import options as flag
from heartwire_acquisition.clock import now


def mark(
    label: Annotated[str, typer.Argument(metavar="[LABEL]", help="It can be named later, on the page.")] = "",
    bus: flag.BusAddress = None,
    config: flag.Config = None,
    keys: flag.Keys = None,
) -> None:
    """Mark an event in a running capture."""
    # The moment meant is when the command was given. Since then this thread has done little but start Python.
    moment = now() - time.thread_time()
    from heartwire.settings import load
    from heartwire_acquisition.bus.address import Bus
    from heartwire_acquisition.bus.client import mark_at

    settings = load(config, {"bus": {"address": bus, "keys": keys}}).bus
    event = mark_at(Bus.at(settings.address, settings.keys), label, moment)
    print(f"Marked event {event.id} at {event.time:.3f} s" + (f": {event.label}" if event.label else ""))


def keys(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where to put them.")] = Path("heartwire-keys"),
    config: flag.Config = None,
) -> None:
    """Make the keys that let other computers connect."""
    from heartwire.settings import load
    from heartwire_acquisition.bus import keys

    load(config, {})
    keys.make(folder)
    print(f"Made keys in {folder}. Give --keys {folder} to each command; keep {keys.SERVER_SECRET} on the beds only.")
