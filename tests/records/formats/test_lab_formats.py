import struct
from datetime import UTC, timedelta

import numpy as np
import openpyxl
import pybv
import pytest
import wfdb
from scipy.io import savemat

from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.read import files_in, read
from heartwire_records.refusal import Refusal
from tests.support.files import ecg_mv, marks, rr_ms, spans
from tests.support.lab_files import START, ecg_layouts, fit, ishne, xdf

MV = np.round(ecg_mv(250, 12), 3)
TIMES = np.arange(len(MV)) / 250
RR = rr_ms(200, mean=760)


def read_bytes(folder, name, data, **options):
    (folder / name).write_bytes(data)
    return read(folder / name, ReadOptions(**options))


def ecg_stream(stamps, mv=MV, **more):
    values = np.column_stack([np.sin(stamps), 1000 * mv])
    details = {"labels": ["Cz", "ECG"], "unit": "microvolts", "stamps": stamps, "values": values}
    return {"name": "Amp", "type": "EEG", "fs": 250} | details | more


def markers(**at):
    return {"name": "Task", "type": "Markers", "fs": 0, "stamps": list(at.values()), "values": list(at), "offset": -77}


def test_xdf_keeps_a_short_gap_and_puts_markers_from_another_clock_on_their_samples(tmp_path):
    kept = (TIMES < 4) | (TIMES >= 5)
    stamps = 900 + TIMES + 0.0005 * np.random.default_rng(0).standard_normal(len(TIMES))
    data = xdf(markers(early=899, rest=902, tilt=909.5), ecg_stream(stamps[kept], MV[kept], offset=300))
    recording = read_bytes(tmp_path, "a.xdf", data)
    assert (recording.fs, recording.leads, spans(recording)) == (250, ("ECG",), [(1000, 250)])
    assert recording.mv()[kept, 0] == pytest.approx(MV[kept], abs=1e-6)
    assert marks(recording) == [(2, "rest"), (9.5, "tilt")]
    assert ["Cz" in recording.warnings[0], recording.warnings[1][-2:]] == [True, "1."]
    assert recording.started == START.replace(tzinfo=UTC)


def test_xdf_stamped_in_bursts_has_no_gap_and_a_false_rate_is_corrected(tmp_path):
    arrived = 900 + (np.arange(len(MV)) // 25 * 25 + 24) / 250 + np.arange(len(MV)) % 25 * 1e-5
    recording = read_bytes(tmp_path, "a.xdf", xdf(ecg_stream(arrived, fs=500), markers(go=906)))
    assert (recording.fs, recording.gaps) == (pytest.approx(250, rel=1e-3), ())
    assert recording.events[0].time == pytest.approx(6, abs=0.005)
    assert "states 500 Hz" in recording.warnings[-1]


def test_xdf_gives_intervals_when_it_has_no_ecg_and_what_it_holds_when_cut_short(tmp_path):
    strap = {"name": "Strap", "type": "RR", "fs": 0, "stamps": 900 + np.cumsum(RR) / 1000, "values": RR}
    intervals = read_bytes(tmp_path, "a.xdf", xdf(strap, markers(go=930)))
    assert (intervals.rr_ms.tolist(), marks(intervals)) == (RR.tolist(), [(30, "go")])
    both = xdf(strap, ecg_stream(900 + TIMES))
    assert read_bytes(tmp_path, "a.xdf", both, leads="Strap").rr_ms.tolist() == RR.tolist()
    cut = read_bytes(tmp_path, "a.xdf", both[:-2000])
    assert (cut.length, "cut short" in cut.warnings[0]) == (2800, True)


def test_real_xdf_and_biopac_files(shared_data):
    if not (folder := shared_data / "formats").is_dir():
        pytest.skip(f"{folder} is missing")
    import bioread

    with pytest.raises(Refusal, match=r"no stream that is named as an ECG.*empty"):
        read(folder / "empty_streams.xdf")
    with pytest.raises(Refusal, match=r"BioSemi \(EEG\).*--leads"):
        read(folder / "clock_resets.xdf")
    with pytest.raises(Refusal, match="its rate is 93"):  # by pyxdf's effective rate, and not the 100 Hz that it states
        read(folder / "clock_resets.xdf", ReadOptions(leads="1"))
    recording, expected = read(folder / "biopac.acq"), bioread.read_file(str(folder / "biopac.acq")).channels[0].data
    assert (recording.fs, spans(recording)) == (1000, [(3881, 1)])
    assert np.delete(recording.mv()[:, 0], 3881) == pytest.approx(expected)


@pytest.mark.parametrize("stored", ["binary_int16", "binary_float32"])
def test_brainvision_from_its_makers_library_opens_by_any_of_its_files(tmp_path, stored):
    volts = np.array([np.sin(TIMES) * 1e-5, MV / 1000])
    names = {"ch_names": ["Cz", "EKG"], "fname_base": "a", "folder_out": tmp_path}
    pybv.write_brainvision(data=volts, sfreq=250, events=np.array([[500, 7]]), fmt=stored, meas_date=START, **names)
    assert files_in(tmp_path) == [tmp_path / "a.vhdr"]
    for suffix in (".vhdr", ".eeg", ".vmrk"):
        recording = read(tmp_path / f"a{suffix}")
        assert (recording.fs, recording.leads, marks(recording), recording.started) == (
            250,
            ("EKG",),
            [(2, "S 7")],
            START,
        )
        assert recording.mv()[:, 0] == pytest.approx(MV, abs=2e-4)
    with (tmp_path / "a.vmrk").open("a") as file:
        file.write("Mk3=New Segment,,1001,1,0,20240305101510000000\n")
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_stem("renamed"))
    assert spans(read(tmp_path / "renamed.vhdr")) == [(1000, 1500)]


