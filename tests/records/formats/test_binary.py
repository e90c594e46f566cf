import struct
from datetime import date, datetime, time

import edfio
import numpy as np
import pyedflib
import pytest
import wfdb

from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.read import read, read_as_stored
from heartwire_records.formats.wfdb_samples import unpack
from heartwire_records.refusal import Refusal
from tests.support.files import ecg_mv, marks, spans

MV = ecg_mv(250, 8)


def test_board_words_give_samples_and_one_event_for_each_press(tmp_path):
    words = np.full(2000, 2048 + 1241, "<u2")
    words[500:800] |= 0x8000
    words[1500] |= 0x8000
    words.tofile(tmp_path / "a.ecg")
    np.array([1.0, 2.5], "<f4").tofile(tmp_path / "a.evn")
    recording = read(tmp_path / "a.ecg")
    assert (recording.fs, set(recording.mv()[:, 0])) == (500, {1.0})
    assert marks(recording) == [(1.0, "button"), (2.5, "event"), (3.0, "button")]
    assert set(read(tmp_path / "a.ecg", ReadOptions(counts_per_mv=100, zero=3089)).mv()[:, 0]) == {2.0}


def test_a_damaged_word_is_a_gap_and_a_slipped_byte_is_refused(tmp_path):
    words = np.round(2048 + 400 * ecg_mv(500, 200)).astype("<u2")
    words[700] = 0xFFFF
    (tmp_path / "a.ecg").write_bytes(words.tobytes() + b"\1")
    recording = read(tmp_path / "a.ecg")
    assert (spans(recording), recording.events, len(recording.warnings)) == ([(700, 1)], (), 2)
    (tmp_path / "a.ecg").write_bytes(words[:60_000].tobytes() + (words[60_000:] + 100).tobytes()[1:])
    with pytest.raises(Refusal, match="bits 12 to 14"):
        read(tmp_path / "a.ecg")


def test_onr_counts_samples_from_one(tmp_path):
    np.array([251, 651, 1061], "<i4").tofile(tmp_path / "a.onr")
    intervals = read(tmp_path / "a.onr")
    assert (intervals.rr_ms.tolist(), intervals.times.tolist()) == ([800, 820], [1.3, 2.12])


def test_irr_marks_the_beat_between_its_ectopic_intervals(tmp_path):
    rr = [800, 500, 1100, 810, 790]
    data = struct.pack("<4H5H5f3H2H", 5, 5, 3, 2, *rr, *(2 + np.cumsum(rr) / 1000), 1, 4, 5, 2, 3)
    (tmp_path / "a.bin").write_bytes(data)
    intervals = read(tmp_path / "a.bin")
    assert (intervals.rr_ms.tolist(), intervals.labels) == (rr, ("N", "Q", "N", "N", "N"))
    assert intervals.times == pytest.approx(2 + np.cumsum(rr) / 1000)


def write_wfdb(folder, signals, names, units=None, fmt="16", name="r"):
    count = len(names)
    gains, zeros = [100.0] * count, [3] * count
    wfdb.wrsamp(
        name,
        250,
        units or ["mV"] * count,
        names,
        np.column_stack(signals),
        fmt=[fmt] * count,
        adc_gain=gains,
        baseline=zeros,
        write_dir=str(folder),
    )
    return folder / f"{name}.hea"


@pytest.mark.parametrize("fmt", ["16", "24", "32", "80", "212", "516"])
def test_wfdb_agrees_with_physionets_package_in_every_stretch(tmp_path, fmt):
    first = MV[:1999].copy()
    first[300:320] = np.nan
    header = write_wfdb(tmp_path, [first, -MV[:1999], MV[:1999] / 2], ["I", "II", "V1"], fmt=fmt)
    expected, recording = wfdb.rdrecord(str(tmp_path / "r")).p_signal, read(header)
    assert spans(recording) == []
    assert "I for 0.08 s" in recording.warnings[0]
    assert recording.mv() == pytest.approx(expected, nan_ok=True)
    assert recording.mv(321 / 250) == pytest.approx(expected[321:])


@pytest.mark.parametrize("fmt", [61, 160, 310, 311])
def test_the_rare_wfdb_formats_agree_too(tmp_path, fmt):
    data = np.random.default_rng(0).integers(1, 63, 240, np.uint8).tobytes()
    (tmp_path / "r.dat").write_bytes(data)
    (tmp_path / "r.hea").write_text(f"r 1 250 120\nr.dat {fmt} 200 12 0 0 0 0 ECG\n")
    assert (
        unpack(data, fmt)[:120].tolist() == wfdb.rdrecord(str(tmp_path / "r"), physical=False).d_signal[:, 0].tolist()
    )


