import socket
from collections import deque
from contextlib import suppress

import msgpack
import numpy as np
import pytest
import zmq
from hypothesis import given
from hypothesis import strategies as st

from heartwire import subscribe
from heartwire_acquisition.bus import keys
from heartwire_acquisition.bus.address import Bus, Port
from heartwire_acquisition.bus.client import NoAnswer, Subscription, ask
from heartwire_acquisition.bus.messages import Malformed, decode
from heartwire_pipeline.stages import TOPICS
from heartwire_records.refusal import Refusal
from rig.system import free_ports, heartwire, wait_for
from tests.support.signals import board_words

VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**63)
    | st.floats()
    | st.text(max_size=4)
    | st.binary(max_size=8),
    lambda inner: st.lists(inner, max_size=3),
)
RAW = {"first": 0, "fs": 500.0, "leads": ["a"], "counts": b"\0\x08", "dtype": "<u2", "counts_per_mv": [1], "zero": [0]}


def test_no_topic_begins_with_another():
    assert not [(one, other) for one in TOPICS for other in TOPICS if one != other and other.startswith(one)]


@given(st.binary(max_size=30), st.sampled_from(list(RAW)), VALUES)
def test_any_message_is_decoded_or_called_malformed(body, name, value):
    for attempt in (body, msgpack.packb({"bed": "b", "capture": "c", **RAW, name: value})):
        with suppress(Malformed):
            assert decode([b"raw", attempt], TOPICS).mv.shape[1] >= 1


def test_subscribe_gives_the_samples_in_millivolts(start):
    with subscribe("raw", start("acquire", "--simulate").bus) as messages:
        raw = messages.get(60)
    expected = (board_words(raw["first"] / 500 + 60)[raw["first"] :][: len(raw.mv)] - 2048.0) / 1241
    assert np.allclose(raw.mv.ravel(), expected)
    with pytest.raises(Refusal, match="no topic 'beats'"):
        subscribe(["beats"])


def test_ecg_comes_in_short_blocks_while_a_program_subscribes_to_it(start):
    system = start("run", "--simulate", listen=False)
    with subscribe(["status", "beat"], system.bus) as others:
        next(message for message in others if message.topic == "beat")
        assert not ask(Bus.at(system.bus), "state")["status"]["ecg_wanted"]
        with subscribe("ecg", system.bus) as trace:
            # Unwanted, it would come in blocks of up to 200 samples.
            lengths = deque(maxlen=20)
            wait_for(lambda: lengths.append(len(trace.get(60).mv)) or (len(lengths) == 20 and max(lengths) < 75))
            assert ask(Bus.at(system.bus), "state")["status"]["ecg_wanted"]
        wait_for(lambda: not ask(Bus.at(system.bus), "state")["status"]["ecg_wanted"])


def test_malformed_messages_and_commands_are_dropped_and_counted(start):
    system = start("run", "--simulate")
    system.heard.wait("beat")
    bus, context = Bus.at(system.bus), zmq.Context.instance()
    address = {"bed": "b", "capture": system.heard.wait("status")["capture"]}
    messages = [
        [b"beat"],
        [b"beat", b"\xc1"],
        [b"nonsense", msgpack.packb(address)],
        [b"beat", msgpack.packb({**address, "time": float("nan"), "label": "N"})],
        [b"ecg", msgpack.packb({**address, "first": 0, "fs": 500, "leads": ["a"], "mv": b"odd"})],
        [b"raw", msgpack.packb(address | RAW)],
    ]
    commands = [b"", b"\x90", b"x" * 100_000] + [
        msgpack.packb(fields)
        for fields in (
            {"command": ["stop"]},
            {"command": "explode"},
            {"command": "mark", "label": 5},
            {"command": "mark", "age_s": float("inf")},
            {"command": "alarms", b"key": 1},
        )
    ]
    with bus.connect(context, zmq.PUSH, Port.PUBLISH) as push, bus.connect(context, zmq.REQ, Port.COMMANDS) as request:
        for frames in messages:
            push.send_multipart(frames)
        for body in commands:
            request.send(body)
            assert request.poll(30_000)
            assert "Malformed" in msgpack.unpackb(request.recv())["error"]
        counted = system.heard.wait(
            "status", lambda status: status["messages_dropped"] == len(messages) + len(commands)
        )
    with pytest.raises(Refusal, match="bradycardia_bpm"):
        system.ask("alarms", bradycardia_bpm="low")
    system.heard.wait("beat", since=counted["heard_at"])
    assert {message["bed"] for topic in TOPICS for message in system.heard.of(topic)} == {"Bed 1"}
    assert system.heard.of("event") == []


