"""Late bytes, lost bytes and the board's rate, on a simulated clock."""

import numpy as np
import pytest

from heartwire_acquisition.link.board_clock import BoardClock
from tests.support.link import Line, as_words, ecg, without

WORDS = ecg(40)
DATA = as_words(WORDS)


def seconds(start, end):
    return DATA[round(1000 * start) : round(1000 * end)]


def assert_whole(line, length_s):
    assert not line.unplug().gaps
    assert np.array_equal(line.words, WORDS[: round(500 * length_s)])


@pytest.mark.parametrize("every_s", [0.002, 0.3, 1.0, 1.3, 2.0])
def test_bursts_are_no_gap_and_measure_true(every_s):
    line = Line().wait(5).stream(DATA, every_s=every_s).wait(5)
    assert line.receiver.clock.fs_measured == pytest.approx(500, abs=0.05)
    assert line.receiver.problem is None
    assert_whole(line, 40)


@pytest.mark.parametrize("times", [3, 10, 10_000])
def test_a_sender_in_a_hurry_makes_no_gap_and_no_rate(times):
    line = Line().stream(seconds(0, 39), 1000 * times).wait(3).send(seconds(39, 40)).wait(1)
    assert line.receiver.clock.fs_measured is None
    assert_whole(line, 40)


def test_a_sender_that_ran_ahead_may_wait_for_the_clock():
    assert_whole(Line().send(seconds(0, 10)).wait(3).stream(seconds(10, 13)), 13)


def test_a_lead_on_the_clock_does_not_excuse_a_silence_long_after():
    line = Line().send(seconds(0, 10)).stream(seconds(10, 13)).wait(3).stream(seconds(16, 18))
    assert [gap.first for gap in line.gaps] == [6500]


def test_a_short_last_burst_is_no_gap():
    assert_whole(Line().stream(seconds(0, 39.1), every_s=1.0).wait(2), 39.1)


@pytest.mark.parametrize("catch_up_bytes_per_s", [10**6, 11_520, 1500])
def test_a_stall_that_is_made_up_is_no_gap(catch_up_bytes_per_s):
    made_up_at = 10 + 4 * catch_up_bytes_per_s / (catch_up_bytes_per_s - 1000)
    line = Line().stream(seconds(0, 10)).wait(4).stream(seconds(10, made_up_at), catch_up_bytes_per_s)
    line.stream(seconds(made_up_at, 40))
    assert line.receiver.clock.fs_measured == pytest.approx(500, abs=0.4)
    assert_whole(line, 40)


def test_a_pause_of_our_own_is_no_gap():
    assert_whole(Line().stream(seconds(0, 2)).send(seconds(2, 5), 3).stream(seconds(5, 7)), 7)


def test_what_a_full_buffer_dropped_during_our_pause_is_a_gap_after_the_backlog():
    line = Line().stream(seconds(0, 2)).send(seconds(2, 6), 10).stream(seconds(12, 14)).unplug()
    assert [(gap.first, gap.length) for gap in line.gaps] == [(3000, 3000)]
    assert np.array_equal(line.words, WORDS[line.places])


@pytest.mark.parametrize("every_s", [0.02, 0.3, 1.0])
@pytest.mark.parametrize("silence_s", [1, 4, 60])
def test_a_silence_that_is_not_made_up_is_a_gap_of_its_length(silence_s, every_s):
    line = Line().stream(seconds(0, 3), every_s=every_s).wait(silence_s + every_s // 1)
    (gap,) = line.stream(seconds(10, 13), every_s=every_s).unplug().gaps
    assert (gap.first, gap.estimated) == (1500, True)
    assert gap.length / 500 == pytest.approx(silence_s + every_s // 1, abs=0.02)
    assert len(line.words) == 3000


def test_samples_come_again_within_half_a_second_of_a_silence():
    assert Line().stream(seconds(0, 2)).wait(4).stream(seconds(6, 6.5)).end > 3200


def test_half_a_word_from_before_a_gap_is_not_joined_to_half_from_after():
    line = Line().stream(DATA[:2001]).wait(4).stream(DATA[6375:8000]).unplug()
    (gap,) = line.gaps
    assert np.array_equal(line.words[: gap.first], WORDS[: gap.first])
    assert np.array_equal(line.words[gap.first :], WORDS[4000 + gap.first - len(line.words) : 4000])


@pytest.mark.parametrize("bytes_per_s", [1000, 10**6])
def test_unplugging_gives_a_gap_of_its_length_however_fast_the_sender(bytes_per_s):
    line = Line().stream(seconds(0, 5), bytes_per_s).unplug().wait(4).stream(seconds(9, 14), bytes_per_s)
    (gap,) = line.gaps
    assert gap.length / 500 == pytest.approx(4, abs=0.03)


@pytest.mark.parametrize("fs", [250, 480, 1000])
def test_a_rate_far_from_the_stated_one_is_measured_and_named_and_its_samples_kept(fs):
    line = Line(fs=500).stream(DATA, 2 * fs)
    assert line.receiver.clock.fs_measured == pytest.approx(fs, rel=2e-4)
    assert f"{fs}.0 samples a second" in line.receiver.problem
    assert_whole(line, 40)


def test_lost_bytes_and_a_short_unseen_loss_do_not_bend_the_rate():
    line, rates = Line(), []
    data = without(seconds(0, 20), 5000, 9001) + seconds(20.5, 40)
    for at in range(0, len(data), 1000):
        line.stream(data[at : at + 1000]).wait(0.5 * (at == 19_000))
        rates.append(line.receiver.clock.fs_measured)
    assert all(abs(rate - 500) < 0.2 for rate in rates[10:])


def test_a_board_at_500_6_hz_is_measured_and_makes_no_gap():
    line = Line().stream(DATA, 1001.2)
    assert line.receiver.clock.fs_measured == pytest.approx(500.6, abs=0.05)
    assert line.receiver.problem is None
    assert_whole(line, 40)


def test_over_a_day_a_drifting_boards_wall_times_stay_within_50_ms():
    """Anchors are taken as the daemon takes them, every 10 s, and the samples between placed at the nominal rate."""
    random, clock = np.random.default_rng(0), BoardClock(500)
    taken = np.arange(0, 86_400, 0.4)
    samples = (500.6 * taken + 40 * np.sin(taken / 4000)).astype(int)  # the rate wanders by 20 parts in a million
    stalls = random.exponential(0.3, len(taken)) * (random.random(len(taken)) < 0.02)
    arrived = np.maximum.accumulate(taken + 0.002 + random.exponential(0.008, len(taken)) + stalls)
    errors = []
    for i, (sample, at) in enumerate(zip(samples[:-25].tolist(), arrived.tolist(), strict=False)):
        clock.note(sample, at)
        if i % 25 == 0:
            errors.append(clock.moment(sample) + (samples[i + 25] - sample) / 500 - taken[i + 25])
    assert np.abs(errors).max() < 0.05
    assert clock.fs_measured == pytest.approx(500.6, abs=0.02)


@pytest.mark.parametrize("every_s", [0.02, 0.3])
def test_a_moment_maps_to_its_sample_even_before_that_has_arrived(every_s):
    line = Line().stream(seconds(0, 12), every_s=every_s)
    assert line.receiver.clock.position(line.now + 0.2) == pytest.approx(6099, abs=1)
    assert line.receiver.clock.position(line.now - 1) == pytest.approx(5499, abs=1)
