"""Short losses in a stream with no counter, which only the arrival times show."""

import numpy as np
import pytest

from tests.support.boards import played, sketch, timed_words


@pytest.mark.parametrize(("every_s", "jitter_s"), [(0.004, 0.001), (0.05, 0.015)])
@pytest.mark.parametrize("fs", [192, 250, 500])
def test_losing_120_ms_every_4_s_gives_gaps_of_that_length(fs, every_s, jitter_s):
    data, times = sketch(14) if fs == 192 else timed_words(14, fs)
    kept = times % 4 < 3.88
    line = played(np.frombuffer(data, "u1")[kept].tobytes(), times[kept], every_s=every_s, jitter_s=jitter_s).unplug()
    assert [gap.first / fs for gap in line.gaps] == pytest.approx([3.88, 7.88, 11.88], abs=0.03)
    assert [gap.length / fs for gap in line.gaps] == pytest.approx([0.12] * 3, abs=0.012)
    assert "losing samples" in line.receiver.problem


@pytest.mark.parametrize("stall_s", [0.12, 0.6])
def test_bytes_that_are_as_late_but_all_come_are_no_gap(stall_s):
    data, times = timed_words(14, 500)
    line = played(data, np.where(times % 4 < 4 - stall_s, times, np.ceil(times / 4) * 4)).unplug()
    assert (line.gaps, line.words.astype("<u2").tobytes()) == ([], data)


@pytest.mark.parametrize(("every_s", "jitter_s"), [(0.016, 0.05), (0.1, 0.05), (0.3, 0.03)])
def test_minutes_on_a_rough_link_make_no_gap(every_s, jitter_s):
    assert not played(*timed_words(120, 500.6), every_s=every_s, jitter_s=jitter_s).unplug().gaps
