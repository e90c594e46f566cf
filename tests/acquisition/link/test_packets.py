"""BITalino and Chords: boards that must be asked, and count their packets."""

import numpy as np
import pytest

from heartwire_records.refusal import Refusal
from tests.support.boards import Bitalino, Chords
from tests.support.link import Line, without


def talk(line, board, seconds, on_the_way=lambda data: data):
    for _ in range(round(seconds / 0.02)):
        said, understood = line.receiver.outgoing(), line.receiver.baud == board.baud
        data = board.hear(said) if understood else b""
        data += b"".join(board.packet() for _ in range(round(0.02 * board.fs) * board.running))
        line.send(on_the_way(data) if understood else b"\xff" * len(data), 0.02)
    return line


def assert_in_place(line, *inputs):
    assert np.array_equal(line.counts, (line.places[:, None] + 100 * (np.array(inputs) - 1)) % 1024)


@pytest.mark.parametrize(
    ("board", "settings", "fs", "inputs"),
    [
        (Bitalino(), {}, 1000, [2]),
        (Bitalino(), {"fs": 100, "channels": (3, 1, 6)}, 100, [3, 1, 6]),
        (Chords(), {"channels": (1, 6)}, 500, [1, 6]),
        (Chords(b"UNO-R3", 250, 115_200), {}, 250, [1]),
    ],
)
def test_the_board_is_found_started_read_from_its_first_sample_and_stopped(board, settings, fs, inputs):
    line = talk(Line(protocol=board.protocol, **settings), board, 3).unplug()
    assert (line.layouts[0].fs, line.end, line.gaps) == (fs, board.number, [])
    assert_in_place(line, *inputs)
    board.hear(line.receiver.outgoing())
    assert not board.running


@pytest.mark.parametrize("kind", [Bitalino, Chords])
@pytest.mark.parametrize(("damage", "seconds"), [(lambda data: without(data, 7), 0.02), (lambda _: b"", 0.3)])
def test_a_lost_byte_or_a_dropped_link_is_a_gap_of_its_true_length(kind, damage, seconds):
    board = kind()
    line = talk(Line(protocol=board.protocol), board, 2)
    talk(talk(line, board, seconds, damage), board, 1.5).unplug()
    assert (len(line.gaps), line.end) == (1, board.number)
    assert_in_place(line, 2 if kind is Bitalino else 1)


@pytest.mark.parametrize("kind", [Bitalino, Chords])
def test_a_board_that_was_reset_is_started_again_after_a_gap(kind):
    board = kind()
    line = talk(Line(protocol=board.protocol), board, 2)
    board.running, first_at = False, line.now - board.number / board.fs
    talk(line, board, 6)
    assert len(line.gaps) == 1
    assert line.end / board.fs == pytest.approx(line.now - first_at, abs=0.05)


@pytest.mark.parametrize("kind", [Bitalino, Chords])
def test_a_board_that_was_left_running_is_stopped_and_asked(kind):
    board = kind()
    board.fs, board.inputs, board.running = 500, [0, 1, 2], True
    assert talk(Line(protocol=board.protocol), board, 3).end > 500


def test_no_answer_and_settings_that_do_not_suit_are_named():
    assert "No Chords board" in talk(Line(protocol="chords"), Chords(b"TOASTER"), 7).receiver.problem
    assert "has 6 inputs" in talk(Line(protocol="chords", channels=(7,)), Chords(), 7).receiver.problem
    with pytest.raises(Refusal, match="cannot sample at 250 Hz"):
        Line(protocol="bitalino", fs=250)
