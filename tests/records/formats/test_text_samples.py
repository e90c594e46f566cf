import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from heartwire_records.refusal import Refusal
from tests.support.files import ecg_mv, marks, read_lines, spans

MV = np.round(ecg_mv(500, 6), 3)
ROWS = np.arange(len(MV))


def table(*columns, separator=","):
    return [separator.join(map(str, row)) for row in zip(*columns, strict=True)]


def commas(lines):
    return [line.replace(".", ",") for line in lines]


def clock(form, seconds):
    return [f"{datetime(2024, 1, 31, 23, 59, 58) + timedelta(seconds=float(second)):{form}}" for second in seconds]


SPELLINGS = {
    "seconds": table(ROWS / 500, MV),
    "ms": table(ROWS * 2, MV, separator="\t"),
    "µs from start-up": ["timestamp,value", *table(6_034_140 + ROWS * 2000, MV)],
    "µs that turn over": ["micros,value", *table((2**32 - 10**6 + ROWS * 2000) % 2**32, MV)],
    "ns since 1970": table(1_700_000_000 * 10**9 + ROWS * 2_000_000, MV, separator=" "),
    "time last": ["ECG;Time", *commas(table(MV, ROWS / 500, separator=";"))],
    "decimal commas and spaces": commas(table(ROWS / 500, MV, separator=" ")),
    "quoted decimal commas": [
        "t,ecg",
        *(f'"{a}","{b}"' for a, b in zip(commas(map(str, ROWS / 500)), commas(map(str, MV)), strict=True)),
    ],
    "row numbers too": [",time,ecg", *table(ROWS, ROWS / 500, MV)],
    "ISO dates": ["when,ecg", *table(clock("%Y-%m-%d %H:%M:%S.%f", ROWS / 500), MV)],
    "times of day": table(clock("%H:%M:%S.%f", ROWS / 500), MV, separator=";"),
    "PhysioNet's export": [
        "'Elapsed time','MLII'",
        "'hh:mm:ss.mmm','mV'",
        *table([f"'0:{t:06.3f}'" for t in ROWS / 500], MV),
    ],
    "numpy's savetxt": ["# time ecg", *(f"{t:.18e} {mv:.18e}" for t, mv in zip(ROWS / 500, MV, strict=True))],
    "a rate in the title": ["Subject 7, seated", "Sampling rate: 500 Hz", "Notch: 50 Hz", "", *map(str, MV)],
    "fields above": ["Device,Foo", "Sample Rate,500", "Unit,mV", "", *map(str, MV)],
    "an accelerometer": ["time,x,y,z,ecg", *table(ROWS / 500, -MV, MV * 0, MV * 0 + 1, MV)],
    "a rate in a comment": ["# fs=500", *commas(map(str, MV))],
    "other sensors": [
        "Time (s),Resp (V),ECG,HR (bpm),EMG",
        *table(ROWS / 500, np.sin(ROWS / 300), MV, ROWS * 0 + 75, -MV),
    ],
    "sparse columns": [
        "time,ecg,hr,rr",
        *(f"{at / 500},{mv}" + (",75,800" * (at % 400 == 250)) for at, mv in enumerate(MV)),
    ],
    "LabChart": [
        "Interval=\t0.002 s",
        "ChannelTitle=\tECG\tPulse",
        "Range=\t2.000 mV\t10.000 V",
        *table(ROWS / 500, MV, -MV, separator="\t"),
    ],
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_of_a_table_gives_the_same_samples_and_rate(tmp_path, spelling):
    recording = read_lines(tmp_path, SPELLINGS[spelling])
    assert recording.fs == 500
    assert recording.mv().tolist() == MV[:, None].tolist()
    has_others = spelling in ("an accelerometer", "other sensors", "sparse columns", "LabChart")
    assert [warning.partition(":")[0] for warning in recording.warnings] == ["These were not read"] * has_others


@pytest.mark.parametrize(
    ("heading", "per_mv"), [("ECG [uV]", 1000), ("II (µV)", 1000), ("ecg_mV", 1), ("ECG (V)", 0.001)]
)
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_stated_unit_gives_millivolts_and_overrules_the_flag(tmp_path, heading, per_mv, encoding):
    recording = read_lines(tmp_path, [heading, *map(str, MV * per_mv)], encoding=encoding, fs=500, counts_per_mv=7)
    assert recording.mv()[:, 0] == pytest.approx(MV)


def test_counts_have_no_scale_until_one_is_given(tmp_path):
    lines = [f"{512 + 200 * mv:.0f}" for mv in MV]
    assert not read_lines(tmp_path, lines, fs=500).layout.calibrated
    assert read_lines(tmp_path, lines, fs=500, counts_per_mv=200, zero=512).mv()[:, 0] == pytest.approx(MV, abs=0.0026)


@pytest.mark.parametrize(
    "lines",
    [
        [f"{512 + 200 * mv:.0f}" for mv in MV],
        [",".join(f"{800 + 200 * mv:.0f}" for mv in MV)],
        [f"{1.6 + mv:.3f}" for mv in MV],
        table(ROWS, MV),
        ["sample,ecg", *table(ROWS, MV)],
    ],
    ids=["counts", "one line", "volts", "numbered", "sample numbers"],
)
def test_samples_with_no_rate_are_refused_until_it_is_given(tmp_path, lines):
    with pytest.raises(Refusal, match="--fs"):
        read_lines(tmp_path, lines)
    assert read_lines(tmp_path, lines, fs=500).mv().shape == (len(MV), 1)


@pytest.mark.parametrize("lines", [["2048"] * 2000, ["0.0"] * 50, ["0.1"], ["t,ecg", "0,0.1"], ["0,5", "0.002,5"]])
def test_flat_and_very_short_signals_are_no_error(tmp_path, lines):
    assert read_lines(tmp_path, lines, fs=500).length == len(lines) - lines[0].startswith("t")


@pytest.mark.parametrize("fs", [128, 250, 360, 512, 720, 1000])
def test_times_rounded_to_the_millisecond_give_the_exact_rate(tmp_path, fs):
    mv = ecg_mv(fs, 8).round(3)
    recording = read_lines(tmp_path, ["time,ecg", *table(np.round(np.arange(len(mv)) * 1000 / fs).astype(int), mv)])
    assert (recording.fs, recording.gaps) == (fs, ())


@pytest.mark.parametrize("jitter", [0, 0.05])
def test_dropped_rows_become_gaps_and_later_times_stay_true(tmp_path, jitter):
    times = (ROWS + jitter * np.random.default_rng(0).standard_normal(len(ROWS))) / 500
    kept = np.delete(ROWS, [100, 103, *range(900, 1650), 2000, 2001])
    recording = read_lines(tmp_path, table(times[kept].round(6), MV[kept]))
    assert spans(recording) == [(100, 1), (103, 1), (900, 750), (2000, 2)]
    assert recording.fs == 500
    assert recording.mv()[kept, 0].tolist() == MV[kept].tolist()


def test_late_stamps_that_catch_up_are_no_gap(tmp_path):
    times = ROWS / 500 + np.random.default_rng(0).exponential(0.0006, len(ROWS))
    times[1000:1040] = times[1040]
    recording = read_lines(tmp_path, table(np.maximum.accumulate(times).round(6), MV))
    assert recording.gaps == ()
    assert recording.fs == pytest.approx(500, rel=5e-4)


def test_stamps_by_the_packet_give_the_rate_and_show_a_dropout(tmp_path):
    mv = ecg_mv(130, 73).round(3)
    packets = np.arange(len(mv)) // 73
    times = (packets + 1) * 73 / 130 + np.random.default_rng(0).uniform(0, 0.06, 130)[packets]
    lines = ["time,ecg", *table(times.round(3), mv)]
    assert (read_lines(tmp_path, lines).fs, read_lines(tmp_path, lines).gaps) == (130, ())
    (gap,) = read_lines(tmp_path, lines[: 1 + 73 * 40] + lines[1 + 73 * 50 :]).gaps
    assert (gap.first, gap.estimated) == (73 * 40, True)
    assert gap.length == pytest.approx(730, abs=10)


@pytest.mark.parametrize("missing", ["NaN", "", "NA", "inf", "#N/A", "!", "0.1x2"])
def test_missing_values_become_gaps(tmp_path, missing):
    values = [missing if 700 <= row < 750 else mv for row, mv in enumerate(MV)]
    recording = read_lines(tmp_path, ["time,ecg", *table(ROWS / 500, values)])
    assert (spans(recording), recording.length) == ([(700, 50)], len(MV))
    assert recording.mv()[750:, 0].tolist() == MV[750:].tolist()


def test_a_spoilt_stamp_or_a_repeated_header_costs_no_sample(tmp_path):
    lines = table(ROWS * 2 + 50_000, MV)
    lines[500], lines[900] = f"5,{MV[500]}", f",{MV[900]}"
    recording = read_lines(tmp_path, ["time,ecg", *lines[:2000], "time,ecg", *lines[2000:]])
    assert (recording.fs, recording.mv()[:, 0].tolist()) == (500, MV.tolist())
    assert recording.warnings == ("Lines of text between the samples were skipped: 1.",)


def test_a_rate_that_changes_is_reported(tmp_path):
    times = np.cumsum(np.where(ROWS < 1500, 2.0, 2.4))
    assert "strays" in read_lines(tmp_path, table(times.round(1), MV)).warnings[0]


def test_a_file_longer_than_a_chunk_keeps_its_gaps_and_events_in_place(tmp_path):
    mv = ecg_mv(500, 200).round(4)
    lines = table(np.arange(len(mv)) / 500, mv, [""] * 90_000 + ["stand"] + [""] * 9_999)
    recording = read_lines(tmp_path, ["time,ecg,event", *lines[:80_000], *lines[80_500:]])
    assert (spans(recording), marks(recording)) == ([(80_000, 500)], [(180.0, "stand")])
    assert recording.mv(190)[:, 0].tolist() == mv[95_000:].tolist()


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (table([*ROWS[:2000] / 500, *ROWS[:1000] / 500], MV), "backward at row 2001"),
        (["Abtastrate;512 Hertz", "Einheit;µV", *(f"{333 * mv:.3f}".replace(".", ";") for mv in MV)], "has split"),
        (["time,ecg", *commas(table(ROWS * 2, MV))], "decimal mark"),
        (["Time (ms),ecg", *table(ROWS * 40, MV)], "25 Hz"),
        (["time,EMG,Resp", *table(ROWS / 500, MV, MV)], r"2 \(EMG\), 3 \(Resp\).*--leads"),
        ([",".join(map(str, MV))] * 3, "one column for each lead"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused_with_its_cause(tmp_path, lines, cause):
    with pytest.raises(Refusal, match=cause):
        read_lines(tmp_path, lines)


@pytest.mark.parametrize(
    ("header", "leads", "names", "sizes"),
    [
        (["t,I,II,III"], None, ("I", "II", "III"), [1, 2, 3]),
        (["t,I,II,III"], "iii,I", ("III", "I"), [3, 1]),
        (["t,I,II,III"], "3", ("II",), [2]),
        (["t,a,b,c"], "x=b,y=4", ("x", "y"), [2, 3]),
        ([], "vx,vy,vz", ("vx", "vy", "vz"), [1, 2, 3]),
        ([], "4", ("ECG",), [3]),
    ],
)
def test_leads_are_chosen_by_name_or_column_or_are_named(tmp_path, header, leads, names, sizes):
    recording = read_lines(tmp_path, [*header, *table(ROWS / 500, MV, 2 * MV, 3 * MV)], leads=leads)
    assert recording.leads == names
    assert recording.mv() == pytest.approx(MV[:, None] * sizes)


@pytest.mark.parametrize(("leads", "cause"), [("V5", r"no lead 'V5'.*2 \(I\)"), ("9", "no lead '9'"), ("I,2", "twice")])
def test_a_lead_that_is_not_there_is_refused_with_those_that_are(tmp_path, leads, cause):
    with pytest.raises(Refusal, match=cause):
        read_lines(tmp_path, ["t,I,II", *table(ROWS / 500, MV, MV)], leads=leads)


def test_among_unnamed_columns_the_ecg_is_found_by_its_shape(tmp_path):
    recording = read_lines(tmp_path, table(ROWS % 256, np.sin(ROWS / 200).round(3), MV, ROWS * 0), fs=500)
    assert recording.mv().tolist() == MV[:, None].tolist()
    assert "left out: 2, 4" in recording.warnings[0]


@pytest.mark.parametrize(
    ("rate", "unit", "spell"),
    [
        ("Sample Rate,512.5 hertz", "Unit,µV", "{:.3f}".format),
        ("Sample Rate,512.5 Hz", "Unit,µV", '"{:,.3f}"'.format),
        ("Abtastrate,512,5 Hertz", "Einheit,µV", lambda uv: f"{uv:.3f}".replace(".", ",")),
        (
            'Fréquence d’échantillonnage,"512,5\xa0hertz"',
            "Unité,μV",
            lambda uv: f"{uv:,.3f}".replace(",", "\u202f").replace(".", ","),
        ),
        ("Samplingsfrekvens;512,5 hertz", "Enhet;µV", lambda uv: f"{uv:g}".replace(".", ",").replace("-", "−")),
        ("Частота,512,5 герц", "Единица,мкВ", lambda uv: f'"{uv:.3f}"'.replace(".", ",")),
        ("サンプルレート,512.5ヘルツ", "単位,µV", "{:.3f}".format),
    ],
)
def test_an_apple_watch_export_is_read_in_any_language(tmp_path, rate, unit, spell):
    uv = np.round(1000 * ecg_mv(512.5, 3), 2)
    header = ["Name,Ann", "Date of Birth,1952-02-05 00:00:00", "Recorded Date,2020-02-05 09:14:40 -0400", "Symptoms,"]
    header += ["Software Version,1.51", 'Device,"Watch5,4"', rate, "", "", "Lead,Lead I", unit, ""]
    recording = read_lines(tmp_path, [*header, *map(spell, uv)], "ecg.csv")
    assert (recording.kind, recording.fs, recording.leads) == ("Apple Watch ECG", 512.5, ("I",))
    assert recording.mv()[:, 0] == pytest.approx(uv / 1000)
    assert recording.started.isoformat() == "2020-02-05T09:14:40-04:00"


def test_polar_sensor_logger_is_timed_by_the_sensor_and_not_the_phone(tmp_path):
    uv = np.round(1000 * ecg_mv(130, 10)).astype(int)
    rows = np.arange(len(uv))
    lines = table(
        clock("%Y-%m-%dT%H:%M:%S.%f", rows // 73 * 0.56), 599616050941733632 + rows * 7_691_124, uv, separator=";"
    )
    recording = read_lines(tmp_path, ["Phone timestamp;sensor timestamp [ns];ecg [uV]", *lines[:365], *lines[438:]])
    assert (recording.fs, spans(recording)) == (pytest.approx(1e9 / 7_691_124), [(365, 73)])
    assert recording.mv()[438:, 0] == pytest.approx(uv[438:] / 1000)


def test_biosppy_gives_its_rate_and_labels(tmp_path):
    header = ["# Simple Text Format", "# Sampling Rate (Hz):= 500.00", "# Resolution:= 12", "# Labels:= EDA\tECG"]
    counts = np.round(2048 + 400 * MV)
    recording = read_lines(tmp_path, [*header, *table(counts // 2, counts, separator="\t")])
    assert (recording.fs, recording.leads, recording.layout.rails) == (500, ("ECG",), (0, 4095))
    assert recording.mv()[:, 0].tolist() == counts.tolist()


def opensignals(*devices):
    header = {f"00:0{at}": {"sampling rate": 500, "position": at, **device} for at, device in enumerate(devices)}
    return ["# OpenSignals Text File Format", f"# {json.dumps(dict(reversed(header.items())))}", "# EndOfHeader"]


BITALINO = {
    "device": "bitalino_rev",
    "sensor": ["EMG", "ECGBIT"],
    "label": ["A1", "A2"],
    "column": ["nSeq", "I1", "A1", "A2"],
    "resolution": [4, 1, 10, 10],
}


def test_opensignals_gives_its_ecg_in_mv_and_its_lost_packets_as_gaps(tmp_path):
    lines = table(ROWS % 16, ROWS * 0, ROWS % 7, np.round(512 + MV * 1024 / 3).astype(int), separator="\t")
    recording = read_lines(tmp_path, [*opensignals(BITALINO), *lines[:1006], *lines[1011:]])
    assert (recording.leads, spans(recording)) == (("A2",), [(1006, 5)])
    assert recording.mv()[1011:, 0] == pytest.approx(MV[1011:], abs=0.0015)


def test_opensignals_with_two_devices_finds_the_ecg_of_the_second(tmp_path):
    plux = {
        "device": "biosignalsplux",
        "sensor": ["ECG"],
        "label": ["CH1"],
        "column": ["nSeq", "DI", "CH1"],
        "resolution": [16],
    }
    counts = np.round(32768 + MV * 65536 * 1.019 / 3).astype(int)
    lines = table(ROWS % 16, ROWS * 0, ROWS % 7, ROWS % 5, ROWS, ROWS * 0, counts, separator="\t")
    recording = read_lines(tmp_path, [*opensignals({**BITALINO, "sensor": ["EMG", "EDA"]}, plux), *lines])
    assert recording.leads == ("CH1",)
    assert recording.mv()[:, 0] == pytest.approx(MV, abs=1e-4)
