import numpy as np
import pytest

from tests.support.boards import misheard
from tests.support.link import Line, as_frames, as_lines, as_words, ecg

STREAMS = {
    "words": as_words(ecg(2)),
    "frames": b"".join(as_frames(ecg(2)[:, None], fs=500, rows=2)),
    "lines": as_lines(ecg(2) // 4),
}


def test_the_model_of_a_uart_is_faithful_at_the_right_rate():
    assert misheard(STREAMS["words"], 9600, 9600, 30)[:1900] == STREAMS["words"][:1900]


@pytest.mark.parametrize(("sent", "chosen"), [(a, b) for a in STREAMS for b in STREAMS if a != b])
def test_another_protocol_is_named_and_not_drawn(sent, chosen):
    line = Line(protocol=chosen).stream(STREAMS[sent])
    assert f"--protocol {sent}" in line.receiver.problem
    assert not line.unplug().blocks


@pytest.mark.parametrize("protocol", STREAMS)
@pytest.mark.parametrize(
    ("sent_baud", "baud"), [(19200, 115200), (38400, 115200), (57600, 115200), (230400, 115200), (115200, 57600)]
)
def test_a_wrong_baud_rate_is_named_and_not_drawn(protocol, sent_baud, baud):
    line = Line(protocol=protocol, baud=baud).stream(misheard(STREAMS[protocol], sent_baud, baud, 18))
    assert not line.unplug().blocks
    assert "--baud" in line.receiver.problem


def test_a_far_slower_board_reads_as_the_bottom_rail_and_is_named():
    line = Line().stream(misheard(STREAMS["lines"][:1000], 9600, 115200, 0))
    assert not line.counts.any()
    assert "--baud" in line.receiver.problem


@pytest.mark.parametrize("protocol", STREAMS)
def test_the_complaint_ends_when_a_true_signal_comes(protocol):
    line = Line(protocol=protocol).stream(np.random.default_rng(0).bytes(5000))
    assert "baud" in line.receiver.problem
    assert not line.blocks
    line.stream(STREAMS[protocol], len(STREAMS[protocol]) / 2)
    assert line.receiver.problem is None
    assert line.end > 990
