"""Markers from Lab Streaming Layer, as events beside any source."""

import logging
import threading
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from heartwire_acquisition.clock import now
from heartwire_acquisition.sources.lsl_inlet import OURS, Inlet, library
from heartwire_acquisition.sources.source import Health, Source
from heartwire_records.samples import MAX_LABEL_LENGTH, Event, Item

_LOOK_EVERY_S = 0.1
_HOLD_S = 3.0  # for a marker's sample to arrive, since only then is its place certain

log = logging.getLogger(__name__)


class WithMarkers:
    """A source, and an event for each marker on every stream of type Markers, whenever that stream appears."""

    def __init__(self, source: Source) -> None:
        self.name, self.origin, self.layout = source.name, source.origin, source.layout
        self._source = source
        self._end = 0
        self._markers: deque[tuple[float, float, str]] = deque()  # its moment, when it arrived, and its label
        self._followed: set[str] = set()
        self._stopping = threading.Event()
        self._threads = [threading.Thread(target=self._look, name="markers", daemon=True)]
        self._threads[0].start()

    def read(self, timeout_s: float) -> list[Item | Event]:
        return self._with_events(self._source.read(timeout_s), _HOLD_S)

    def position(self, moment: float) -> float:
        return self._source.position(moment)

    def moment(self, position: float) -> float:
        return self._source.moment(position)

    def health(self) -> Health:
        return self._source.health()

    def close(self) -> list[Item | Event]:
        self._stopping.set()
        held_back = self._source.close()
        for thread in self._threads:
            thread.join(1.0)
        return self._with_events(held_back, 0.0)

    def _with_events(self, items: Sequence[Item | Event], hold_s: float) -> list[Item | Event]:
        self.name, self.layout = self._source.name, self._source.layout
        self._end = max((item.end for item in items if not isinstance(item, Event)), default=self._end)
        events = []
        for _ in range(len(self._markers)):
            moment, arrived, label = marker = self._markers.popleft()
            sample = round(self.position(moment)) if self._end else -1
            if not 0 <= sample < self._end and now() - arrived < hold_s:
                self._markers.append(marker)
            elif sample < 0:
                log.warning("The marker %r came before the first sample, and is left out.", label)
            else:
                events.append(Event(0, sample / self.layout.fs, label))
        return [*items, *events]

    def _look(self) -> None:
        resolver = library().ContinuousResolver(pred="type='Markers' or type='markers'")
        while not self._stopping.wait(_LOOK_EVERY_S):
            for stream in resolver.results():
                # Numbers at a steady rate are a trigger channel, not a list of moments.
                listed = stream.channel_format() == library().cf_string or not stream.nominal_srate()
                if listed and stream.uid() not in self._followed and not stream.source_id().startswith(OURS):
                    self._followed.add(stream.uid())
                    thread = threading.Thread(target=self._follow, args=(stream,), name="markers", daemon=True)
                    thread.start()
                    self._threads = [thread, *(other for other in self._threads if other.is_alive())]

    def _follow(self, stream: Any) -> None:
        with suppress(RuntimeError):  # liblsl's errors: the sender has gone
            inlet = Inlet(stream)
            log.info("Taking markers from '%s'.", stream.name())
            while not self._stopping.is_set():
                values, moments = inlet.pull(_LOOK_EVERY_S)
                for row, moment in zip(values, moments, strict=True):
                    if label := " ".join(filter(None, map(_text, row)))[:MAX_LABEL_LENGTH]:
                        self._markers.append((float(moment), now(), label))
        self._stopping.wait(1.0)
        self._followed.discard(stream.uid())


def _text(value: Any) -> str:
    if not isinstance(value, bytes):
        return str(value).removesuffix(".0")
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("cp1252", errors="replace")
