"""`heartwire ports` and `heartwire devices`."""

import shlex
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from heartwire.commands.options import Config
from heartwire_acquisition.sources import table
from heartwire_records.refusal import REFUSED, Refusal

if TYPE_CHECKING:
    from heartwire_acquisition.sources.source import Device


def devices(
    ble: Annotated[bool, typer.Option("--ble", help="Also search for Bluetooth straps.")] = False,
    lsl: Annotated[bool, typer.Option("--lsl", help="Also search for streams on Lab Streaming Layer.")] = False,
    config: Config = None,
) -> None:
    """List the devices within reach, each with its flag for `run`."""
    from heartwire.settings import load

    load(config, {})
    found, searched, failures = table.devices(), ["board"], []
    for name in (name for name, asked in (("ble", ble), ("lsl", lsl)) if asked):
        try:
            found += table.search(name)
            searched.append(name)
        except Refusal as refusal:
            failures.append(refusal)
    width = max(len(_flag(device)) for device in found)
    for device in sorted(found, key=lambda device: not device.likely):
        likely = "  <- likely" if device.likely else ""
        print(f"{_flag(device).ljust(width)}  {_printable(device.description)}{likely}")
    print("\nGive one of these to `heartwire run`.")
    for name in searched:
        if not any(device.source == name for device in found):
            print(table.NONE_FOUND[name])
    if not (ble or lsl):
        print("Add --ble to search for straps, or --lsl for streams on Lab Streaming Layer.")
    for failure in failures:
        print(f"heartwire: {failure}", file=sys.stderr)
    raise typer.Exit(REFUSED if failures else 0)


def _flag(device: "Device") -> str:
    flag, target = table.source_kind(device.source).flag, _printable(device.target or "")
    if not target:
        return flag
    quoted = shlex.quote(target)
    if sys.platform == "win32" and quoted != target:
        quoted = '"{}"'.format(target.replace('"', '""'))
    return f"{flag} {quoted}"


def _printable(text: str) -> str:
    """A device names itself, and may not steer the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def ports(config: Config = None) -> None:
    """List the serial ports, and mark the likely board."""
    from heartwire.settings import load
    from heartwire_acquisition.link.devices import devices

    chosen = load(config, {}).board.port
    present = sorted(devices(), key=lambda device: not device.maker)
    width = max((len(device.path) for device in present), default=0)
    for device in present:
        usb = "USB {:04x}:{:04x}".format(*device.usb_id) if device.usb_id else ""
        likely = f"<- likely board ({device.maker})" if device.maker else ""
        print("  ".join(filter(None, [device.path.ljust(width), device.description, usb, likely])).rstrip())
    boards = [device.path for device in present if device.maker]
    if not present:
        print("No serial ports were found. Plug the board in, with a cable that carries data and not only power.")
    elif chosen not in (None, "auto"):
        print(f"\nThe settings choose {chosen}.")
    elif len(boards) == 1:
        print(f"\n`heartwire run` will take {boards[0]}.")
    else:
        print(f"\n{'Several look' if boards else 'None looks'} like a board. Name yours: heartwire run --port DEVICE")
