"""Tools' own text layouts, and the choice between samples, intervals and beats."""

from datetime import datetime

import numpy as np
import pytest

import heartwire
from heartwire_records.formats.read import read
from heartwire_records.refusal import Refusal
from heartwire_records.series import Intervals
from tests.support.files import ecg_mv, marks, read_lines, rr_ms, spans
from tests.support.lab_files import ecg_layouts, interval_layouts
from training.texture import deep_breathing

MV = np.round(ecg_mv(250, 8), 3)
RR = rr_ms(150, mean=760)
ECGS, LISTS = ecg_layouts(MV), interval_layouts(RR)


@pytest.mark.parametrize("name", ECGS)
def test_a_tools_layout_gives_its_ecg_with_no_flag(tmp_path, name):
    lines, per_mv = ECGS[name]
    recording = read_lines(tmp_path, lines)
    assert (recording.fs, recording.gaps) == (250, ())
    assert recording.mv() / per_mv == pytest.approx(MV[:, None])


@pytest.mark.parametrize("name", LISTS)
def test_a_tools_layout_gives_every_interval_with_no_flag(tmp_path, name):
    intervals = read_lines(tmp_path, LISTS[name])
    assert intervals.rr_ms == pytest.approx(RR, abs=0.001)
    assert intervals.duration == pytest.approx(RR.sum() / 1000)


def test_rows_and_columns_that_are_not_read_are_named(tmp_path):
    assert "Heart Rate (8)" in read_lines(tmp_path, ECGS["rows of two types"][0]).warnings[0]
    assert "Breath" in read_lines(tmp_path, ECGS["LabChart"][0]).warnings[0]


def test_labchart_blocks_are_joined_across_their_true_pause(tmp_path):
    lines = []
    for minute in (0, 1):
        lines += [ECGS["LabChart"][0][0], f"ExcelDateTime=\t{45356.5 + minute / 1440}", *ECGS["LabChart"][0][1:]]
    lines[-250] += "\t#* stand up"
    recording = read_lines(tmp_path, lines)
    assert (spans(recording), marks(recording)) == ([(2000, 13_000)], [(67, "stand up")])
    assert recording.started == datetime(2024, 3, 5, 12)


def test_holter_text_keeps_its_start(tmp_path):
    assert read_lines(tmp_path, ["Date: 2024-03-05", *LISTS["Holter text"]]).started == datetime(2024, 3, 5, 10, 15)


@pytest.mark.parametrize("heading", [["ECG_R_Peaks"], []])
def test_sample_numbers_of_beats_need_their_rate(tmp_path, heading):
    lines = [*heading, *map(str, np.cumsum(RR // 2).astype(int))]
    with pytest.raises(Refusal, match=r"sample numbers.*--fs"):
        read_lines(tmp_path, lines)
    assert read_lines(tmp_path, lines, fs=500).rr_ms.tolist() == (RR // 2 * 2)[1:].tolist()


def test_a_guess_is_marked_as_one_and_as_overrules_it(tmp_path):
    lines = [f"{value:g}" for value in RR]
    assert read_lines(tmp_path, lines).inferred
    assert heartwire.analyze(tmp_path / "data.txt").read_as == "intervals in ms (inferred from the values)"
    assert not read_lines(tmp_path, ["RR", *lines]).inferred
    assert read_lines(tmp_path, lines, read_as="samples", fs=100).length == len(RR)
    counts = np.round(800 + 200 * MV)
    stated = read_lines(tmp_path, [f"{value:g}" for value in counts], read_as="intervals")
    assert (stated.rr_ms.tolist(), stated.inferred) == (counts.tolist(), False)


@pytest.mark.parametrize("seed", range(10))
def test_deep_breathing_is_intervals_with_a_clock_or_without(tmp_path, seed):
    rr = deep_breathing(300, np.random.default_rng(seed))
    for lines in ([f"{v:g}" for v in rr], [f"{t:e},{v:e}" for t, v in zip(np.cumsum(rr) / 1000, rr, strict=True)]):
        assert read_lines(tmp_path, lines).rr_ms.tolist() == rr.tolist()


@pytest.mark.parametrize("fs", [40, 55, 100, 1000])
@pytest.mark.parametrize("offset", [330, 800, 1800])
def test_counts_in_the_range_of_intervals_ask_for_their_rate(shared_data, tmp_path, fs, offset):
    mv = read(shared_data / "mitdb" / "100.hea").mv(0, 20)[:, 0]
    counts = offset + 100 * np.interp(np.arange(20 * fs) * 360 / fs, np.arange(len(mv)), mv)
    with pytest.raises(Refusal, match="holds samples"):
        read_lines(tmp_path, [f"{value:.0f}" for value in counts])


def test_every_known_fault_gives_the_result_that_is_listed_for_it(shared_data):
    folder = shared_data / "faults"
    if not folder.is_dir():
        pytest.skip(f"{folder} is missing")
    rows = [line.strip("| \n").split(" | ") for line in (folder / "README.md").open() if line.startswith("| `")]
    causes = {"01": "sample numbers.*--fs", "06": "25 Hz", "15": "XML|heart rates", "17": "holds samples"}
    assert len(rows) > 20
    for name, _, right in rows:
        if right.startswith("Refused"):
            with pytest.raises(Refusal, match=causes[name[1:3]]):
                read(folder / name.strip("`"))
            continue
        data = read(folder / name.strip("`"))
        bpm, seconds = map(float, right.removesuffix(" s").split(", "))
        rr = (
            data.rr_ms
            if isinstance(data, Intervals)
            else np.diff([b["time"] for b in heartwire.analyze(data).to_json()["beats"]]) * 1000
        )
        assert (60_000 / rr.mean(), data.duration) == pytest.approx((bpm, seconds), abs=0.3), name
