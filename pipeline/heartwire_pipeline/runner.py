"""Joins the live stages to the bus. Nothing else in the pipeline touches a socket."""

import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module

import zmq

from heartwire_acquisition.bus.address import Bus, Port
from heartwire_acquisition.bus.client import NoAnswer, Subscription, ask
from heartwire_acquisition.bus.hub import answered
from heartwire_acquisition.bus.messages import STATUS, STREAM_TOPICS, Fields, Message, item_of, layout_of, pack
from heartwire_pipeline.filters import python_lfilter, scipy_lfilter
from heartwire_pipeline.findings import Controls
from heartwire_pipeline.live import DAEMON_ALARMS, LiveStages, Published, no_signal
from heartwire_pipeline.settings import PipelineSettings
from heartwire_pipeline.stages import LIVE_SETTINGS
from heartwire_pipeline.trace import BEHIND_S, LiveTrace
from heartwire_records.plain import plain
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Gap, Item, from_index
from heartwire_records.section import merged

_DAEMON_GONE_S = 3.0
_LAST_WORD_S = 1.0
_WATCH_S = 10.0
_TRACE_S = 0.05
_MOST_AT_ONCE = 100  # messages, so that a flood leaves room for commands


class Runner:
    """Follows whichever capture the daemon is on. Samples that the bus did not bring are asked for."""

    def __init__(self, bus: Bus, settings: PipelineSettings) -> None:
        context: zmq.Context = zmq.Context.instance()
        self._bus, self._settings = bus, settings
        self._inbox = Subscription(bus, (*STREAM_TOPICS, STATUS))
        self._outbox = bus.connect(context, zmq.PUSH, Port.PUBLISH)
        self._commands = bus.connect(context, zmq.DEALER, Port.PIPELINE)
        self._changed: Fields = {}  # by the operator; the daemon keeps a copy, so that a restart loses no alarm limit
        self._address: Fields = {}
        self._published = Published()
        self._loaded = False
        self._trace: LiveTrace | None = None
        self._stages: LiveStages | None = None
        self._watched_until = self._tiled_until = 0.0  # by a monitor, and by a ward's tile
        self._ecg_wanted = True
        self._tick_at = 0.0
        self._expected = self._newest = 0
        self._heard_at = self._asked_at = float("-inf")

    def run(self, stop: threading.Event) -> None:
        # The trace flows while the stages' libraries load. They then start from the samples that the daemon has kept.
        with ThreadPoolExecutor(1, "loading") as pool:
            loading = pool.submit(import_module, "scipy.signal")
            while not (loading.done() or stop.is_set()):
                self._turn()
            loading.result()
        self._loaded, self._expected = True, 0
        if self._trace:
            self._trace.lfilter = scipy_lfilter
        if self._address:
            self._ask_for_history()
        while not stop.is_set():
            self._turn()
        # One signal may have stopped the daemon too, and then the last beats are still to be decided.
        deadline = time.monotonic() + _LAST_WORD_S
        while self._stages and not self._stages.ended and time.monotonic() < deadline:
            self._turn()
        self._outbox.close(linger=200)

    def _turn(self) -> None:
        if not self._address and time.monotonic() - self._asked_at > 0.5:
            self._join()
        # Waking costs more than reading, so blocks are left to gather while nothing depends on them.
        rest_ms = int(1000 * min(self._tick_at - time.monotonic(), self._trace_due_s()))
        sockets = [self._commands] if rest_ms > 0 else [self._commands, self._inbox.socket]
        ready = zmq.zmq_poll([(socket, zmq.POLLIN) for socket in sockets], rest_ms if rest_ms > 0 else 60)
        for message in self._inbox.waiting(_MOST_AT_ONCE):
            self._hear(message)
        if ready and ready[0][0] is self._commands:
            frames = self._commands.recv_multipart()
            self._commands.send_multipart([*frames[:-1], answered(self._obey, frames[-1])[0]])
        if self._trace and self._trace_due_s() < 0.001:
            self._trace.send()
        moment = time.monotonic()
        if self._stages and moment > self._tick_at - 0.001 and moment - self._heard_at < _DAEMON_GONE_S:
            self._stages.tick()
            self._tick_at = time.monotonic() + self._stages.rest_s()

    def _trace_due_s(self) -> float:
        """How long the trace can wait. While nobody wants it sooner, it is sent only when the stages run."""
        moment = time.monotonic()
        if not (self._trace and self._loaded) or moment < self._watched_until:
            return 0.0
        return self._trace.sent_at + _TRACE_S - moment if self._ecg_wanted or moment < self._tiled_until else math.inf

    def _hear(self, message: Message) -> None:
        self._heard_at = time.monotonic()
        if message["capture"] != self._address.get("capture"):
            self._join()
            if message["capture"] != self._address.get("capture"):
                return
        if message.topic != "status":
            self._take(message, may_ask=True)
            return
        self._ecg_wanted = message.fields.get("ecg_wanted", True)
        if message["samples"] > self._expected:
            self._newest = message["samples"]
            self._ask_for_history()
        daemon_alarms = set(DAEMON_ALARMS).intersection(message["alarms"])
        if self._stages is None and self._loaded:
            self._publish("vitals", no_signal(0.0) | {"alarms": sorted(daemon_alarms), "ended": message["ended"]})
        elif self._stages:
            self._stages.daemon_alarms = daemon_alarms
            if message["ended"]:
                self._stages.finish()
            elif message.fields.get("connected") is False:
                self._stages.unplugged()

    def _join(self) -> None:
        """Starts on the daemon's capture, from the oldest sample that it still holds."""
        self._asked_at = time.monotonic()
        try:
            state = ask(self._bus, "state", timeout_s=1.0)
        except NoAnswer:
            return
        status, latest = state["status"], state["latest"]
        if status["capture"] == self._address.get("capture"):
            return
        if self._stages:
            self._stages.finish()
        self._address = {"bed": status["bed"], "capture": status["capture"]}
        self._trace, self._stages, self._newest, self._heard_at = None, None, status["samples"], time.monotonic()
        self._expected = 0 if self._loaded else max(self._newest - round(BEHIND_S * status["fs"]), 0)
        self._published = Published(
            beats_until=state["beats"][-1][0] if state["beats"] else -1.0,
            until=latest["vitals"]["time"] if "vitals" in latest and latest["vitals"]["time"] else -1.0,
            alarms=set(state["alarms"]).difference(DAEMON_ALARMS),
            quality=state["quality"][-1]["quality"] if state["quality"] else "good",
        )
        try:
            self._change(latest.get("controls", {}).get("changed", {}))
        except Refusal:
            self._change({})
        if self._loaded or self._newest:  # asking lets a replay begin that waits for the stages
            self._ask_for_history()

    def _ask_for_history(self) -> None:
        with suppress(Refusal):
            more = True
            while more:
                answer = ask(self._bus, "history", {"first": self._expected, "capture": self._address["capture"]}, 1.0)
                for topic, fields in answer["messages"]:
                    self._take(Message(topic, fields), may_ask=False)
                more = answer["more"]

    def _take(self, message: Message, may_ask: bool) -> None:
        item = item_of(message)
        self._newest = max(self._newest, item.end)
        if item.first > self._expected and may_ask:
            self._ask_for_history()
        if item.end <= self._expected:
            return
        if self._stages is None and not isinstance(item, Gap):
            self._trace = self._trace or LiveTrace(layout_of(message), self._settings.filters, self._publish)
            if self._loaded:
                self._stages = LiveStages(self._trace, self._settings, self._publish, self._published)
            else:
                self._trace.lfilter = python_lfilter
        if item.first > self._expected:
            self._push(Gap(self._expected, item.first - self._expected, False, "the pipeline fell behind"))
        self._push(from_index(item, self._expected))
        self._expected = item.end

    def _push(self, item: Item) -> None:
        if self._trace:
            self._trace.push(item, self._newest)
        if self._stages:
            self._stages.push(item)

    def _obey(self, fields: Fields) -> Fields:
        command = fields.pop("command")
        fields.pop("capture", None)
        if command == "watch":
            if fields.get("tile"):
                self._tiled_until = time.monotonic() + _WATCH_S
            else:
                self._watched_until = time.monotonic() + _WATCH_S
            return {}
        if command in LIVE_SETTINGS:
            return self._change({command: fields})
        if self._stages is None:
            raise Refusal("There is no signal yet. Check the source.")
        self._stages.control(command, fields)
        return {}

    def _change(self, changes: Fields) -> Fields:
        if "mains" in changes.get("filters", {}):
            raise Refusal(
                "The mains frequency is fixed for a run, since the average uses it. Start again with --mains."
            )
        self._settings = self._settings.changed(changes)
        self._changed = merged(self._changed, changes)
        if self._trace:
            self._trace.change(self._settings.filters)
        if self._stages:
            self._stages.change(self._settings)
        controls = {name: getattr(self._settings, name).model_dump(mode="json") for name in LIVE_SETTINGS}
        self._publish("controls", plain(Controls(**controls, changed=self._changed)))
        return controls

    def _publish(self, topic: str, fields: Fields) -> None:
        if topic == "vitals":
            fields["messages_dropped"] = self._inbox.dropped
        # With the daemon away the queue fills, and what does not fit is dropped.
        with suppress(zmq.Again):
            self._outbox.send(topic.encode(), zmq.SNDMORE | zmq.NOBLOCK)
            self._outbox.send(pack(fields | self._address))
