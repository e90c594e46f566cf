import numpy as np
import pytest

from tests.support.link import Line, as_lines, ecg, without

VALUES = ecg(2) // 4


def heard(data, fs=500, **settings):
    return Line(protocol="lines", fs=fs, **settings).stream(data, 2500).unplug()


@pytest.mark.parametrize("end", ["\r\n", "\n", "\r", ", \n\n"])
def test_each_line_is_a_sample_at_the_rate_of_the_settings(end):
    line = heard(as_lines(VALUES, end), fs=250)
    assert np.array_equal(line.counts[:, 0], VALUES)
    (layout,) = line.layouts
    assert (layout.fs, layout.dtype, layout.calibrated, line.gaps) == (250, "<u2", False, [])


@pytest.mark.parametrize("form", ["{},{}", "{} {}", "{}\t{}", "{}; {}", "I:{} II:{}"])
def test_a_line_may_hold_several_leads(form):
    line = heard("".join(form.format(value, 1000 - value) + "\n" for value in VALUES).encode())
    assert np.array_equal(line.counts, np.column_stack([VALUES, 1000 - VALUES]))


@pytest.mark.parametrize("values", [VALUES - 513, (VALUES - 512) / 8, VALUES * 1000, ecg(2, gain=3000)])
def test_signed_decimal_large_and_steep_numbers_come_through_unchanged(values):
    line = heard(as_lines(values), rails=(-(10**7), 10**7))
    assert np.array_equal(line.counts[:, 0], values)
    assert len(line.layouts) == 1


def test_a_number_that_does_not_fit_widens_the_layout_and_never_wraps():
    line = heard(as_lines([*range(300, -20, -1)]))
    assert line.counts[:, 0].tolist() == [*range(300, -20, -1)]
    assert [layout.dtype for layout in line.layouts] == ["<u2", "<i4"]


@pytest.mark.parametrize("before", [b"12\r\n", b"ECG sketch, version 2\r\n", b"\xff\x00\r\n"])
def test_a_greeting_or_half_a_line_at_the_start_is_no_sample(before):
    assert np.array_equal(heard(before + as_lines(VALUES)).counts[:, 0], VALUES)


@pytest.mark.parametrize("byte", range(4))
def test_a_line_that_lost_a_character_is_a_gap(byte):
    line = heard(without(as_lines(VALUES, "\n"), 4 * 300 + byte))
    assert [gap.first for gap in line.gaps] == [300]
    assert np.array_equal(line.counts[:, 0], np.delete(VALUES, [300, 301] if byte == 3 else 300))


@pytest.mark.parametrize(("rails", "level"), [((0, 1023), 1023), (None, VALUES[499])])
def test_the_lead_off_mark_of_the_ad8232_sketch_is_a_flat_line(rails, level):
    line = heard(as_lines(VALUES[:500]) + b"!\r\n" * 100 + as_lines(VALUES[500:]), rails=rails)
    assert line.counts[:, 0].tolist() == [*VALUES[:500], *[level] * 100, *VALUES[500:]]
