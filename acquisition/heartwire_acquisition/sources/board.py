"""A board on a serial port."""

import time
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING

from heartwire_acquisition import clock
from heartwire_acquisition.link import devices as serial_ports
from heartwire_acquisition.link.listener import Listener
from heartwire_acquisition.link.other_readers import OtherReaders
from heartwire_acquisition.link.port import Port
from heartwire_acquisition.link.settings import BoardSettings
from heartwire_acquisition.sources.source import Device, Health
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Block, Event, Gap, Layout, joined
from heartwire_records.series import Origin

if TYPE_CHECKING:
    from heartwire_acquisition.daemon.job import Job

Settings = BoardSettings

_MUTE_S = 5.0  # an Arduino restarts when its port is opened, and takes about two seconds over it


def open_source(job: "Job") -> "BoardSource":
    return BoardSource(job.board)


def devices() -> list[Device]:
    return [Device("board", port.path, port.description, bool(port.maker)) for port in serial_ports.devices()]


class BoardSource:
    """Another thread may ask for `health`, `position` and `moment` while one reads."""

    origin: Origin = "board"

    def __init__(self, settings: BoardSettings, now: Callable[[], float] = clock.now) -> None:
        self._listener = Listener(settings)
        self._port = Port(settings.port, self._listener.baud)
        self.name = self._port.path
        self.layout = self._listener.layout
        self._now = now
        self._others = OtherReaders(self.name, now())
        self._asks = settings.protocol in ("bitalino", "chords")
        self._placed: deque[tuple[Layout, Block | Gap]] = deque()
        self._heard_at = now()
        self._absence: str | None = None  # why the port cannot be opened again

    def read(self, timeout_s: float) -> list[Block | Gap | Event]:
        if self._port.connected:
            self._listen(0 if self._placed else timeout_s)
        elif not self._placed:
            self._reconnect(timeout_s)
        return self._taken()

    def position(self, moment: float) -> float:
        return self._listener.clock.position(moment)

    def moment(self, position: float) -> float:
        moment = self._listener.clock.moment(position)
        return self._now() if moment is None else moment

    def health(self) -> Health:
        connected = self._port.connected
        problem = self._listener.problem if connected else self._absence
        if connected and not self._asks and self._now() - self._heard_at > _MUTE_S:
            problem = (
                f"Nothing arrives on {self.name}. Check that this is the board's port and that it has firmware. "
                "A BITalino needs --protocol bitalino, and a Chords board --protocol chords."
            )
        problem = (self._others.problem if connected else None) or problem
        return Health(connected, problem, self._listener.clock.fs_measured)

    def close(self) -> list[Block | Gap | Event]:
        if self._port.connected:
            self._listen(0)
        self._placed += self._listener.interrupt("closed")
        self._port.write(self._listener.outgoing())
        self._port.close()
        return self._taken()

    def _listen(self, timeout_s: float) -> None:
        data = self._port.read(timeout_s)
        now = self._now()
        if self._others.suspected:
            self._listener.distrust_pace()
        placed = self._listener.push(data, now)
        self._placed += placed
        self._others.note(self.name, placed, self._port.snatched, now)
        if data:
            self._heard_at = now
        if not self._port.connected:
            self._placed += self._listener.interrupt("disconnected")
        self._port.write(self._listener.outgoing())
        self._port.set_baud(self._listener.baud)

    def _reconnect(self, timeout_s: float) -> None:
        try:
            self._port.reopen()
        except Refusal as refusal:
            self._absence = str(refusal)
            time.sleep(timeout_s)
        else:
            self.name, self._heard_at, self._absence = self._port.path, self._now(), None

    def _taken(self) -> list[Block | Gap | Event]:
        """What is ready, as far as the next change of layout."""
        items: list[Block | Gap | Event] = []
        if self._placed:
            self.layout = self._placed[0][0]
        while self._placed and self._placed[0][0] == self.layout:
            item = self._placed.popleft()[1]
            if items and isinstance(item, Block) and isinstance(items[-1], Block):
                items[-1] = joined([items[-1], item])
            else:
                items.append(item)
        return items
