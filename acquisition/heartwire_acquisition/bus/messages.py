"""The bus's messages: two frames, a topic and a msgpack map."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, is_dataclass
from dataclasses import fields as fields_of
from functools import cached_property
from types import NoneType, UnionType
from typing import Any, Literal, NotRequired, TypedDict, Union, get_args, get_origin, get_type_hints

import msgpack
import numpy as np

from heartwire_records.plain import plain
from heartwire_records.samples import MAX_FS, MAX_LEADS, Block, Event, Gap, Interval, Item, Layout
from heartwire_records.series import Origin

Fields = dict[str, Any]


@dataclass(frozen=True)
class Topic:
    """No topic's name may begin with another's, since subscriptions match by prefix."""

    name: str
    record: type  # a dataclass or a TypedDict. A message must hold those of its fields that have no default
    kept: int = 1  # how many of its last messages the daemon keeps for whoever joins late

    @cached_property
    def required(self) -> dict[str, tuple[type, ...]]:
        record: Any = self.record
        if is_dataclass(record):
            names = [each.name for each in fields_of(record) if each.default is each.default_factory is MISSING]
        else:
            names = record.__required_keys__
        hints = get_type_hints(record)
        return {"bed": (str,), "capture": (str,)} | {name: _wire_types(hints[name]) for name in names}


def _wire_types(hint: Any) -> tuple[type, ...]:
    """What msgpack makes of a value of this type."""
    kind = get_origin(hint) or hint
    if kind in (Union, UnionType):
        return tuple(each for part in get_args(hint) for each in _wire_types(part))
    if kind is Literal:
        return tuple(type(value) for value in get_args(hint))
    if kind in (int, bool, str, bytes, list, dict, NoneType):
        return (kind,)
    return (int, float) if kind is float else (list,) if kind is tuple else (object,)


class Raw(TypedDict):
    first: int
    fs: float
    leads: list[str]
    counts: bytes
    dtype: str
    counts_per_mv: list[float | None]
    zero: list[float | None]


class Span(TypedDict):
    """An interval or a gap, in samples and in seconds."""

    first: int
    length: int
    time: float
    duration: float


class IntervalFields(Span):
    fs: float


class GapFields(Span):
    estimated: bool
    reason: str


class Status(TypedDict):
    """docs/bus.md says what each means. A field that is added later is `NotRequired`, for an older daemon's sake."""

    bed: str
    capture: str
    source: str
    live: bool
    origin: Origin
    started: str
    connected: bool
    ended: bool
    restarted: bool
    problem: str | None
    fs: float
    fs_measured: float | None
    leads: list[str]
    samples: int
    samples_lost: int
    recording: str | None
    recording_path: str | None
    recording_s: float | None
    recording_problem: str | None
    alarms: list[str]
    messages_dropped: int
    battery_pct: NotRequired[int | None]
    unix_time: NotRequired[float | None]
    subject: NotRequired[str | None]
    choice: NotRequired[dict[str, str | None] | None]
    saved_path: NotRequired[str | None]
    ecg_wanted: NotRequired[bool]


STREAM_TOPICS = (Topic("raw", Raw, kept=0), Topic("interval", IntervalFields, kept=0), Topic("gap", GapFields, kept=0))
STATUS = Topic("status", Status, kept=0)
DAEMON_TOPICS = (*STREAM_TOPICS, Topic("event", Event, kept=0), STATUS)


class Malformed(ValueError):
    """Not a message or a command. It is dropped and counted."""


@dataclass(frozen=True, slots=True)
class Message:
    """One message from the bus. `message["time"]` is short for `message.fields["time"]`."""

    topic: str
    fields: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.fields[name]

    @property
    def mv(self) -> np.ndarray:
        """The samples of a `raw` or an `ecg` message in millivolts, as samples × leads."""
        if self.topic == "raw":
            return Layout.from_plain(self.fields).to_mv(_block(self.fields).counts)
        return np.frombuffer(self["mv"], "<f4").reshape(-1, len(self["leads"]))


def pack(fields: Mapping[str, Any]) -> bytes:
    return msgpack.packb(fields, unicode_errors="replace")


def unpack(body: bytes) -> Fields:
    try:
        fields = msgpack.unpackb(body)
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise Malformed("not msgpack") from error
    if not isinstance(fields, dict):
        raise Malformed("not a map")
    return fields


def decode(frames: list[bytes], topics: Mapping[str, Topic]) -> Message:
    topic = frames[0].decode(errors="replace")
    if len(frames) != 2 or topic not in topics:
        raise Malformed("not a known topic and one body")
    fields = unpack(frames[1])
    for name, kind in topics[topic].required.items():
        value = fields.get(name, ...)
        if value is ... or not isinstance(value, kind) or (isinstance(value, float) and not math.isfinite(value)):
            raise Malformed(f"{topic} has no proper {name}")
    if topic in ("raw", "ecg"):
        _check_samples(topic, fields)
    elif topic == "interval" and not (fields["length"] > 0 and fields["fs"] > 1):
        raise Malformed("interval has no length")
    return Message(topic, fields)


def _check_samples(topic: str, fields: Fields) -> None:
    leads = fields["leads"]
    try:
        data, dtype = (
            (fields["mv"], np.dtype("<f4")) if topic == "ecg" else (fields["counts"], np.dtype(fields["dtype"]))
        )
    except (TypeError, ValueError, SyntaxError) as error:
        raise Malformed("not a dtype") from error
    sound = dtype.kind in "iuf" and 0 < len(leads) <= MAX_LEADS and all(isinstance(lead, str) for lead in leads)
    if (
        not sound
        or len(data) % (dtype.itemsize * len(leads))
        or fields["first"] < 0
        or not 1 < fields["fs"] < 2 * MAX_FS
    ):
        raise Malformed(f"{topic} does not hold whole samples")
    for scale in (fields["counts_per_mv"], fields["zero"]) if topic == "raw" else ():
        if len(scale) != len(leads) or not all(isinstance(value, int | float | None) for value in scale):
            raise Malformed("raw does not scale each lead")


def item_message(item: Item, layout: Fields) -> Message:
    """`layout` is the stream's, as plain values."""
    if isinstance(item, Block):
        return Message("raw", {**layout, "first": int(item.first), "counts": item.counts.tobytes()})
    fields = {"time": item.first / layout["fs"], "duration": item.length / layout["fs"], **plain(item)}
    return Message("gap", fields) if isinstance(item, Gap) else Message("interval", fields | {"fs": layout["fs"]})


def item_of(message: Message) -> Item:
    if message.topic == "raw":
        return _block(message.fields)
    span = message["first"], message["length"]
    return Gap(*span, message["estimated"], message["reason"]) if message.topic == "gap" else Interval(*span)


def layout_of(message: Message) -> Layout:
    return Layout.from_plain(message.fields) if message.topic == "raw" else Layout.of_intervals(message["fs"])


def _block(fields: Fields) -> Block:
    return Block(fields["first"], np.frombuffer(fields["counts"], fields["dtype"]).reshape(-1, len(fields["leads"])))
