"""A serial port that is opened for us alone, and again when it has been away."""

import errno
import os
import re
import select
import sys
import time
from contextlib import suppress
from pathlib import Path

import serial

from heartwire_acquisition.link import devices
from heartwire_records.refusal import Refusal

_MOST_BYTES = 1 << 16  # in one read, so that a flood cannot keep the daemon from its other work
_CHUNK_BYTES = 4096  # all that a terminal hands over at a time
_TIMING_EVERY_S, _TIMING_WAIT_S = 0.25, 0.025
_EMPTY_READS = 20
_WRITE_S = 0.5
_WINDOWS_DRIVER_FAILED = re.compile(r", 31\)")  # ERROR_GEN_FAILURE, which Python also calls a PermissionError


class Port:
    def __init__(self, path: str | None, baud: int) -> None:
        present = devices.devices()
        self.path = devices.the_board(present).path if path in (None, "auto") else str(path)
        self._baud = baud
        self._serial: serial.Serial | None = self._open(self.path)
        self._timed_at = 0.0
        self.snatched = 0  # how often bytes that had arrived were gone before they could be read
        real = Path(self.path).resolve()
        self._usb = next((device for device in present if device.usb_id and Path(device.path).resolve() == real), None)
        self._others = [device for device in present if device != self._usb]

    @property
    def connected(self) -> bool:
        return self._serial is not None

    def read(self, timeout_s: float) -> bytes:
        """All that has arrived, waiting for the first of it. Closes the port if the device has gone."""
        assert self._serial is not None
        data = bytearray()
        try:
            if sys.platform == "win32":
                self._read_windows(self._serial, data, timeout_s)
            else:
                self._read_posix(self._serial.fileno(), data, timeout_s)
        except OSError:
            self.close()
        return bytes(data)

    def write(self, data: bytes) -> None:
        if self._serial and data:
            with suppress(OSError):  # the next read tells if the device has gone
                self._serial.write(data)

    def set_baud(self, baud: int) -> None:
        if self._serial and baud != self._baud:
            self._baud = baud
            with suppress(Exception):  # each system has its own error for a rate that the bridge lacks
                self._serial.baudrate = baud

    def reopen(self) -> None:
        """Raises `Refusal` while the device is still away."""
        path = self.path
        if self._usb:
            # Its old name may have gone to another device, which may be on another person.
            found = devices.returned(self._usb, self._others, devices.devices())
            if found is None:
                raise Refusal(f"The board on {self.path} is disconnected. Plug it in again; capture will go on.")
            path = path if Path(path).resolve() == Path(found.path).resolve() else found.path
        elif sys.platform != "win32" and not Path(path).exists():
            raise Refusal(f"The board on {path} is disconnected. Plug it in again; capture will go on.")
        self._serial, self.path = self._open(path), path

    def close(self) -> None:
        port, self._serial = self._serial, None
        if port:
            with suppress(OSError):
                port.close()

    def _read_posix(self, fd: int, data: bytearray, timeout_s: float) -> None:
        if _drain(fd, data):
            # Bytes that were already waiting do not say when they came. The board's clock needs a few that do.
            if time.monotonic() - self._timed_at < _TIMING_EVERY_S:
                return
            timeout_s = min(timeout_s, _TIMING_WAIT_S)
        self._timed_at = time.monotonic()
        if select.select([fd], [], [], timeout_s)[0]:
            # A device that has gone is for ever ready and empty. Bytes that another reader took leave it so only once.
            for _ in range(_EMPTY_READS):
                if got := _drain(fd, data):
                    return
                if got is None or not select.select([fd], [], [], 0)[0]:
                    self.snatched += 1
                    return
            raise OSError(errno.ENODEV, "hung up")
        if not data and not os.path.samestat(Path(self.path).stat(), os.fstat(fd)):
            raise OSError(errno.ENODEV, "the link now names another device")

    @staticmethod
    def _read_windows(port: serial.Serial, data: bytearray, timeout_s: float) -> None:
        """Polls, since to change its timeout pyserial sets the whole line up again, in the midst of the stream."""
        deadline = time.perf_counter() + timeout_s
        while not port.in_waiting and time.perf_counter() < deadline:
            time.sleep(0.002)
        data += port.read(_MOST_BYTES)

    def _open(self, path: str) -> serial.Serial:
        try:
            port = serial.Serial(path, self._baud, timeout=0, write_timeout=_WRITE_S, exclusive=True)
        except (OSError, ValueError, OverflowError) as error:
            raise Refusal(_why_not(path, self._baud, error)) from None
        if sys.platform == "win32":
            port.set_buffer_size(rx_size=_MOST_BYTES)
        elif sys.platform == "linux":
            with suppress(OSError, ValueError):  # FTDI bridges otherwise gather bytes for 16 ms
                port.set_low_latency_mode(True)
        return port


def _drain(fd: int, data: bytearray) -> int | None:
    """Adds what has arrived to `data`, and says how much. None where reading would block, as behind another reader."""
    before = len(data)
    try:
        while True:
            chunk = os.read(fd, _CHUNK_BYTES)
            data += chunk
            if len(chunk) < _CHUNK_BYTES // 4 or len(data) >= _MOST_BYTES:
                break
    except BlockingIOError:
        return len(data) - before or None
    return len(data) - before


def _why_not(path: str, baud: int, error: Exception) -> str:
    code = getattr(error, "errno", None)
    # On Windows pyserial gives only words, and a port that is in use is "denied".
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.ENOTDIR) or "FileNotFoundError" in str(error):
        return f"Serial port {path} was not found. Plug the board in, or see `heartwire ports` for its name."
    if _WINDOWS_DRIVER_FAILED.search(str(error)):
        return (
            f"The driver of serial port {path} failed (Windows error 31). Plug the board in afresh. If that does not "
            "help, install another version of its driver: some CH340 copies work only with an older one."
        )
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return f"Serial port {path} is busy. Close the program using it: another Heartwire, or a serial monitor."
    if code in (errno.EACCES, errno.EPERM):
        return f"No permission to open {path}. Run `sudo usermod -aG {_group(path)} $USER` and log in again."
    if code == errno.EISDIR or Path(path).is_file() or "Could not configure" in str(error):
        return f"{path} is not a serial port. See `heartwire ports`, or play a file with --replay."
    if not isinstance(error, OSError):
        return f"Serial port {path} cannot run at {baud} baud. Set --baud to the board's rate, such as 115200."
    return f"Cannot open serial port {path}: {os.strerror(code) if code else error}. Plug the board in afresh."


def _group(path: str) -> str:
    if sys.platform != "win32":
        with suppress(OSError, KeyError):
            if (group := Path(path).group()) not in ("root", "tty"):
                return group
    return "dialout"
