"""The outside end of the bus: subscribing, and sending commands."""

import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Self

import zmq

from heartwire_acquisition.bus.address import Bus, Port
from heartwire_acquisition.bus.messages import Fields, Malformed, Topic, decode, pack, unpack
from heartwire_acquisition.bus.messages import Message as Message
from heartwire_acquisition.clock import now
from heartwire_acquisition.settings import DEFAULT_BUS
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Event


class NoAnswer(Refusal):
    """Nothing answered on the bus."""


class Subscription:
    """Messages of some topics, from the moment it was made. Iterate over it, or call `get`.

    An `unhurried` one takes `ecg` as seldom as it suits the pipeline. It says so by subscribing to the prefix `ec`.
    """

    def __init__(self, bus: Bus, topics: Iterable[Topic], unhurried: bool = False) -> None:
        self.topics = {topic.name: topic for topic in topics}
        self.dropped = 0  # malformed messages
        self.socket = bus.connect(zmq.Context.instance(), zmq.SUB, Port.SUBSCRIBE)
        for name in self.topics:
            self.socket.subscribe("ec" if unhurried and name == "ecg" else name)

    def get(self, timeout_s: float | None = None) -> Message | None:
        """The next message, or None if none comes in time."""
        deadline = None if timeout_s is None else time.monotonic() + timeout_s
        while True:
            wait_ms = -1 if deadline is None else max(round((deadline - time.monotonic()) * 1000), 0)
            if not zmq.zmq_poll([(self.socket, zmq.POLLIN)], wait_ms):
                return None
            for message in self.waiting(1):
                return message

    def waiting(self, most: int) -> Iterator[Message]:
        """The messages that have come already."""
        for _ in range(most):
            try:
                message = decode(self.socket.recv_multipart(zmq.NOBLOCK), self.topics)
            except zmq.Again:
                return
            except Malformed:
                self.dropped += 1
            else:
                yield message

    def close(self) -> None:
        self.socket.close()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Message:
        # Short waits, because on Windows Ctrl-C does not interrupt a long one.
        while (message := self.get(0.5)) is None:
            pass
        return message

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def ask(bus: Bus, command: str, fields: Fields | None = None, timeout_s: float = 3.0) -> Fields:
    """Sends one command and returns its answer. A new socket each time, so that no late answer is mistaken."""
    with bus.connect(zmq.Context.instance(), zmq.REQ, Port.COMMANDS) as socket:
        socket.send(pack({**(fields or {}), "command": command}))
        if not socket.poll(round(timeout_s * 1000)):
            raise NoAnswer(f"No capture answers at {bus}. Start one with `heartwire run`, or check --bus and --keys.")
        answer: dict[str, Any] = unpack(socket.recv())
    if "error" in answer:
        raise Refusal(answer["error"])
    return answer


def mark_at(bus: Bus, label: str, moment: float) -> Event:
    """Marks the sample of a recent `moment`. It travels as an age, since two machines' clocks need not agree."""
    return Event(**ask(bus, "mark", {"label": label, "age_s": max(now() - moment, 0.0)}))


def mark(label: str = "", bus: str = DEFAULT_BUS, *, keys: Path | str | None = None) -> Event:
    """Marks an event, now, in a running capture, and returns it."""
    return mark_at(Bus.at(bus, keys), label, now())
