import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.support.link import Line, as_frames, ecg, pressed

WORDS = np.column_stack([pressed(ecg(1, fs=1000), 301), ecg(1, 200, 1, 1000), ecg(1, -300, 2, 1000)])
BYTES_PER_S = 9250


def send(frames, line=None):
    return (line or Line(protocol="frames")).stream(b"".join(frames), BYTES_PER_S)


def test_frames_state_their_own_rate_and_leads():
    line = send(as_frames(WORDS), Line(protocol="frames", leads=("x", "y", "z")))
    (layout,) = line.layouts
    assert (layout.fs, layout.leads, layout.counts_per_mv) == (1000, ("x", "y", "z"), (1241,) * 3)
    assert np.array_equal(line.counts, WORDS & 0xFFF)
    assert np.array_equal(line.words, WORDS[:, 0])


@given(
    st.dictionaries(
        st.integers(1, 248), st.tuples(st.sampled_from(["flip", "drop", "cut", "miss"]), st.integers(0, 295))
    )
)
def test_damaged_or_missing_frames_give_gaps_of_exactly_their_length(damage):
    frames = as_frames(WORDS, counter=2**32 - 500)
    for index, (how, bit) in damage.items():
        frame, at = frames[index], bit // 8
        # A last byte that the next frame's first can stand in for leaves this frame whole, and costs that one.
        at -= at == len(frame) - 1 and frame[at] == frames[0][0]
        flipped = frame[:at] + bytes([frame[at] ^ 1 << bit % 8]) + frame[at + 1 :]
        frames[index] = {"flip": flipped, "drop": frame[:at] + frame[at + 1 :], "cut": frame[:at], "miss": b""}[how]
    line = send(frames).unplug()
    assert line.places.tolist() == [sample for sample in range(1000) if sample // 4 not in damage]
    assert np.array_equal(line.counts, WORDS[line.places] & 0xFFF)
    assert not any(gap.estimated for gap in line.gaps)


def test_a_lead_that_is_off_is_given_as_the_top_rail():
    words = WORDS.copy()
    words[100:200, 1] |= 0x4000
    expected = WORDS & 0xFFF
    expected[100:200, 1] = 4095
    assert np.array_equal(send(as_frames(words)).counts, expected)


def test_a_board_that_counted_on_while_unplugged_gives_an_exact_gap():
    line = send(as_frames(WORDS, counter=5003), send(as_frames(WORDS)).unplug().wait(4))
    assert [(gap.first, gap.length, gap.estimated) for gap in line.gaps] == [(1000, 4003, False)]


def test_a_board_that_restarted_gives_a_gap_by_the_clock():
    for counter in (0, 1100):
        (gap,) = send(as_frames(WORDS, counter=counter), send(as_frames(WORDS)).unplug().wait(4)).gaps
        assert gap.estimated
        assert abs(gap.length - 4000) < 30


def test_a_silence_after_which_the_counter_runs_on_is_no_gap():
    data = b"".join(as_frames(np.vstack([WORDS, WORDS])))
    line = send([data[9000:]], send([data[:9000]]).wait(3))
    assert (line.end, line.gaps) == (2000, [])


def test_new_firmware_brings_a_new_layout():
    line = send(as_frames(WORDS[:, :1], fs=500, rows=2), send(as_frames(WORDS)).unplug())
    assert [(layout.fs, len(layout.leads)) for layout in line.layouts] == [(1000, 3), (500, 1)]
