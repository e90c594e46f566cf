"""The computer's serial ports: which is likely the board, and where a USB board has gone."""

from dataclasses import dataclass

from serial.tools.list_ports import comports

from heartwire_records.refusal import Refusal

# USB vendors of Arduino boards, and of the serial bridges on their clones.
_MAKERS = {
    0x2341: "Arduino",
    0x2A03: "Arduino",
    0x1B4F: "SparkFun",
    0x239A: "Adafruit",
    0x1A86: "WCH serial bridge",
    0x0403: "FTDI serial bridge",
    0x10C4: "Silicon Labs serial bridge",
    0x067B: "Prolific serial bridge",
}


@dataclass(frozen=True)
class Device:
    path: str
    description: str
    usb_id: tuple[int, int] | None = None  # vendor and product
    serial_number: str | None = None  # cheap bridges have none
    socket: str | None = None  # where on the USB tree it is plugged in

    @property
    def maker(self) -> str | None:
        """Known only for what is likely a board."""
        return _MAKERS.get(self.usb_id[0]) if self.usb_id else None


def devices() -> list[Device]:
    return [
        Device(
            port.device,
            "" if port.description == "n/a" else port.description,
            None if port.vid is None or port.pid is None else (port.vid, port.pid),
            port.serial_number or None,
            port.location,
        )
        for port in sorted(comports())
    ]


def the_board(present: list[Device]) -> Device:
    likely = [device for device in present if device.maker]
    if len(likely) == 1:
        return likely[0]
    if likely:
        paths = ", ".join(device.path for device in likely)
        raise Refusal(f"More than one port may be the board: {paths}. Choose one with --port DEVICE.")
    raise Refusal(
        "No board was found. Plug it in, or name its port with --port DEVICE (see `heartwire ports`), "
        "or do without one with --simulate or --replay FILE."
    )


def returned(board: Device, others: list[Device], present: list[Device]) -> Device | None:
    """The board, under whatever name it now has. `others` were there beside it, and may be other people's."""
    alike = [device for device in present if _identity(device) == _identity(board)]
    if same_socket := [device for device in alike if device.socket == board.socket]:
        return same_socket[0]
    had_twin = any(_identity(device) == _identity(board) for device in others)
    return alike[0] if len(alike) == 1 and not had_twin else None


def _identity(device: Device) -> tuple[tuple[int, int] | None, str | None]:
    return device.usb_id, device.serial_number
