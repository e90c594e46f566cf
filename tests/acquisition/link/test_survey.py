"""A board of which nothing was stated: its protocol, baud rate and sampling rate, on a simulated clock."""

import numpy as np
import pytest
from scipy.signal import find_peaks

from heartwire_acquisition.link.settings import USUAL_BAUDS
from tests.support.boards import delivered, misheard, played, sketch, timed_words
from tests.support.link import Line, as_frames, as_lines, as_words, ecg


def intervals_ms(line):
    counts, fs = line.counts[:, 0].astype(float), line.layouts[0].fs
    peaks, _ = find_peaks(counts, height=np.median(counts) + 150, distance=0.3 * fs)
    before, top, after = counts[peaks - 1], counts[peaks], counts[peaks + 1]
    return 1000 * np.diff(line.places[peaks] + (before - after) / (2 * (before - 2 * top + after))) / fs


@pytest.mark.parametrize("fs", [125, 250, 360, 480, 500, 1000])
@pytest.mark.parametrize("protocol", ["words", "lines"])
def test_a_timers_rate_is_measured_and_every_sample_kept(protocol, fs):
    counts = ecg(4, fs=fs)
    data = as_words(counts) if protocol == "words" else as_lines(counts)
    line = played(data, np.repeat(np.arange(len(counts)) / fs, len(data) // len(counts))).unplug()
    assert ([layout.fs for layout in line.layouts], line.gaps, line.receiver.problem) == ([fs], [], None)
    assert not line.receiver.outgoing()
    if (protocol, fs) != ("lines", 480):  # which is no timer's rate, and is put onto an even clock
        assert np.array_equal(line.counts[:, 0], counts)


def test_frames_are_recognised_at_once():
    words = np.column_stack([ecg(0.1)] * 3)
    line = Line().send(b"".join(as_frames(words)))
    assert (line.layouts[0].fs, line.counts.tolist()) == (1000, words.tolist())


@pytest.mark.parametrize("every_s", [0.002, 0.02, 0.1])
def test_the_usual_board_waits_no_longer_than_if_all_was_stated(every_s):
    found, stated, data = Line(), Line(protocol="words", baud=115_200, fs=500), as_words(ecg(2))
    size = round(1000 * every_s)
    for at in range(0, len(data), size):
        assert found.send(data[at : at + size], every_s).end == stated.send(data[at : at + size], every_s).end
    assert found.end > 990


def test_words_that_also_read_as_text_are_words():
    words = np.full(1000, 2613)  # "5" and a line end
    assert np.array_equal(Line().stream(as_words(words)).unplug().words, words)


@pytest.mark.parametrize(
    "kind",
    [
        {},
        {"level": 90},  # of two digits, and of three in each beat
        {"baud": 115_200, "delay_s": 0.00112},
        {"baud": 115_200, "delay_s": 0.0103},
    ],
)
def test_a_sketch_with_no_timer_is_put_onto_an_even_clock(kind):
    line = played(*sketch(12, bpm=74, **kind), every_s=0.016, jitter_s=0.004).unplug()
    assert intervals_ms(line) == pytest.approx([60_000 / 74] * 14, abs=5)
    assert (line.gaps, line.receiver.problem) == ([], None)


def test_a_sketch_that_begins_with_its_leads_off_gets_the_rate_of_its_numbers():
    line = played(*sketch(12, bpm=74, leads_off_s=3)).unplug()
    assert line.layouts[0].fs == 192
    assert intervals_ms(line)[-8:] == pytest.approx([60_000 / 74] * 8, abs=3)


def test_a_sketch_that_is_too_slow_or_too_uneven_is_named():
    assert "only 50 lines" in played(*sketch(8, delay_s=0.02)).receiver.problem
    assert "unevenly" in played(*sketch(30), every_s=0.3, jitter_s=0.02).receiver.problem


def through_a_uart(line, data, times, baud):
    for read, at in delivered(data, times, every_s=0.05):
        heard = read if line.receiver.baud == baud else misheard(read, baud, line.receiver.baud, 0)
        line.send(heard, 0.05 if at else 0)
    return line.unplug()


@pytest.mark.parametrize("baud", USUAL_BAUDS[:6])
def test_the_baud_rate_is_found_and_nothing_misheard_is_drawn(baud):
    line = through_a_uart(Line(), *sketch(10, baud=baud, delay_s=0.004), baud)
    assert (line.receiver.baud, line.receiver.problem, line.gaps) == (baud, None, [])
    assert line.counts.min() > 250
    assert np.median(intervals_ms(line)) == pytest.approx(60_000 / 74, abs=5)


def test_a_slow_sketchs_last_bytes_before_it_restarts_are_not_taken_for_words():
    line = Line().send(misheard(b"512\r\n" * 4, 9600, 115_200, 0)).wait(2)
    assert through_a_uart(line, *sketch(8), 9600).layouts[0].fs == 192


def test_a_slow_board_that_begins_at_zero_loses_nothing():
    data, times = timed_words(9, 250)
    data = bytes(2500) + data[2500:]
    line = played(data, times).unplug()
    assert (line.receiver.baud, line.layouts[0].fs, as_words(line.words)) == (115_200, 250, data)


def test_a_greeting_before_the_samples_is_passed_over():
    line = played(*sketch(5), Line().send(b"Heart monitor, version 2\r\n").wait(0.3)).unplug()
    assert line.layouts[0].fs == 192


def test_text_that_is_not_samples_is_named():
    line = Line().stream(b"Your heart rate is fine today\r\n" * 100)
    assert "not samples" in line.receiver.problem
    assert (line.receiver.baud, line.unplug().blocks) == (115_200, [])
