import numpy as np
import pytest

from heartwire_acquisition.sources.stamped import StampedTrack
from heartwire_records.samples import Gap, Layout

FS = 500
LAYOUT = Layout(FS, ("ECG",), "<f4", (1.0,), (0.0,))
INDEX = np.arange(30 * FS)


def stamps_of(sender):
    random, true = np.random.default_rng(3), INDEX / FS
    chunk_end = (INDEX // 25 + 1) * 25
    return {
        "a device's clock": true,
        "a clock 0.5% slow": true * 1.005,
        "whole milliseconds": np.round(true * 1.0003, 3),
        "jitter": np.sort(true + random.normal(0, 0.002, len(true))),
        "as bursts arrive": chunk_end / FS + random.exponential(0.005, len(true))[chunk_end - 1],
        "back from each chunk's arrival": true + random.exponential(0.005, len(true))[chunk_end - 1],
        "held up once for 3 s": np.where((true > 20) & (true < 23), 23, true),
        "a loop that sleeps": np.cumsum(1 / FS + random.exponential(5e-5, len(true)) + 0.01 * (INDEX % 1900 == 7)),
    }[sender]


def gaps_of(stamps, values):
    track, items = StampedTrack(LAYOUT), []
    for at in range(0, len(stamps), 25):
        items += track.place(values[at : at + 25, None], stamps[at : at + 25], stamps[at : at + 25].max())
    items += track.flush()
    kept = np.concatenate([item.counts for item in items if not isinstance(item, Gap)]).ravel()
    assert kept.tolist() == values[np.isfinite(values)].tolist()
    assert [item.first for item in items] == [0, *(item.end for item in items[:-1])]
    return [(item.first, item.length) for item in items if isinstance(item, Gap)]


@pytest.mark.parametrize(
    ("sender", "slack"),
    [
        ("a device's clock", 0),
        ("a clock 0.5% slow", 0),
        ("whole milliseconds", 1),
        ("jitter", 2),
        ("as bursts arrive", 3),
        ("back from each chunk's arrival", 3),
        ("held up once for 3 s", 0),
        ("a loop that sleeps", 8),
    ],
)
def test_a_loss_is_a_gap_and_uneven_stamps_are_not(sender, slack):
    sent = np.r_[0:5000, 5075:15000]
    ((first, length),) = gaps_of(stamps_of(sender)[sent], sent.astype(float))
    assert (first, length) == (5000, pytest.approx(75, abs=slack))


def test_even_stamps_show_one_lost_sample_and_a_value_that_is_not_a_number_is_lost_too():
    values = np.where((INDEX >= 700) & (INDEX < 1800), np.nan, INDEX)
    sent = np.r_[0:5000, 5001:15000]
    assert gaps_of(INDEX[sent] / FS, values[sent]) == [(700, 1100), (5000, 1)]
