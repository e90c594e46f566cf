from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.link import Line, as_words, ecg, pressed, without
from training.datasets import as_board, first_lead

N = 2000
RANDOM = np.random.default_rng(1)
SIGNALS = {
    "an ECG": pressed(ecg(4), 700),
    "steep and clipped": pressed(ecg(4, gain=8000), 190),
    "noisy": np.clip(ecg(4) + RANDOM.normal(0, 150, N).astype(int), 0, 4095),
    "flat at mid-scale": pressed(np.full(N, 2048), 700),
    "flat near mid-scale": np.full(N, 2051),
    "at the top rail": pressed(np.full(N, 4095), 700),
    "button held throughout": ecg(4) | 0x8000,
    "quiet, valid either way": pressed(2048 + RANDOM.integers(0, 16, N), 700),
    "slow, valid either way": 2055 + np.round(7 * np.sin(np.arange(N) / 80)).astype(int),
    "an ECG that is valid either way": ecg(4) & 0xF8F,
}
UNDECIDABLE_AFTER_A_LOSS = {
    "at the bottom rail": pressed(np.zeros(N, int), 700),
    "flat with both bytes alike": pressed(np.full(N, 0x0808), 700),
    "flat, and nearer mid-scale out of step": np.full(N, 1800),
    "steps between levels": np.repeat([0, 2048, 0, 1024, 4095, 2560, 2048, 2448, 0, 4095], N // 10),
    "every word at random": RANDOM.integers(0, 4096, N) | RANDOM.integers(0, 2, N) << 15,
    "random, and valid either way": RANDOM.integers(0, 4096, N) & 0xF0F,
    "a few words only": ecg(0.02),
}


@cache
def record_100():
    mv, fs = first_lead("mitdb/100")
    return pressed(as_board(mv[: round(20 * fs)], fs)[:, 0].astype(int), 1500, 6000)


@pytest.mark.parametrize("bytes_per_s", [1000, 50, 10**6])
@pytest.mark.parametrize("name", [*SIGNALS, *UNDECIDABLE_AFTER_A_LOSS])
def test_a_clean_stream_gives_back_every_word(name, bytes_per_s):
    words = (SIGNALS | UNDECIDABLE_AFTER_A_LOSS)[name]
    line = Line().stream(as_words(words), bytes_per_s).wait(1.4)
    assert not line.gaps
    assert np.array_equal(line.words, words)


def test_a_healthy_stream_is_hardly_held_back(shared_data):
    line, data, held = Line(), as_words(record_100()), []
    for end in range(16, len(data) + 1, 16):
        held.append(end // 2 - line.send(data[end - 16 : end], 0.016).end)
    assert np.median(held) == 0
    assert np.percentile(held, 95) <= 2


def check_losses(words, places):
    """Drops the very first byte, and those at `places`."""
    line = Line().stream(without(as_words(words), 0, *places)).unplug()
    # Every gap has its true length, so counting back from the end finds each sample where it was sent.
    assert np.array_equal(line.words, words[line.places + len(words) - line.end])
    assert len(line.gaps) == len(places)
    assert all(gap.estimated for gap in line.gaps)
    assert len(words) - len(line.words) <= 250


@given(st.tuples(*[st.integers(200 + 4900 * i, 5000 + 4900 * i) for i in range(4)]))
def test_five_bytes_dropped_from_a_real_ecg_give_gaps_and_no_false_sample_or_event(shared_data, places):
    check_losses(record_100(), places)


@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.parametrize("places", [(601, 1402, 2203, 3004), (760, 1399, 1700, 3901)])
def test_dropped_bytes_are_found_in_awkward_signals(name, places):
    check_losses(SIGNALS[name], places)


def test_two_losses_close_together_in_a_quiet_signal_leave_nothing_false():
    words = 2048 + np.arange(N) % 5
    line = Line().stream(without(as_words(words), 1000, 1013)).unplug()
    assert len(line.gaps) == 1
    assert np.array_equal(line.words, words[line.places])


def test_a_flat_start_waits_for_the_signal_to_show_the_alignment():
    words = np.concatenate([np.full(1000, 2055), ecg(2)])
    line = Line().stream(without(as_words(words), 0)).unplug()
    assert len(line.words) > 1980
    assert np.array_equal(line.words, words[-len(line.words) :])


@pytest.mark.parametrize("seed", range(10))
def test_a_burst_of_line_noise_is_one_gap(seed):
    words, noise = ecg(4), np.random.default_rng(seed).bytes(101)
    line = Line().stream(as_words(words[:1000]) + noise + as_words(words[1050:])).unplug()
    (gap,) = line.gaps
    assert np.array_equal(line.words[: gap.first], words[: gap.first])
    assert np.array_equal(line.words[gap.first :], words[gap.first - len(line.words) :])


def test_a_byte_dropped_from_the_last_words_is_not_published_on_close():
    words = np.full(200, 2051)
    line = Line().stream(without(as_words(words), 394)).unplug()
    assert set(line.words) == {2051}
