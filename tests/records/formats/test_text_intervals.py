from datetime import datetime, timedelta

import numpy as np
import pytest

from heartwire_records.refusal import Refusal
from heartwire_records.series import Intervals
from tests.support.files import marks, read_lines, rr_ms

RR = rr_ms(120)
ENDS = np.cumsum(RR) / 1000
MS = [f"{value:.0f}" for value in RR]
MIDNIGHT = datetime(2024, 1, 31, 23, 59)


def stamped(form, separator=";"):
    return [f"{MIDNIGHT + timedelta(seconds=end):{form}}{separator}{ms}" for end, ms in zip(ENDS, MS, strict=True)]


def breaks(intervals):
    lost = np.diff(intervals.times) - intervals.rr_ms[1:] / 1000
    return {int(at) + 1: round(float(lost[at]), 1) for at in np.flatnonzero(np.abs(lost) > 0.01)}


SPELLINGS = {
    "ms": MS,
    "seconds": [f"{value / 1000:.3f}" for value in RR],
    "seconds with a decimal comma": [f"{value / 1000:.3f}".replace(".", ",") for value in RR],
    "seconds with trimmed zeros": [f"{value / 1000:g}".replace(".", ",") for value in RR],
    "ms with a decimal comma": [f"{ms},0" for ms in MS],
    "ms with three decimals": ["RR", *(f"{ms},000" for ms in MS)],
    "exponents": [f"{value:.18e}" for value in RR],
    "thousands commas": [f"{value:,.0f}" for value in RR],
    "quoted thousands": ["RR", *(f'"{value:,.0f}"' for value in RR)],
    "thousands points": [f"{value:,.0f}".replace(",", ".") for value in RR],
    "thousands spaces": [f"{value:,.0f}".replace(",", " ") for value in RR],
    "thousands no-break spaces": [f"{value:,.0f}".replace(",", "\xa0") for value in RR],
    "typed units": [f"{ms} ms" for ms in MS],
    "trailing commas": [f"{ms}," for ms in MS],
    "indented": [f"   {ms}\t" for ms in MS],
    "title, comments and blanks": [
        "5 minutes at rest",
        "",
        "# seated",
        *MS[:9],
        "",
        " ",
        "# cough",
        *MS[9:],
        "",
        "End",
    ],
    "a title that speaks of an ECG": ["Resting ECG", *MS],
    "a dated title": ["08 August 2017 18:51:01", "Subject 12", "Age: 450", *MS],
    "remarks beside rows": [f"{ms} # fine" if at % 9 == 3 else ms for at, ms in enumerate(MS)],
    "a total": ["RR (ms)", *MS, f"Total {RR.sum():.0f}"],
    "one line, spaces": [" ".join(MS)],
    "one line, commas": ["My beats", ",".join(MS)],
    "one line, semicolons": [";".join(f"{value / 1000:.3f}".replace(".", ",") for value in RR)],
    "one line, quoted thousands": [",".join(f'"{value:,.0f}"' for value in RR)],
    "one line, as JSON": [f"[{', '.join(MS)}]"],
    "numbered": [f"{at},{ms}" for at, ms in enumerate(MS, 1)],
    "from pandas": [",0", *(f"{at},{ms}.0" for at, ms in enumerate(MS))],
    "from R": ['"rr"', *(f'"{at}" {ms}' for at, ms in enumerate(MS, 1))],
    "time and RR in s": [f"{end:.3f}\t{value / 1000:.3f}" for end, value in zip(ENDS, RR, strict=True)],
    "time in s and RR in ms": [f"{end:.3f} {ms}" for end, ms in zip(ENDS, MS, strict=True)],
    "time and RR in ms": [f"{end * 1000:.0f},{ms}" for end, ms in zip(ENDS, MS, strict=True)],
    "RR and then time": [f"{ms};{end:.3f}".replace(".", ",") for end, ms in zip(ENDS, MS, strict=True)],
    "time, rate and RR": [f"{1000 * e:.0f},{6e4 / v:.0f},{v:.0f}" for e, v in zip(ENDS, RR, strict=True)],
    "rate and RR": ["HR,RR", *(f"{6e4 / value:.0f},{value:.0f}" for value in RR)],
    "epoch times": [
        "timestamp, rr, since_start",
        *(f"{1.7e12 + 1e3 * e:.0f}, {v:.0f}, {1e3 * e:.0f}" for e, v in zip(ENDS, RR, strict=True)),
    ],
    "Polar Sensor Logger": ["Phone timestamp;RR-interval [ms]", *stamped("%Y-%m-%dT%H:%M:%S.%f")],
    "whole seconds with a zone": ["date,rr", *stamped("%Y-%m-%d %H:%M:%S +0100", ",")],
    "day first": ["Zeit;RR", *stamped("%d.%m.%Y %H:%M:%S,%f")],
    "time of day": stamped("%I:%M:%S %p", "\t"),
    "spaces between all": ["Time RR (ms)", *stamped("%H:%M:%S.%f", " ")],
    "a column of phases": ["rr,activity", *(f"{ms},rest" for ms in MS)],
    "units below names": ["Time,IBI", "s,ms", *(f"{end:.3f},{ms}" for end, ms in zip(ENDS, MS, strict=True))],
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_of_a_list_gives_the_same_intervals(tmp_path, spelling):
    intervals = read_lines(tmp_path, SPELLINGS[spelling])
    assert intervals.rr_ms.tolist() == RR.tolist()
    assert intervals.times == pytest.approx(ENDS)
    assert intervals.labels is None
    assert [warning.partition(":")[0] for warning in intervals.warnings] == ["These were not read"] * (
        "rate" in spelling
    )


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encoding_and_line_ends_do_not_matter(tmp_path, encoding, newline):
    assert read_lines(tmp_path, ["José à Orléans", *MS], "a.dat", encoding, newline).rr_ms.tolist() == RR.tolist()


@pytest.mark.parametrize(
    ("lines", "options", "kind"),
    [
        ([f"{end:.3f}" for end in ENDS], {}, "beat times in s"),
        ([f"{end:.3f}".replace(".", ",") for end in ENDS], {}, "beat times in s"),
        ([f"{1.7e9 + end:.3f}" for end in ENDS], {}, "beat times in s"),
        ([f"{end * 1000:.0f}" for end in ENDS], {}, "beat times in ms"),
        (["time,label", *(f"{end:.3f},N" for end in ENDS)], {}, "beat times in s"),
        ([f"{MIDNIGHT + timedelta(seconds=end):%H:%M:%S.%f}" for end in ENDS], {}, "beat times in s"),
        (["sample", *(f"{end * 2000:.0f}" for end in ENDS)], {"fs": 2000}, "beat times in samples at 2000 Hz"),
    ],
)
def test_beat_times_become_the_intervals_between_them(tmp_path, lines, options, kind):
    intervals = read_lines(tmp_path, lines, **options)
    assert intervals.rr_ms == pytest.approx(RR[1:], abs=1e-3)
    assert intervals.kind == kind


@pytest.mark.parametrize(
    "values",
    [[800], [800, 810], [800, 810, 820], [800, 801, 802], [500] * 300, [1000] * 3, [0.8, 0.81, 0.82], [1.0] * 50],
)
@pytest.mark.parametrize("separator", ["\n", " "])
def test_very_short_and_constant_lists_are_intervals(tmp_path, values, separator):
    intervals = read_lines(tmp_path, [separator.join(map(str, values))])
    assert intervals.rr_ms.tolist() == [1000 * value if value < 2 else value for value in values]


@pytest.mark.parametrize(
    "values", [[800, 1100], [600, 900, 1200], range(800, 830), np.linspace(600, 1000, 300).round(2)]
)
def test_lengthening_intervals_are_not_taken_for_beat_times(tmp_path, values):
    assert read_lines(tmp_path, [str(value) for value in values]).rr_ms.tolist() == list(values)


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ([400, 1200, 2000], [800, 800]),
        (["time", *range(800, 830)], [1000] * 29),
        ([f"{300 + end:.3f}" for end in ENDS], RR[1:]),
    ],
)
def test_beat_times_within_the_range_of_intervals_stay_times(tmp_path, lines, expected):
    assert read_lines(tmp_path, [str(line) for line in lines]).rr_ms == pytest.approx(expected, abs=1e-3)


