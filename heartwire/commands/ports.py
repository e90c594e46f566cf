"""`heartwire ports`."""

from heartwire.commands.options import Config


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
