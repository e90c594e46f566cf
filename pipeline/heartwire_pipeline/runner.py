"""Joins the live stages to the bus. Nothing else in the pipeline touches a socket."""

import threading
import time
from contextlib import suppress

import zmq

from heartwire_acquisition.bus.address import Bus, Port
from heartwire_acquisition.bus.client import NoAnswer, Subscription, ask
from heartwire_acquisition.bus.hub import answered
from heartwire_acquisition.bus.messages import (
    STATUS,
    STREAM_TOPICS,
    Fields,
    Malformed,
    Message,
    decode,
    item_of,
    layout_of,
    pack,
)
from heartwire_pipeline.findings import Controls
from heartwire_pipeline.live import DAEMON_ALARMS, LiveStages, Published, no_signal
from heartwire_pipeline.settings import PipelineSettings
from heartwire_pipeline.stages import LIVE_SETTINGS
from heartwire_records.plain import plain
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Gap, from_index
from heartwire_records.section import merged

_DAEMON_GONE_S = 3.0
_LAST_WORD_S = 1.0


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
        self._stages: LiveStages | None = None
        self._expected = self._newest = 0
        self._heard_at = self._asked_at = float("-inf")

    def run(self, stop: threading.Event) -> None:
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
        for socket, _ in zmq.zmq_poll([(self._inbox.socket, zmq.POLLIN), (self._commands, zmq.POLLIN)], 60):
            frames = socket.recv_multipart()
            if socket is self._commands:
                self._commands.send_multipart([*frames[:-1], answered(self._obey, frames[-1])[0]])
                continue
            try:
                self._hear(decode(frames, self._inbox.topics))
            except Malformed:
                self._inbox.dropped += 1
        if self._stages and time.monotonic() - self._heard_at < _DAEMON_GONE_S:
            self._stages.tick()

    def _hear(self, message: Message) -> None:
        self._heard_at = time.monotonic()
        if message["capture"] != self._address.get("capture"):
            self._join()
            if message["capture"] != self._address.get("capture"):
                return
        if message.topic != "status":
            self._take(message, may_ask=True)
            return
        if message["samples"] > self._expected:
            self._newest = message["samples"]
            self._ask_for_history()
        daemon_alarms = set(DAEMON_ALARMS).intersection(message["alarms"])
        if self._stages is None:
            self._publish("vitals", no_signal(0.0) | {"alarms": sorted(daemon_alarms), "ended": message["ended"]})
        else:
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
        self._stages, self._expected, self._newest, self._heard_at = None, 0, status["samples"], time.monotonic()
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
            self._stages = LiveStages(layout_of(message), self._settings, self._publish, self._published)
        if self._stages:
            if item.first > self._expected:
                missed = Gap(self._expected, item.first - self._expected, False, "the pipeline fell behind")
                self._stages.push(missed, self._newest)
            self._stages.push(from_index(item, self._expected), self._newest)
        self._expected = item.end

    def _obey(self, fields: Fields) -> Fields:
        command = fields.pop("command")
        fields.pop("capture", None)
        if command == "watch":
            if self._stages:
                self._stages.watch()
            return {}
        if command in LIVE_SETTINGS:
            return self._change({command: fields})
        if self._stages is None:
            raise Refusal("There is no signal yet. Check the source.")
        self._stages.engine.stages[command].control(fields)
        self._stages.summarise()
        return {}

    def _change(self, changes: Fields) -> Fields:
        if "mains" in changes.get("filters", {}):
            raise Refusal(
                "The mains frequency is fixed for a run, since the average uses it. Start again with --mains."
            )
        self._settings = self._settings.changed(changes)
        self._changed = merged(self._changed, changes)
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