def test_ishne_gives_named_leads_in_mv_and_a_faulty_lead_is_missing_alone(tmp_path):
    counts = np.round(400 * np.column_stack([MV, -MV]))
    counts[100:150, 1] = -32768
    recording = read_bytes(tmp_path, "a.ecg", ishne(counts, 250, [6, 15]))
    assert (recording.fs, recording.leads, recording.gaps, recording.started) == (250, ("II", "V5"), (), START)
    assert recording.mv() == pytest.approx(np.where(counts == -32768, np.nan, counts / 400), nan_ok=True)
    beats = struct.pack("<I" + "cxH" * 4, 50, b"N", 200, b"V", 100, b"!", 65535, b"N", 65)
    intervals = read_bytes(tmp_path, "a.ann", ishne(counts, 200, [6], magic=b"ANN  1.0", body=beats))
    assert (intervals.rr_ms.tolist(), intervals.labels, intervals.times[0]) == ([500, 328_000], ("V", "N"), 1.75)


def test_fit_gives_its_intervals_with_a_break_where_the_strap_dropped_out(tmp_path):
    ends, kept = np.cumsum(RR) / 1000, np.r_[0:90, 110:200]
    intervals = read_bytes(tmp_path, "a.fit", data := fit(RR[kept], ends[kept]))
    assert intervals.rr_ms.tolist() == RR[kept].tolist()
    assert intervals.times == pytest.approx(ends[kept], abs=0.7)
    assert "cut short" in read_bytes(tmp_path, "a.fit", data[:-300]).warnings[0]
    with pytest.raises(Refusal, match="Log HRV"):
        read_bytes(tmp_path, "a.fit", fit(0 * RR + 0xFFFF, ends))


