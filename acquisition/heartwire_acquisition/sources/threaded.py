"""A device that is read in a thread of its own, since finding it and connecting to it take seconds."""

import logging
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable
from typing import TypeVar

from heartwire_acquisition.clock import now
from heartwire_acquisition.link.board_clock import BoardClock
from heartwire_acquisition.sources.source import Health
from heartwire_records.recording.clock import OFF_RATE, RATE_TOLERANCE
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Item, Layout, coalesced, shifted
from heartwire_records.series import Origin

_RETRY_S = 1.0
_CLOSE_S = 4.0

log = logging.getLogger(__name__)


class Track:
    """The samples or intervals of one layout, which a subclass gives their places on the sample clock."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.clock = BoardClock(layout.fs)
        self.end = 0
        self.broken = False  # the link has dropped since the last item

    @property
    def fs_measured(self) -> float | None:
        return self.clock.fs_measured

    def rate_problem(self, name: str, thinned: int) -> str | None:
        fs, measured = self.layout.fs, self.fs_measured
        if not measured or abs(measured / fs - 1) <= RATE_TOLERANCE:
            return None
        return (
            f"{name} sends {measured * thinned:.1f} samples a second, {OFF_RATE} of {fs * thinned:g} Hz, so times and "
            f"heart rates are wrong by {abs(measured / fs - 1):.0%}. Start again with --fs {measured * thinned:.1f}."
        )

    def flush(self) -> list[Item]:
        """Whatever was held back."""
        return []


AnyTrack = TypeVar("AnyTrack", bound=Track)


class ThreadedSource(ABC):
    """Calls `follow` again whenever it ends, and shows why it ended."""

    origin: Origin = "board"
    by_radio = True  # so its samples are timed as they arrive, late by a delay that nothing tells

    def __init__(self, name: str, guess: Layout) -> None:
        self.name, self.layout = name, guess
        self.stopping = threading.Event()
        self.connected = False
        self.problem: str | None = None
        self.battery_pct: int | None = None
        self.thinned = 1  # how many of the device's samples make one
        self._track = Track(guess)
        self._first = 0  # the source's index of the track's sample 0
        self._ready: deque[tuple[Layout, Item]] = deque()
        self._arrived = threading.Event()
        self._thread = threading.Thread(target=self._keep_trying, name="device", daemon=True)

    @abstractmethod
    def follow(self) -> None:
        """Connects, and calls `deliver` until `stopping` is set. Raises `Refusal` to say what went wrong."""

    def resume(self, fresh: AnyTrack) -> AnyTrack:
        """The track so far, if the device has come back as it was, and otherwise `fresh`."""
        if isinstance(self._track, type(fresh)) and self._track.layout == fresh.layout:
            return self._track
        self._first, self._track = self._first + self._track.end, fresh
        return fresh

    def deliver(self, items: Iterable[Item]) -> None:
        for item in items:
            self._ready.append((self._track.layout, shifted(item, self._first)))
            self._arrived.set()

    def read(self, timeout_s: float) -> list[Item]:
        if self._thread.ident is None:
            self._thread.start()
        if not self._ready:
            self._arrived.wait(timeout_s)
        self._arrived.clear()
        return self._taken()

    def position(self, moment: float) -> float:
        return self._first + self._track.clock.position(moment)

    def moment(self, position: float) -> float:
        moment = self._track.clock.moment(position - self._first)
        return now() if moment is None else moment

    def health(self) -> Health:
        connected, problem = self.connected, self.problem or self._track.rate_problem(self.name, self.thinned)
        connecting = not (connected or problem)
        return Health(connected, problem, self._track.fs_measured, battery_pct=self.battery_pct, connecting=connecting)

    def close(self) -> list[Item]:
        self.stopping.set()
        if self._thread.ident is not None:
            self._thread.join(_CLOSE_S)
        return self._taken()

    def _keep_trying(self) -> None:
        while not self.stopping.is_set():
            try:
                self.follow()
            except Refusal as refusal:
                self.problem = str(refusal)
            except Exception as error:  # each system's driver has errors of its own, and none may end a recording
                log.debug("%s failed", self.name, exc_info=True)
                self.problem = f"{self.name} failed: {str(error).rstrip('.') or type(error).__name__}. Trying again."
            self.connected = False
            self.deliver(self._track.flush())
            self._track.broken = True
            self.stopping.wait(_RETRY_S)

    def _taken(self) -> list[Item]:
        """What is ready, as far as the next change of layout."""
        items = []
        if self._ready:
            self.layout = self._ready[0][0]
        while self._ready and self._ready[0][0] == self.layout:
            items.append(self._ready.popleft()[1])
        return list(coalesced(items))
