"""The bus's messages: two frames, a topic and a msgpack map."""

import math
from dataclasses import dataclass
from types import NoneType
from typing import Any

import msgpack
import numpy as np

from heartwire_records.plain import plain
from heartwire_records.samples import MAX_FS, MAX_LEADS, Block, Gap, Layout

Fields = dict[str, Any]

_NUMBER = (int, float)
_OPTIONAL = (int, float, NoneType)
_SAMPLES = {"first": int, "fs": _NUMBER, "leads": list}

# What a message must hold to be passed on. Most hold more.
DAEMON_TOPICS: dict[str, dict[str, Any]] = {
    "raw": {**_SAMPLES, "counts": bytes, "dtype": str, "counts_per_mv": list, "zero": list},
    "event": {"id": int, "time": _NUMBER, "label": str},
    "gap": {"time": _NUMBER, "duration": _NUMBER, "first": int, "length": int, "estimated": bool, "reason": str},
    "status": {
        "source": str,
        "recording": (str, NoneType),
        "fs": _NUMBER,
        "samples": int,
        "ended": bool,
        "alarms": list,
    },
}
PIPELINE_TOPICS: dict[str, dict[str, Any]] = {
    "ecg": {**_SAMPLES, "mv": bytes},
    "beat": {"time": _NUMBER, "label": str},
    "quality": {"time": _NUMBER, "quality": str},
    "alarm": {"kind": str, "active": bool, "time": _NUMBER},
    "vitals": {"time": _NUMBER, "heart_rate_bpm": _OPTIONAL, "quality": str, "alarms": list},
    "hrv": {"time": _NUMBER, "mean_nn_ms": _OPTIONAL},
    "saecg": {"beats_accepted": int},
    "controls": {"filters": dict, "alarms": dict, "changed": dict},
}
TOPICS = DAEMON_TOPICS | PIPELINE_TOPICS
_REQUIRED = {topic: [("bed", str), ("capture", str), *fields.items()] for topic, fields in TOPICS.items()}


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
            return Layout.from_plain(self.fields).to_mv(block_of(self.fields).counts)
        return np.frombuffer(self["mv"], "<f4").reshape(-1, len(self["leads"]))


def pack(fields: Fields) -> bytes:
    return msgpack.packb(fields, unicode_errors="replace")


def unpack(body: bytes) -> Fields:
    try:
        fields = msgpack.unpackb(body)
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise Malformed("not msgpack") from error
    if not isinstance(fields, dict):
        raise Malformed("not a map")
    return fields


def decode(frames: list[bytes]) -> Message:
    topic = frames[0].decode(errors="replace")
    if len(frames) != 2 or topic not in TOPICS:
        raise Malformed("not a known topic and one body")
    fields = unpack(frames[1])
    for name, kind in _REQUIRED[topic]:
        value = fields.get(name, ...)
        if not isinstance(value, kind) or (isinstance(value, float) and not math.isfinite(value)):
            raise Malformed(f"{topic} has no proper {name}")
    if topic in ("raw", "ecg"):
        _check_samples(topic, fields)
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
        if len(scale) != len(leads) or not all(isinstance(value, _OPTIONAL) for value in scale):
            raise Malformed("raw does not scale each lead")


def block_fields(block: Block) -> Fields:
    return {"first": int(block.first), "counts": block.counts.tobytes()}


def block_of(fields: Fields) -> Block:
    return Block(fields["first"], np.frombuffer(fields["counts"], fields["dtype"]).reshape(-1, len(fields["leads"])))


def gap_fields(gap: Gap, fs: float) -> Fields:
    return {"time": gap.first / fs, "duration": gap.length / fs, **plain(gap)}


def gap_of(fields: Fields) -> Gap:
    return Gap(fields["first"], fields["length"], fields["estimated"], fields["reason"])