def test_a_pipeline_drops_and_counts_what_a_faulty_daemon_publishes(start):
    bus = Bus("127.0.0.1", free_ports(4))
    context = zmq.Context.instance()
    with bus.bind(context, zmq.XPUB, Port.SUBSCRIBE) as out:
        pipeline = start("process", bus=str(bus), listen=False)
        for _ in range(3):  # its subscriptions
            assert out.poll(60_000)
            out.recv()
        for frames in ([b"raw"], [b"raw", b"\xc1"], [b"status", msgpack.packb({"bed": "b", "capture": "c"})]):
            out.send_multipart(frames)
        out.linger = 1000
    daemon = wait_for(lambda: _free(bus)) and start("acquire", "--simulate", bus=str(bus))
    assert daemon.heard.wait("vitals")["messages_dropped"] == 3
    assert pipeline.stop() == 0


def _free(bus):
    with suppress(OSError), socket.create_server((bus.host, bus.port)):
        return True


def test_a_web_pages_post_cannot_pass_for_a_command(start):
    daemon = start("acquire", "--simulate")
    daemon.heard.wait("status")
    body = msgpack.packb({"command": "mark"})
    # In ZeroMQ's oldest framing, the P of POST is the length of a first frame; then come an empty one and the body.
    request = b"POST /".ljust(81, b"a") + b"\x01\x01" + bytes([len(body) + 1, 0]) + body
    with (
        socket.create_connection(("127.0.0.1", Bus.at(daemon.bus).port + Port.COMMANDS), 30) as peer,
        suppress(ConnectionError),
    ):
        peer.sendall(request)
        while peer.recv(1024):
            pass
    assert daemon.ask("state")["events"] == []


def test_with_keys_a_client_without_them_can_neither_read_nor_control(start, tmp_path):
    for folder in ("ours", "theirs"):
        assert heartwire("keys", tmp_path / folder).returncode == 0
    assert "already holds keys" in heartwire("keys", tmp_path / "ours").stderr
    assert (tmp_path / "ours" / keys.SERVER_SECRET).stat().st_mode & 0o077 == 0
    # The server's public key is no secret, so knowing it must not be enough.
    (tmp_path / "theirs" / keys.SERVER_PUBLIC).write_bytes(keys.read(tmp_path / "ours", keys.SERVER_PUBLIC))

    system = start("run", "--simulate", "--keys", "ours", listen=False)
    ours, strangers = (
        Bus.at(system.bus, tmp_path / "ours"),
        [Bus.at(system.bus), Bus.at(system.bus, tmp_path / "theirs")],
    )
    listening = [Subscription(bus, TOPICS.values()) for bus in strangers]
    with Subscription(ours, [TOPICS["beat"]]) as beats:
        assert beats.get(60)
    for bus, subscription in zip(strangers, listening, strict=True):
        with pytest.raises(NoAnswer):
            ask(bus, "mark", timeout_s=1)
        with subscription:
            assert subscription.get(0) is None
    assert heartwire("mark", "ours", "--bus", system.bus, "--keys", tmp_path / "ours").returncode == 0
    assert [event["label"] for event in ask(ours, "state")["events"]] == ["ours"]
    assert system.stop() == 0
