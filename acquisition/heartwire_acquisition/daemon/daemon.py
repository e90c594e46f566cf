"""The daemon's state, and the one path by which samples and events reach the recorder and then the bus."""

import logging
import threading
import time
from collections.abc import Sequence
from datetime import UTC, datetime

from heartwire_acquisition.bus.hub import Hub
from heartwire_acquisition.bus.messages import Fields, Message, Status, item_message
from heartwire_acquisition.clock import now
from heartwire_acquisition.daemon.capture import Capture
from heartwire_acquisition.daemon.choosing import DeviceFinder
from heartwire_acquisition.daemon.job import Job, new_recording
from heartwire_acquisition.sources.source import Source
from heartwire_acquisition.sources.table import NO_SOURCE
from heartwire_records.plain import plain
from heartwire_records.recording.recorder import Recorder
from heartwire_records.recording.writer import Anchor, Deleted, StoredAverage, dated_path
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Block, Event, Gap, Interval, Item, presses, shifted

_ANCHOR_S = 10.0
_AVERAGE_IDENTITY = ("beats_accepted", "noise_uv", "fqrs_ms", "rms40_uv")  # an average is stored again if these change

log = logging.getLogger(__name__)


class Daemon:
    """The capture thread and the bus thread both call it, and each holds `lock` while it does."""

    def __init__(self, job: Job, source: Source, hub: Hub) -> None:
        self.job, self.source = job, source
        self.lock = threading.RLock()
        self.capture = Capture(source.layout, 0, hub.topics.values())
        self.subject = job.subject
        self.recorder: Recorder | None = None
        self.recording_failure: str | None = None  # of a recording that could not be opened
        self.closed: list[Recorder] = []  # the last, and any that are still writing or have lost samples
        self.wanted: Job | None = None  # another source, which the capture thread is to open
        self.finder = DeviceFinder()
        self.pipeline_joined = threading.Event()
        self.ended = False
        self._hub = hub
        self._button_held = False
        self._last_samples_at: float | None = None
        self._anchored_at = 0.0
        self._stored_average: Fields | None = None

    def ingest(self, items: Sequence[Item | Event]) -> None:
        if not items:
            return
        layout, recorder = self.source.layout, self.recorder
        if layout != self.capture.layout or (recorder and not recorder.begun and not recorder.takes(layout)):
            self._change_layout()
        fs = self.capture.layout.fs
        replayed = {round(item.time * fs) for item in items if isinstance(item, Event)}
        for item in items:
            if isinstance(item, Event):
                self.put_event(self.capture.new_event(max(item.time - self.capture.offset / fs, 0.0), item.label))
            elif isinstance(item, Gap):
                self._keep(item)
            elif item.end > item.first:
                self._ingest_signal(item, replayed)

    def put_event(self, event: Event) -> Event:
        self.capture.events[event.id] = event
        if self.recorder:
            self.recorder.add(event)
        self._publish("event", plain(event) | {"deleted": False})
        return event

    def delete_event(self, event: Event) -> Fields:
        del self.capture.events[event.id]
        if self.recorder:
            self.recorder.add(Deleted(event.id))
        fields: Fields = plain(event) | {"deleted": True}
        self._publish("event", fields)
        return fields

    def identify(self, subject: str | None) -> None:
        self.subject = subject
        if self.recorder:
            self.recorder.identify(subject)

    def note(self, message: Message) -> None:
        """Sees each of the pipeline's messages."""
        if message["capture"] == self.capture.id:
            self.capture.note(message)
            if message.topic == "saecg" and message.fields.get("state") == "finished":
                self._store_average()

    def start_recording(self, recorder: Recorder) -> None:
        """Takes in the lead-in from history. With no samples yet, the recording begins with the first."""
        self.recorder, self.recording_failure, self._stored_average = recorder, None, None
        self.subject = recorder.subject or self.subject  # a resumed recording knows whose it is
        if self.subject != recorder.subject:
            recorder.identify(self.subject)
        first = self.capture.end - round(self.job.recording.lead_in_s * self.capture.layout.fs)
        for item in self.capture.since(first):
            self._record(item)
        log.info("Recording to %s", recorder.path)

    def stop_recording(self) -> None:
        self.recording_failure = None
        if self.recorder:
            self._store_average()
            self.recorder.add(self._anchor(self.capture.end - 1))
            self.recorder.close(wait_s=0)
            self.closed = [*(recorder for recorder in self.closed if recorder.writing or recorder.loss), self.recorder]
            self.recorder = None

    def change_source(self, job: Job, source: Source) -> None:
        self.job, self.source, self._last_samples_at, self._button_held = job, source, None, False
        self.new_capture(offset=0)

    def new_capture(self, offset: int | None = None) -> None:
        """Starts the sample clock again, with nothing kept of the last subject."""
        self.stop_recording()
        for kind in sorted(self.capture.alarms):
            self._set_alarm(kind, False)
        controls = self.capture.latest.get("controls")
        offset = self.capture.offset + self.capture.end if offset is None else offset
        self.capture = Capture(self.source.layout, offset, self._hub.topics.values())
        if controls:
            self.capture.note(Message("controls", controls | {"capture": self.capture.id}))

    def watch(self) -> bool:
        """Raises and clears the daemon's own alarms, and says whether either changed."""
        health = self.source.health()
        silent = self._last_samples_at is not None and now() - self._last_samples_at > self.capture.layout.signal_lost_s
        # Once up, the alarm stays until samples come: a port that opens again is not yet a signal.
        lost = silent or not (health.connected or health.connecting) or "signal_lost" in self.capture.alarms
        failed = bool(self.recording_failure or (self.recorder and self.recorder.failure))
        self._note_problems(None if self.ended else health.problem, silent and not health.ended and not self.ended)
        changed = self._set_alarm("signal_lost", lost and not health.ended and not self.ended)
        return self._set_alarm("recording_failed", failed) or changed

    def status(self) -> Status:
        capture, recorder, health = self.capture, self.recorder, self.source.health()
        last = recorder or (self.closed[-1] if self.closed else None)
        problem = self.recording_failure or (last and (last.failure or last.warning))
        return {
            "bed": self.job.bus.bed,
            "capture": capture.id,
            "subject": self.subject,
            "source": self.source.name,
            "live": self.source.origin == "board",
            "origin": self.source.origin,
            "started": capture.started.isoformat(timespec="milliseconds"),
            "connected": health.connected and not self.ended,
            "ended": health.ended or self.ended,
            "restarted": self.job.restarted and not capture.offset,
            "problem": health.problem,
            "fs": capture.layout.fs,
            "fs_measured": plain(health.fs_measured),
            "leads": list(capture.layout.leads),
            "samples": int(capture.end),
            "samples_lost": int(capture.samples_lost),
            "recording": recorder.path.name if recorder else None,
            "recording_path": str(recorder.path) if recorder else None,
            "recording_s": recorder.length / recorder.layout.fs if recorder else None,
            "recording_problem": problem or None,
            "alarms": sorted(capture.alarms),
            "messages_dropped": self._hub.dropped,
            "ecg_wanted": self._hub.ecg_wanted(),
            "battery_pct": health.battery_pct,
            "unix_time": self._anchor(capture.end).unix_time if capture.end else None,
            "choice": self._choice(),
            "saved_path": str(last.path.absolute()) if last and not recorder and not last.writing else None,
        }

    def _choice(self) -> dict[str, str | None] | None:
        job = self.wanted or self.job
        chosen = {"source": job.source, "target": job.target, "port": job.board.port, "protocol": job.board.protocol}
        return None if job.source == NO_SOURCE else chosen

    def publish_status(self) -> Status:
        status = self.status()
        self._hub.publish("status", status)
        return status

    def _note_problems(self, problem: str | None, silent: bool) -> None:
        recorder = self.recorder
        messages = {
            "source": problem or ("No signal arrived." if silent else None),
            "disk": (recorder.failure or recorder.warning) if recorder else None,
        }
        for changed in self.capture.note_problems(messages):
            if recorder:
                recorder.add(changed)

    def _ingest_signal(self, item: Block | Interval, replayed: set[int]) -> None:
        capture = self.capture
        is_first = capture.end == capture.samples_lost
        if is_first:
            capture.started = datetime.fromtimestamp(self._anchor(0).unix_time, UTC)
        self._last_samples_at = now()
        self._set_alarm("signal_lost", False)
        self._keep(item, announce=is_first)
        button = item.button if isinstance(item, Block) else None
        for index in [] if button is None else (item.first + presses(button, self._button_held)).tolist():
            # A replayed file lists its presses among its events, with their names.
            if index not in replayed:
                self.put_event(capture.new_event((index - capture.offset) / capture.layout.fs, "button"))
        self._button_held = button is not None and bool(button[-1])

    def _keep(self, item: Item, announce: bool = False) -> None:
        item = shifted(item, -self.capture.offset)
        self._record(item)
        self.capture.add(item)
        if announce:
            self.publish_status()
        message = item_message(item, self.capture.layout_fields)
        self._publish(message.topic, message.fields)

    def _record(self, item: Item) -> None:
        recorder = self.recorder
        if recorder is None:
            return
        if isinstance(item, Gap):
            self._anchored_at = 0.0
        elif not recorder.begun:
            recorder.begin(self.capture.layout, self.capture.id, self._anchor(item.first))
            self._anchored_at = now()
            for event in self.capture.events.values():
                recorder.add(event)
            for problem in self.capture.problems:
                recorder.add(problem)
        elif now() - self._anchored_at > _ANCHOR_S:
            recorder.add(self._anchor(item.end - 1))
            self._anchored_at = now()
        recorder.add(item)

    def _anchor(self, sample: int) -> Anchor:
        return Anchor(sample, time.time() - (now() - self.source.moment(sample + self.capture.offset)))

    def _change_layout(self) -> None:
        """A board has said what it sends. A recording holds one layout, so another layout goes in another file."""
        layout, recorder = self.source.layout, self.recorder
        if self.capture.end:
            self.new_capture()
        else:
            self.capture.layout, self.capture.layout_fields = layout, plain(layout)
        if recorder and not (self.recorder and recorder.takes(layout)):
            self.stop_recording()
            try:
                path = dated_path(recorder.path.parent, self.subject)
                self.start_recording(new_recording(self.job, self.source, path))
            except Refusal as refusal:
                self.recording_failure = str(refusal)

    def _store_average(self) -> None:
        average, stored = self.capture.latest.get("saecg"), self._stored_average or {}
        same = average and all(average.get(key) == stored.get(key) for key in _AVERAGE_IDENTITY)
        if self.recorder and average and average["beats_accepted"] and not same:
            self.recorder.add(StoredAverage(average))
            self._stored_average = average

    def _set_alarm(self, kind: str, active: bool) -> bool:
        if active == (kind in self.capture.alarms):
            return False
        fields = {**self._address(), "kind": kind, "active": active, "time": self.capture.time}
        self.capture.note(Message("alarm", fields))
        self._hub.publish("alarm", fields)
        return True

    def _address(self) -> Fields:
        return {"bed": self.job.bus.bed, "capture": self.capture.id}

    def _publish(self, topic: str, fields: Fields) -> None:
        self._hub.publish(topic, {**self._address(), **fields})