def test_a_word_beside_an_interval_marks_its_beat(tmp_path):
    lines = ["1330,\xa0 ESV", "1340,", "1320,", "900 apc", "1310;odd", "1300,", "1290,N", "1300"]
    assert read_lines(tmp_path, lines).labels == ("V", "N", "N", "S", "Q", "N", "N", "N")


def test_one_label_in_a_long_list_is_not_missed(tmp_path):
    lines = ["800"] * 5000
    lines[3333] = "512, ESV"
    assert read_lines(tmp_path, lines).labels.index("V") == 3333


@pytest.mark.parametrize("spoilt", ["NaN", "#DIV/0!", "0", "-1", "n/a", "8l2"])
def test_a_row_with_no_interval_is_a_break_and_is_reported(tmp_path, spoilt):
    intervals = read_lines(tmp_path, [*MS[:50], spoilt, *MS[51:]])
    assert intervals.rr_ms.tolist() == np.delete(RR, 50).tolist()
    assert breaks(intervals) == {50: 1.0}
    assert "1" in intervals.warnings[0]


@pytest.mark.parametrize("stamps", [ENDS, ENDS - RR / 1000], ids=["at the end", "at the start"])
def test_a_recorders_clock_shows_a_single_missing_beat(tmp_path, stamps):
    lines = [f"{stamp:.3f},{ms}" for stamp, ms in zip(stamps, MS, strict=True)]
    assert breaks(read_lines(tmp_path, [*lines[:40], *lines[41:]])) == {40: round(RR[40] / 1000, 1)}