def test_wfdb_opens_by_any_of_its_names_and_takes_only_the_ecg(tmp_path):
    write_wfdb(tmp_path, [MV + 90, MV * 100, MV, MV * np.nan], ["ABP", "II", "PLETH", "V"], ["mmHg", "uV", "mV", "mV"])
    for name in ("r", "r.hea", "r.dat"):
        recording = read(tmp_path / name)
        assert (recording.name, recording.leads, recording.gaps) == ("r.hea", ("II",), ())
        assert recording.mv()[:, 0] == pytest.approx(MV / 10, abs=1e-5)


def test_wfdb_with_several_samples_in_a_frame_keeps_the_ecgs_own_rate(tmp_path):
    counts = np.round(200 * MV).astype("<i2")
    np.column_stack([np.zeros(500, "<i2"), counts.reshape(500, 4)]).tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text("r 2 62.5 500\nr.dat 16 1/Ohm 16 0 0 0 0 Resp\nr.dat 16x4 200 16 0 0 0 0 II\n")
    recording = read(tmp_path / "r")
    assert (recording.fs, recording.mv(0.004, 7.3)[:, 0].tolist()) == (250, (counts[1:1825] / 200).tolist())


def test_wfdb_segments_are_joined_with_gaps_where_the_lead_is_absent(tmp_path):
    write_wfdb(tmp_path, [MV], ["II"], name="a")
    write_wfdb(tmp_path, [MV], ["PLETH"], name="b")
    write_wfdb(tmp_path, [-MV, MV * 100], ["PLETH", "II"], ["NU", "uV"], name="c")
    (tmp_path / "layout.hea").write_text("layout 2 250 0\n~ 0 1/mV 16 0 0 0 0 II\n~ 0 1/NU 16 0 0 0 0 PLETH\n")
    (tmp_path / "r.hea").write_text("r/5 2 250 6100\nlayout 0\na 2000\n~ 100\nb 2000\nc 2000\n")
    recording = read(tmp_path / "r")
    assert spans(recording) == [(2000, 2100)]
    assert recording.mv()[[*range(2000), *range(4100, 6100)], 0] == pytest.approx([*MV, *MV / 10], abs=0.005)


def test_wfdb_segments_whose_leads_change_give_every_lead_where_it_is(tmp_path):
    write_wfdb(tmp_path, [MV], ["V"], name="a")
    write_wfdb(tmp_path, [MV, -MV], ["II", "PLETH"], ["mV", "NU"], name="b")
    leads = "".join(f"~ 0 1/mV 16 0 0 0 0 {name}\n" for name in ("V", "III", "II"))
    (tmp_path / "layout.hea").write_text(f"layout 3 250 0\n{leads}")
    (tmp_path / "r.hea").write_text("r/4 3 250 6000\nlayout 0\na 2000\nb 2000\nb 2000\n")
    recording, absent = read(tmp_path / "r"), MV * np.nan
    assert (recording.leads, recording.gaps) == (("II", "V"), ())
    assert recording.mv() == pytest.approx(np.c_[[*absent, *MV, *MV], [*MV, *absent, *absent]], abs=0.005, nan_ok=True)
    assert "II for 8 s, V for 16 s" in recording.warnings[-1]


def test_a_wfdb_header_that_names_a_folder_is_read_or_refused_for_that(tmp_path):
    text = (header := write_wfdb(tmp_path, [MV], ["II"])).read_text()
    for name in ("data/r", "data/100"):
        header.write_text(name + text[1:])
        assert read(header).length == 2000
    header.write_text(text.replace("r.dat", "data/r.dat"))
    for name in ("r.hea", "r.dat"):
        with pytest.raises(Refusal, match="another folder"):
            read(tmp_path / name)


def test_a_wfdb_header_that_promises_too_much_gives_what_is_there(tmp_path):
    header = write_wfdb(tmp_path, [MV], ["II"])
    header.write_text(header.read_text().replace("2000", "9" * 15, 1))
    recording = read(header)
    assert recording.length == 2000
    assert "cut short" in recording.warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("r 1 250\n../r.dat 16", "another folder"),
        ("r 1 250\nother.dat 16", "other.dat"),
        ("r 999999999 250", "1,024 channels"),
        ("r 1 1e9\nr.dat 16", "rate"),
        ("r 1 nan\nr.dat 16", "rate"),
        ("r 2 250\nr.dat 16", "not a whole WFDB header"),
        ("r/1 1 250\nr 99", "no channel"),
    ],
)
def test_a_wfdb_header_that_lies_is_refused(tmp_path, text, cause):
    (tmp_path / "r.dat").write_bytes(bytes(100))
    (tmp_path / "r.hea").write_text(text)
    with pytest.raises(Refusal, match=cause):
        read(tmp_path / "r.hea")


