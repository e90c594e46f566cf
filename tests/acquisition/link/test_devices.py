from dataclasses import replace

import pytest

from heartwire.commands.ports import ports
from heartwire_acquisition.link import devices
from heartwire_acquisition.link.devices import Device, returned, the_board
from heartwire_records.refusal import Refusal

BUILT_IN = Device("/dev/ttyS0", "")
UNO = Device("/dev/ttyACM0", "Arduino Uno", (0x2341, 0x0043), "7573", "1-2")
CLONE = Device("/dev/ttyUSB0", "USB Serial", (0x1A86, 0x7523), None, "1-3")
MODEM = Device("/dev/ttyACM1", "Modem", (0x1199, 0x9071), "1", "1-4")


def test_the_one_likely_board_is_chosen():
    assert the_board([BUILT_IN, MODEM, CLONE]) == CLONE


@pytest.mark.parametrize(
    ("present", "words"), [([BUILT_IN, MODEM], "No board"), ([UNO, CLONE], "ttyACM0, /dev/ttyUSB0")]
)
def test_none_or_two_are_refused(present, words):
    with pytest.raises(Refusal, match=f"{words}.*--port"):
        the_board(present)


@pytest.mark.parametrize("board", [UNO, CLONE])
def test_a_board_is_found_under_another_name_and_in_another_socket(board):
    moved = replace(board, path="/dev/other", socket="2-1")
    assert returned(board, [MODEM], [MODEM, moved]) == moved


def test_another_board_under_the_old_name_is_not_taken():
    assert returned(UNO, [], [replace(UNO, serial_number="9999")]) is None


def test_twins_with_no_serial_number_are_told_apart_by_their_sockets():
    twin, back = replace(CLONE, path="/dev/ttyUSB1", socket="1-5"), replace(CLONE, path="/dev/ttyUSB2")
    assert returned(CLONE, [twin], [twin]) is None
    assert returned(CLONE, [twin], [twin, back]) == back


def test_ports_lists_all_and_marks_the_likely_board(monkeypatch, capsys):
    monkeypatch.setattr(devices, "devices", lambda: [BUILT_IN, UNO, MODEM])
    ports()
    rows = capsys.readouterr().out.splitlines()
    assert [(row.split()[0], "likely board" in row) for row in rows[:3]] == [
        (UNO.path, True),
        (BUILT_IN.path, False),
        (MODEM.path, False),
    ]
