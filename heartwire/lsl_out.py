"""Publishes a running system on Lab Streaming Layer: its ECG, intervals and events, each at the time of its sample."""

import logging
import platform
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from heartwire_acquisition.bus.address import Bus
from heartwire_acquisition.bus.client import Subscription
from heartwire_acquisition.bus.messages import Message, layout_of
from heartwire_acquisition.clock import now
from heartwire_acquisition.daemon.job import Job
from heartwire_acquisition.sources.lsl_inlet import OURS, library, lsl_to_now_s
from heartwire_pipeline.stages import TOPICS
from heartwire_records.samples import Layout

_SLEW = 0.02  # of a block's length: how fast the stamps follow a new reading of the clock
_JUMP_S = 0.25  # further off than this, they follow at once
_REMEMBERED = 2000  # blocks, for the beats and events that come after their samples

log = logging.getLogger(__name__)


@contextmanager
def published(jobs: Sequence[Job]) -> Iterator[None]:
    """The outlets outlive the daemon and the pipeline, so that a recorder keeps them through a restart."""
    if jobs:
        library()
        log.warning("Publishing on Lab Streaming Layer. Anyone on this network can read the ECG.")
    stop = threading.Event()
    beds = [(Bus.at(job.bus.address, job.bus.keys), Outlets(job)) for job in jobs]
    threads = [threading.Thread(target=_relay, args=(*bed, stop), name="outlets", daemon=True) for bed in beds]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join()


def _relay(bus: Bus, outlets: "Outlets", stop: threading.Event) -> None:
    with Subscription(bus, [TOPICS[name] for name in ("status", "raw", "beat", "event")]) as inbox:
        while (message := inbox.get(0.1)) or not stop.is_set():
            if message:
                outlets.hear(message)


class Outlets:
    def __init__(self, job: Job) -> None:
        self._bed, self._speed = job.bus.bed, job.speed
        # liblsl rejoins a stream by its source id, so no other bed, here or on another computer, may have the same.
        self._id = f"{platform.node()}/{job.bus.address}"
        self._intervals = self._outlet("RR", 0, "float32", [("RR", "milliseconds")])
        self._events = self._outlet("Markers", 0, "string", [("Event", "")])
        self._ecg: Any = None
        self._layout: Layout | None = None
        self._early: deque[Message] = deque(maxlen=_REMEMBERED)  # those that came before their capture's clock
        self._begin(None)

    def _begin(self, capture: str | None) -> None:
        self._capture = capture
        self._line = 0.0, 0.0, 1.0  # a time on the sample clock, its stamp, and how long a second of it lasts
        self._stamped: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED)  # times, and the stamps they were given
        self._last_beat: float | None = None
        self._labels: dict[int, str] = {}

    def hear(self, message: Message) -> None:
        if message.topic == "status":
            self._set_clock(message)
        elif message["capture"] != self._capture:
            self._early.append(message)
        elif message.topic == "raw":
            self._send_samples(message)
        elif message.topic == "beat":
            if self._last_beat is not None and not message.fields.get("after_break"):
                self._intervals.push_sample([1000 * (message["time"] - self._last_beat)], self._stamp(message["time"]))
            self._last_beat = message["time"]
        elif self._labels.get(message["id"]) != message["label"]:
            self._labels[message["id"]] = message["label"]
            self._events.push_sample([message["label"] or "mark"], self._stamp(message["time"]))

    def _set_clock(self, status: Message) -> None:
        if status.fields.get("unix_time") is None:
            return
        if status["capture"] != self._capture:
            self._begin(status["capture"])
        stamp = status["unix_time"] - time.time() + now() - lsl_to_now_s()
        second_s = status["fs"] / (status["fs_measured"] or status["fs"]) / self._speed
        self._line = status["samples"] / status["fs"], stamp, second_s
        early = [message for message in self._early if message["capture"] == self._capture]
        self._early.clear()
        for message in early:
            self.hear(message)

    def _send_samples(self, raw: Message) -> None:
        layout, mv = layout_of(raw), raw.mv
        if layout != self._layout:
            units = ["millivolts" if gain else "counts" for gain in layout.counts_per_mv]
            self._layout = layout
            self._ecg = self._outlet("ECG", layout.fs, "float32", list(zip(layout.leads, units, strict=True)))
        times = (raw["first"] + np.arange(len(mv))) / layout.fs
        stamps = self._on_line(times)
        if self._stamped:
            last_time, last_stamp = self._stamped[-1]
            if abs(off_s := last_stamp - self._on_line(last_time)) < _JUMP_S:
                stamps += np.sign(off_s) * np.maximum(abs(off_s) - _SLEW * self._line[2] * (times - last_time), 0)
        self._stamped.append((times[-1], stamps[-1]))
        self._ecg.push_chunk(mv, stamps.tolist())

    def _on_line(self, time_s: Any) -> Any:
        return self._line[1] + (time_s - self._line[0]) * self._line[2]

    def _stamp(self, time_s: float) -> float:
        """The stamp that its sample had, or is about to have."""
        if not self._stamped:
            return float(self._on_line(time_s))
        times, stamps = np.array(self._stamped).T
        beyond_s = time_s - np.clip(time_s, times[0], times[-1])
        return float(np.interp(time_s, times, stamps) + beyond_s * self._line[2])

    def _outlet(self, kind: str, fs: float, values: str, channels: list[tuple[str, str]]) -> Any:
        source_id = f"{OURS}{self._id}/{kind}"
        info = library().StreamInfo(f"Heartwire {self._bed} {kind}", kind, len(channels), fs, values, source_id)
        listed = info.desc().append_child("channels")
        for label, unit in channels:
            channel = listed.append_child("channel")
            for key, value in ("label", label), ("unit", unit), ("type", kind):
                channel.append_child_value(key, value)
        return library().StreamOutlet(info)
