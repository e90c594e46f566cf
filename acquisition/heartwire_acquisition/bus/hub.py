"""The daemon's end of the bus. It publishes, passes on what the pipeline publishes, and answers commands."""

import threading
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from typing import Any

import zmq

from heartwire_acquisition.bus import keys
from heartwire_acquisition.bus.address import Bus, Port
from heartwire_acquisition.bus.messages import Fields, Malformed, Message, Topic, decode, pack, unpack
from heartwire_records.refusal import Refusal

MAX_COMMAND_BYTES = 64 * 1024


def answered(handle: Callable[[Fields], Fields], body: bytes) -> tuple[bytes, bool]:
    """The reply to a command, and whether the command was malformed."""
    try:
        if len(body) > MAX_COMMAND_BYTES:
            raise Malformed(f"longer than {MAX_COMMAND_BYTES // 1024} KiB")
        return pack(handle(unpack(body))), False
    except Refusal as refusal:
        return pack({"error": str(refusal)}), False
    except Malformed as error:
        return pack({"error": f"Malformed command: {error}."}), True


class _ForPipeline(Exception):
    """The command was passed on, and the pipeline will answer it."""


class Hub:
    """`topics` and `commands` are the pipeline's."""

    def __init__(self, bus: Bus, topics: Iterable[Topic] = (), commands: Collection[str] = ()) -> None:
        self.topics = {topic.name: topic for topic in topics}
        self._pipeline_commands = commands
        self.dropped = 0  # malformed messages and commands
        self._context = zmq.Context()
        self._authenticator = keys.Doorkeeper(self._context, bus.keys) if bus.keys else None
        self._sending = threading.Lock()
        self._sockets: list[zmq.Socket] = []
        self._subscribed = {b"": False, b"ecg": False}
        try:
            self._out = self._bind(bus, zmq.XPUB, Port.SUBSCRIBE)
            self._derived = self._bind(bus, zmq.PULL, Port.PUBLISH, queue=200)
            self._commands = self._bind(bus, zmq.ROUTER, Port.COMMANDS, queue=20)
            self._pipeline = self._bind(bus, zmq.DEALER, Port.PIPELINE, queue=20)
        except Refusal:
            self.close()
            raise
        self._polled = [(socket, zmq.POLLIN) for socket in self._sockets[1:]]

    def publish(self, topic: str, fields: Mapping[str, Any]) -> None:
        """Never waits: a subscriber that is too slow loses messages. Any thread may call it."""
        self._send(topic.encode(), pack(fields))

    def ecg_wanted(self) -> bool:
        """Whether anyone subscribes to `ecg`, or to everything. XPUB tells of a prefix's first and last subscriber."""
        with self._sending, suppress(zmq.Again):
            while True:
                change = self._out.recv(zmq.NOBLOCK)
                if change[:1] in (b"\0", b"\1") and change[1:] in self._subscribed:
                    self._subscribed[change[1:]] = bool(change[0])
        return any(self._subscribed.values())

    def serve(self, timeout_s: float, handle: Callable[[Fields], Fields], note: Callable[[Message], None]) -> None:
        """Deals with what arrives in time: `handle` answers commands, and `note` sees the pipeline's messages."""
        for socket, _ in zmq.zmq_poll(self._polled, round(timeout_s * 1000)):
            frames = socket.recv_multipart()
            if socket is self._derived:
                self._relay(frames, note)
            elif socket is self._commands:
                self._answer(frames, handle)
            elif len(frames) == 3:
                self._commands.send_multipart(frames)
            else:
                self.dropped += 1

    def close(self) -> None:
        for socket in self._sockets:
            socket.close(linger=500)
        if self._authenticator:
            self._authenticator.stop()
        self._context.destroy()

    def _bind(self, bus: Bus, kind: int, port: Port, **options: int) -> zmq.Socket:
        self._sockets.append(bus.bind(self._context, kind, port, **options))
        return self._sockets[-1]

    def _send(self, topic: bytes, body: bytes) -> None:
        with self._sending:
            self._out.send(topic, zmq.SNDMORE)
            self._out.send(body)

    def _relay(self, frames: list[bytes], note: Callable[[Message], None]) -> None:
        try:
            message = decode(frames, self.topics)
        except Malformed:
            self.dropped += 1
            return
        note(message)
        self._send(*frames)

    def _answer(self, frames: list[bytes], handle: Callable[[Fields], Fields]) -> None:
        if len(frames) != 3 or frames[1]:
            self.dropped += 1
            return

        def route(fields: Fields) -> Fields:
            if not all(isinstance(name, str) for name in fields):
                raise Malformed("a field's name is not text")
            if fields.get("command") not in self._pipeline_commands:
                return handle(fields)
            try:
                self._pipeline.send_multipart(frames, zmq.NOBLOCK)
            except zmq.Again:
                raise Refusal("The pipeline is not running. Start it with `heartwire process`.") from None
            raise _ForPipeline

        with suppress(_ForPipeline):
            reply, malformed = answered(route, frames[2])
            self.dropped += malformed
            self._commands.send_multipart([*frames[:2], reply])