@pytest.mark.parametrize("suffix", ["atr", "ecg", "other"])
def test_wfdb_annotations_are_beats_even_where_they_pass_for_board_words(tmp_path, suffix):
    samples, symbols = np.cumsum(RR // 4).astype(int), ["N"] * 100 + ["V"] + ["N"] * 99
    wfdb.wrann("r", suffix, samples, symbols, write_dir=str(tmp_path))
    with pytest.raises(Refusal, match=r"r\.hea.*--fs"):
        read(tmp_path / f"r.{suffix}")
    (tmp_path / "r.hea").write_text("r 0 250\n")
    intervals = read(tmp_path / f"r.{suffix}")
    assert (intervals.rr_ms.tolist(), intervals.labels) == ((RR // 4 * 4)[1:].tolist(), tuple(symbols[1:]))
    assert files_in(tmp_path) == [tmp_path / "r.hea"]


def test_a_workbook_gives_the_sheet_that_holds_data_or_the_one_asked_for(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Age", 34])
    sheets = {
        "Trace": [["Time", "ECG (mV)"], *([START + timedelta(seconds=t), v] for t, v in zip(TIMES, MV, strict=True))],
        "Beats": [["Resting test"], [], [None, "RR (s)"], *([None, rr / 1000] for rr in RR + 240)],
        "Export": [line.split("\t") for line in ecg_layouts(MV)["LabChart with no time"][0]],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "a.xlsx")
    recording = read(path)
    assert (recording.fs, recording.started, recording.mv()[:, 0].tolist()) == (250, START, MV.tolist())
    assert "not Sheet, Beats, Export" in recording.warnings[0]
    assert read(path, ReadOptions(leads="beats")).rr_ms.tolist() == (RR + 240).tolist()
    assert read(path, ReadOptions(leads="Export")).mv()[:, 0].tolist() == MV.tolist()


BOTH = np.column_stack([np.sin(TIMES), MV])
MATLAB = {
    "a vector and a rate": {"ecg": MV, "Fs": 250.0, "rr": RR},
    "a time vector": {"t": TIMES, "signal": MV},
    "a struct": {"rec": {"data": BOTH.T, "srate": 250, "labels": np.array(["Resp", "ECG"], object)}},
    "a matrix with times": {"M": np.column_stack([TIMES, MV])},
    "EEGLAB": {
        "EEG": {
            "data": BOTH.T,
            "srate": 250,
            "times": 1000 * TIMES,
            "chanlocs": np.array([("Cz",), ("ECG",)], [("labels", object)]),
        }
    },
    "Biopac": {"data": BOTH, "isi": 4, "isi_units": "ms", "labels": ["RSP100C", "ECG100C"], "units": ["Volts", "mV"]},
    "LabChart": {
        "data": BOTH.T.ravel() / 1000,
        "datastart": [[1], [3001]],
        "dataend": [[3000], [6000]],
        "samplerate": [[250], [250]],
        "titles": ["Breath", "ECG"],
        "unittext": "V",
        "unittextmap": [[1], [1]],
    },
}


@pytest.mark.parametrize("name", MATLAB)
def test_a_matlab_file_gives_its_ecg_and_rate(tmp_path, name):
    savemat(tmp_path / "a.mat", MATLAB[name], do_compression=True)
    recording = read(tmp_path / "a.mat")
    assert recording.fs == 250
    assert recording.mv() == pytest.approx(MV[:, None])


def test_a_variable_is_chosen_by_name_and_peaks_count_in_samples(tmp_path):
    savemat(tmp_path / "a.mat", MATLAB["a vector and a rate"], format="4")
    assert "rr" in read(tmp_path / "a.mat").warnings[0]
    for options in (ReadOptions(leads="rr"), ReadOptions(read_as="intervals")):
        assert read(tmp_path / "a.mat", options).rr_ms.tolist() == RR.tolist()
    savemat(tmp_path / "a.mat", {"rpeaks": np.cumsum(RR) * 2, "fs": 2000})
    assert read(tmp_path / "a.mat").rr_ms.tolist() == RR[1:].tolist()


def test_numpy_files_hold_samples_or_intervals_and_never_objects(tmp_path):
    np.save(path := tmp_path / "a.npy", RR)
    assert read(path).rr_ms.tolist() == RR.tolist()
    np.save(path := tmp_path / "b.npy", np.array([MV, -MV]))
    with pytest.raises(Refusal, match="--fs"):
        read(path)
    assert read(path, ReadOptions(fs=250)).mv().tolist() == np.column_stack([MV, -MV]).tolist()
    np.savez_compressed(path := tmp_path / "c.npz", ecg=MV, sampling_rate=250)
    assert read(path).duration == 12
    np.save(path := tmp_path / "d.npy", np.array([{}], object))
    with pytest.raises(Refusal, match="Python objects"):
        read(path)


XML = '<?xml version="1.0"?>\n<ecg>\n' + "800\n" * 300 + "</ecg>"


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (bytes(128) + b"DICM" + bytes(range(256)), "DICOM"),
        (b"\x12\x34" + bytes(14) + b"SCPECG" + bytes(range(256)), "SCP-ECG"),
        (b"ALIVE\0\0\0" + bytes(range(256)), "Kardia"),
        (b"MATLAB 7.3 MAT-file" + bytes(600), "-v7"),
        *((XML.encode(encoding), "XML") for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        (XML.partition("\n")[2].encode(), "XML"),
        (b'{"rr": [800, 810], "hr": [75, 74]}', "JSON"),
        (b"XDF:\1", "XDF|no stream"),
        (b"MATLAB 5.0 MAT-file" + bytes(200), "MATLAB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize("suffix", [".txt", ".ecg"])
def test_a_format_that_is_not_read_is_named_whatever_its_suffix(tmp_path, data, name, suffix):
    with pytest.raises(Refusal, match=name):
        read_bytes(tmp_path, f"a{suffix}", data)