def test_a_phones_late_stamps_are_no_break_but_a_dropout_is(tmp_path):
    stamps = np.ceil(ENDS) + np.random.default_rng(1).uniform(0, 0.1, len(ENDS))
    stamps[20:24] = stamps[24]
    lines = ["time,rr", *(f"{stamp:.3f},{ms}" for stamp, ms in zip(stamps, MS, strict=True))]
    assert breaks(read_lines(tmp_path, lines)) == {}
    assert breaks(read_lines(tmp_path, [*lines[:61], *lines[91:]])) == pytest.approx(
        {60: RR[60:90].sum() / 1000}, abs=1
    )


def test_a_strap_may_report_two_intervals_or_none_in_a_row(tmp_path):
    rr = rr_ms(200, mean=900, swing=200)
    seconds = np.ceil(np.cumsum(rr) / 1000)
    cells = [" ".join(f"{value:.0f}" for value in rr[seconds == second]) for second in range(1, int(seconds[-1]) + 1)]
    intervals = read_lines(tmp_path, ["time;HR [bpm];RR [ms]", *(f"{at};66;{cell}" for at, cell in enumerate(cells))])
    assert intervals.rr_ms.tolist() == rr.tolist()
    assert breaks(intervals) == {}


def test_a_column_of_events_gives_each_phase_once(tmp_path):
    lines = ["rr,event", *(f"{ms},{'покой' if at < 60 else 'наклон'}" for at, ms in enumerate(MS))]
    expected = [(round(ENDS[0], 3), "покой"), (round(ENDS[60], 3), "наклон")]
    assert marks(read_lines(tmp_path, lines, encoding="cp1251")) == expected


def test_holter_text_keeps_its_labels_and_ignores_its_header(tmp_path):
    header = ["Q: normal", "V: ventricular", "Start time:11:05", "V500", "End header"]
    intervals = read_lines(tmp_path, [*header, "Q818", "V520", "Q1100", "A600", "Z300", "Q800"])
    assert intervals.rr_ms.tolist() == [818, 520, 1100, 600, 300, 800]
    assert intervals.labels == ("N", "V", "N", "S", "Q", "N")


def hrm(interval, values):
    params = ["[Params]", "Date=20080208", "StartTime=08:50:31.0", f"Interval={interval}"]
    return [*params, "", "[IntTimes]", "00:01:05.6\t83\t38", "0\t0", "", "[HRZones]", "180", "", "[HRData]", *values]


def test_an_hrm_gives_its_intervals_start_and_laps_whatever_its_suffix(tmp_path):
    intervals = read_lines(tmp_path, hrm(238, [f"{ms}\t120" for ms in MS]))
    assert intervals.rr_ms.tolist() == RR.tolist()
    assert intervals.started == datetime(2008, 2, 8, 8, 50, 31)
    assert marks(intervals) == [(65.6, "lap 2")]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (hrm(5, ["72", "75"]), r"heart rates \(Interval=5\)"),
        (hrm(238, ["72", "75"]), "Heart rates"),
        (["time,HR (bpm)", *(f"{at},7{at % 10}" for at in range(50))], "heart rates"),
        (["time,RR", *(f"{at / 4},{800 + at}" for at in range(99))], "evenly spaced"),
        (["time,RR", *(f"{at},1{at % 5}" for at in range(50))], "no intervals of a heart"),
        ([f"{a}\t{b}" for a, b in zip(MS, MS[::-1], strict=True)], "--leads"),
        (["sample", *(f"{end * 360:.0f}" for end in ENDS)], "--fs"),
        ([f"{end:.3f}" for end in [*ENDS[:60], ENDS[30], *ENDS[60:]]], "row 61"),
        (
            ["sample", *(f"{end * 360:.0f}" for end in ENDS[:60]), "NaN", *(f"{end * 360:.0f}" for end in ENDS)],
            "row 62",
        ),
        (["Name,Ann", "Software Version,1.51", "Device,Watch"], "few numbers"),
        (["RR (ms)"], "no rows of numbers"),
    ],
)
def test_what_the_content_does_not_show_is_refused_with_its_cause(tmp_path, lines, cause):
    with pytest.raises(Refusal, match=cause):
        read_lines(tmp_path, lines)


def test_leads_chooses_among_columns_of_intervals(tmp_path):
    intervals = read_lines(tmp_path, [f"{a}\t{b}" for a, b in zip(MS[::-1], MS, strict=True)], leads="2")
    assert isinstance(intervals, Intervals)
    assert intervals.rr_ms.tolist() == RR.tolist()
