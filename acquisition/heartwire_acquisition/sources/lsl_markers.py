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
_SAME_S = 0.002
_HOLD_S = 3.0  # for a marker's sample to arrive, since only then is its place certain

log = logging.getLogger(__name__)


class WithMarkers:
    """A source, and an event for each marker on every stream of type Markers, whenever that stream appears."""

    def __init__(self, source: Source) -> None:
        self.name, self.origin, self.layout = source.name, source.origin, source.layout
        self._source = source
        if getattr(source, "by_radio", False):
            log.warning("Markers will lie early on this ECG by the delay of its link, which Heartwire cannot measure.")
        self._end = 0
        self._markers: deque[tuple[float, float, str]] = deque()  # its moment, when it arrived, and its label
        self._followed: set[str] = set()
        self._present: set[str] = set()
        self._recent: deque[tuple[Any, str, float]] = deque(maxlen=100)  # a stream, a label and its moment
        self._taking = threading.Lock()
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
            streams = resolver.results()
            self._present = {stream.uid() for stream in streams}
            for stream in streams:
                # Numbers at a steady rate are a trigger channel, not a list of moments.
                listed = stream.channel_format() == library().cf_string or not stream.nominal_srate()
                if listed and stream.uid() not in self._followed and not stream.source_id().startswith(OURS):
                    self._followed.add(stream.uid())
                    thread = threading.Thread(target=self._follow, args=(stream,), name="markers", daemon=True)
                    thread.start()
                    self._threads = [thread, *(other for other in self._threads if other.is_alive())]

    def _follow(self, stream: Any) -> None:
        with suppress(RuntimeError):  # liblsl's errors: the sender has gone
            # An experiment ends as soon as it has sent its last markers, and only a recovering inlet keeps those.
            inlet = Inlet(stream, recover=True)
            log.info("Taking markers from '%s'.", stream.name())
            while not self._stopping.is_set():
                values, moments = inlet.pull(_LOOK_EVERY_S, most=1)
                if len(moments):
                    self._take(stream, " ".join(filter(None, map(_text, values[0]))), float(moments[0]))
                elif stream.uid() not in self._present:
                    break
        self._stopping.wait(1.0)
        self._followed.discard(stream.uid())

    def _take(self, stream: Any, label: str, moment: float) -> None:
        """For some seconds after its sender restarts, a stream comes through both its old inlet and its new one."""
        with self._taking:
            twice = any(
                by is not stream and text == label and abs(moment - at) < _SAME_S for by, text, at in self._recent
            )
            if label and not twice:
                self._recent.append((stream, label, moment))
                self._markers.append((moment, now(), label[:MAX_LABEL_LENGTH]))


def _text(value: Any) -> str:
    if not isinstance(value, bytes):
        return str(value).removesuffix(".0")
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("cp1252", errors="replace")
