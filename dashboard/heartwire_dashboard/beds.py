"""One bus as the dashboard knows it. A thread keeps it current; pages and browsers read from it."""

import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from itertools import takewhile
from typing import Any, cast

from heartwire_acquisition.bus.address import Bus
from heartwire_acquisition.bus.client import Subscription, ask
from heartwire_acquisition.bus.messages import STREAM_TOPICS, Fields, Message, Status
from heartwire_acquisition.clock import now
from heartwire_dashboard.alarms import AlarmPanel
from heartwire_dashboard.lookback import Lookback
from heartwire_dashboard.protocols import PRESETS, protocol_of
from heartwire_dashboard.settings import DashboardSettings
from heartwire_pipeline.beats.final import apply_relabel
from heartwire_pipeline.findings import Beat, Relabel
from heartwire_pipeline.settings import PipelineSettings
from heartwire_pipeline.stages import TOPICS
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Event

_TRACE_S = 12
_BEATS = 20_000
_STALE_S = 3.0


class Bed:
    def __init__(self, bus: Bus, settings: PipelineSettings) -> None:
        self.bus, self.settings = bus, settings
        self.protocol: str | None = None  # the chosen one's name
        self.written_protocols: dict[str, tuple[str, ...]] = {}
        self.lookback = Lookback(self._moments)
        self.lock = threading.RLock()
        self.capture = ""
        self.alarms = AlarmPanel()
        self.trace: deque[Fields] = deque()  # the last `ecg` messages, for a browser that has just come
        self.on_trace: set[Callable[[Fields], None]] = set()
        self.quality: deque[tuple[float, str]] = deque(maxlen=200)
        self.marks_version = self.lists_version = 0  # these count changes, so that only news is sent to browsers
        self._beats: deque[Beat] = deque(maxlen=_BEATS)
        self._events: dict[int, Event] = {}
        self._heard: dict[str, tuple[float, Fields]] = {}
        self._recent: dict[str, deque[Fields]] = {}
        topics = [topic for topic in TOPICS.values() if topic not in STREAM_TOPICS]
        self._inbox = Subscription(bus, topics, unhurried=True)
        self._in_step = False

    def follow(self, stop: threading.Event) -> None:
        """Blocks, on a thread of its own: Windows' default event loop cannot poll ZeroMQ."""
        self._catch_up()
        while not stop.is_set():
            if (message := self._inbox.get(0.5)) is None:
                continue
            if message.topic == "status" and self._lost_track(message):
                self._catch_up()
            elif message["capture"] == self.capture:
                with self.lock:
                    self._hear(message)
        self._inbox.close()

    def beats(self, since: float = float("-inf")) -> list[Beat]:
        with self.lock:
            return list(takewhile(lambda beat: beat.time >= since, reversed(self._beats)))[::-1]

    def events(self) -> list[Event]:
        with self.lock:
            return sorted(self._events.values(), key=lambda event: event.time)

    def latest(self, topic: str, within_s: float = _STALE_S) -> Fields | None:
        """The last message of a topic, or None if it is stale."""
        heard_at, fields = self._heard.get(topic, (0.0, None))
        return fields if now() - heard_at < within_s else None

    def status(self, within_s: float = _STALE_S) -> Status | None:
        return cast(Status | None, self.latest("status", within_s))

    def recent(self, topic: str) -> list[Fields]:
        """The last messages of a topic of which the daemon keeps several."""
        with self.lock:
            return list(self._recent.get(topic, ()))

    @property
    def protocols(self) -> dict[str, tuple[str, ...]]:
        given = getattr(self.settings, "dashboard", DashboardSettings()).protocols
        return PRESETS | given | self.written_protocols

    def clock(self) -> tuple[float, float]:
        """The Unix time of sample 0, and how many seconds of the day pass in one of the sample clock."""
        status = self.latest("status", float("inf"))
        if not status:
            return 0.0, 1.0
        started, seconds = datetime.fromisoformat(status["started"]).timestamp(), status["samples"] / status["fs"]
        return started, (status["unix_time"] - started) / seconds if status.get("unix_time") and seconds > 2 else 1.0

    def time_of_day(self, time: float) -> datetime:
        started, pace = self.clock()
        return datetime.fromtimestamp(started + pace * time)

    def ask(self, command: str, /, **fields: Any) -> Fields:
        """Sends a command to the daemon, or through it to the pipeline. Raises `Refusal`."""
        return ask(self.bus, command, {"capture": self.capture or None, **fields})

    def keep_attended(self) -> None:
        """Has the daemon remember what was acknowledged or silenced. If it is away, that still holds here."""
        with self.lock:
            fields = {"capture": self.capture or None, "alarms": self.alarms.attended(now())}
        with suppress(Refusal):
            ask(self.bus, "attend", fields, timeout_s=1.0)

    def _moments(self) -> list[float]:
        alarms = [time for each in self.alarms.log() for time in (each["start"], each["onset"]) if time is not None]
        return [*alarms, *(event.time for event in self._events.values())]

    def _lost_track(self, status: Message) -> bool:
        return status["capture"] != self.capture or not self._in_step or self.status() is None

    def _catch_up(self) -> None:
        self._in_step = False
        with suppress(Refusal):
            state = ask(self.bus, "state", timeout_s=1.0)
            with self.lock:
                self._adopt(state)
            self._in_step = True

    def _adopt(self, state: Fields) -> None:
        status = state["status"]
        if status["capture"] != self.capture:
            self.capture, self._heard = status["capture"], {}
            self.alarms.start_again(same_subject=status["restarted"])
            self.trace.clear()
            self.lookback = Lookback(self._moments)
        self._beats = deque((Beat(*beat) for beat in state["beats"]), _BEATS)
        self._events = {event["id"]: Event(**event) for event in state["events"]}
        self.quality.clear()
        self.quality.extend((change["time"], change["quality"]) for change in state["quality"])
        for change in state["alarm_changes"]:
            self.alarms.change(change["kind"], change["active"], change["time"], change.get("onset"))
        kept = state.get("recent", {})
        self._recent = {topic: deque(kept[topic], TOPICS[topic].kept) for topic in kept if topic in TOPICS}
        for topic, fields in state["latest"].items():
            self._heard[topic] = (now() - state["ages_s"][topic], fields)
        self._hear(Message("status", status))
        self.protocol = self.protocol or protocol_of(self.protocols, self.events())
        self.alarms.restore(state.get("attended", []), now())
        self.marks_version += 1
        self.lists_version += 1

    def _hear(self, message: Message) -> None:
        topic, fields = message.topic, message.fields
        self._heard[topic] = (now(), fields)
        if topic in self._recent:
            self._recent[topic].append(fields)
        if topic == "ecg":
            self._keep_trace(fields)
        elif topic == "beat" and not (self._beats and fields["time"] <= self._beats[-1].time):
            after_break, paced = bool(fields.get("after_break")), bool(fields.get("paced"))
            self._beats.append(Beat(fields["time"], fields["label"], after_break, paced=paced))
        elif topic == "relabel":
            apply_relabel(self._beats, Relabel(fields["time"], fields["label"], paced=fields.get("paced")))
        elif topic == "quality":
            self.quality.append((fields["time"], fields["quality"]))
        elif topic == "event" and fields.get("deleted"):
            self._events.pop(fields["id"], None)
        elif topic == "event":
            self._events[fields["id"]] = Event(fields["id"], fields["time"], fields["label"])
        elif topic == "alarm":
            self.alarms.change(fields["kind"], fields["active"], fields["time"], fields.get("onset"))
        elif topic == "status" and set(fields["alarms"]) != self.alarms.active:
            self.alarms.agree_with(set(fields["alarms"]), fields["samples"] / fields["fs"])
            self.lists_version += 1
        self.marks_version += topic in ("beat", "relabel", "quality", "event")
        self.lists_version += topic in ("event", "alarm")

    def _keep_trace(self, fields: Fields) -> None:
        if self.trace and fields["first"] <= self.trace[-1]["first"]:
            self.trace.clear()  # a restarted pipeline draws the last seconds again
        self.trace.append(fields)
        self.lookback.add(fields)
        while fields["first"] - self.trace[0]["first"] > _TRACE_S * fields["fs"]:
            self.trace.popleft()
        for listener in self.on_trace:
            listener(fields)