def write_edf(path, signals, annotations=()):
    notes = [edfio.EdfAnnotation(*annotation) for annotation in annotations]
    edfio.Edf(
        signals, annotations=notes, recording=edfio.Recording(startdate=date(2021, 3, 4)), starttime=time(5, 6, 7)
    ).write(path)
    return path


@pytest.mark.parametrize(("unit", "per_mv"), [("uV", 1000), ("mV", 1), ("V", 0.001)])
def test_edf_gives_the_ecg_among_other_sensors_with_its_annotations(tmp_path, unit, per_mv):
    signals = [
        edfio.EdfSignal(np.arange(800.0), 100, label="EEG Fpz-Cz", physical_dimension="uV"),
        edfio.EdfSignal(np.arange(8.0), 1, label="ECG HR", physical_dimension="bpm"),
        edfio.EdfSignal(MV * per_mv, 250, label="X1", transducer_type="EKG", physical_dimension=unit),
    ]
    notes = [(1.5, None, "début 立つ"), (4, 2, "tilt"), *((at / 4, None, "N") for at in range(30))]
    recording = read(write_edf(tmp_path / "misnamed.txt", signals, notes))
    assert (recording.fs, recording.leads, recording.started) == (250, ("X1",), datetime(2021, 3, 4, 5, 6, 7))
    assert recording.mv(1.3, 6.1)[:, 0] == pytest.approx(MV[325:1525], abs=1e-4)
    assert marks(recording) == [(1.5, "début 立つ"), (4, "tilt")]


def test_edf_leads_at_another_rate_are_left_out_until_asked_for(tmp_path):
    signals = [edfio.EdfSignal(MV, 250, label="ECG I"), edfio.EdfSignal(MV[::2], 125, label="ECG II")]
    path = write_edf(tmp_path / "a.edf", signals)
    assert "ECG II" in read(path).warnings[0]
    assert read(path, ReadOptions(leads="II")).fs == 125
    with pytest.raises(Refusal, match="different rates"):
        read(path, ReadOptions(leads="1,2"))


def test_discontinuous_edf_has_gaps_and_true_later_times(tmp_path):
    signal = edfio.EdfSignal(MV[:1000], 250, label="ECG", physical_dimension="mV")
    data = write_edf(tmp_path / "a.edf", [signal], [(3.5, None, "late")]).read_bytes().replace(b"EDF+C", b"EDF+D")
    for old, new in ((b"+3\x14\x14", b"+8\x14\x14"), (b"+2\x14\x14", b"+7\x14\x14"), (b"+3.5", b"+8.5")):
        data = data.replace(old, new)
    (tmp_path / "a.edf").write_bytes(data)
    recording = read(tmp_path / "a.edf")
    assert (recording.kind, spans(recording), marks(recording)) == ("EDF+D", [(500, 1250)], [(8.5, "late")])
    assert recording.mv(7.1)[:, 0] == pytest.approx(MV[525:1000], abs=1e-4)


def test_a_bdf_at_2048_hz_is_halved_without_delay(tmp_path):
    header = pyedflib.highlevel.make_signal_header("ECG", "uV", 2048, -262144, 262143, -(2**23), 2**23 - 1)
    pyedflib.highlevel.write_edf(str(tmp_path / "a.bdf"), [1000 * ecg_mv(2048, 4) - 20_000], [header])
    assert read_as_stored(tmp_path / "a.bdf").mv()[:, 0] == pytest.approx(ecg_mv(2048, 4) - 20, abs=1e-4)
    recording = read(tmp_path / "a.bdf")
    assert (recording.fs, recording.kind) == (1024, "BDF+C, resampled from 2048 to 1024 Hz")
    assert recording.mv()[:, 0] == pytest.approx(ecg_mv(1024, 4) - 20, abs=1e-3)


@pytest.mark.parametrize(("records", "warnings"), [(b"-1      ", 0), (b"99999999", 1)])
def test_an_edf_that_was_never_closed_or_is_cut_short_gives_what_is_there(tmp_path, records, warnings):
    data = write_edf(tmp_path / "a.edf", [edfio.EdfSignal(MV, 250, label="ECG")]).read_bytes()
    (tmp_path / "a.edf").write_bytes(data[:236] + records + data[244:-100])
    recording = read(tmp_path / "a.edf")
    assert (recording.length, len(recording.warnings)) == (1750, warnings)


def test_an_edf_with_no_ecg_is_refused_with_its_channels(tmp_path):
    signals = [
        edfio.EdfSignal(MV, 250, label=label, physical_dimension="uV") for label in ("Fp1", "C3-A2", "O2", "EOG")
    ]
    with pytest.raises(Refusal, match=r"1 \(Fp1\), 2 \(C3-A2\).*--leads"):
        read(write_edf(tmp_path / "a.edf", signals))
