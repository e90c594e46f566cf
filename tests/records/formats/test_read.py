import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heartwire_records.formats.export import export
from heartwire_records.formats.limits import MAX_TEXT_BYTES
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.read import files_in, read
from heartwire_records.formats.table import SUFFIXES
from heartwire_records.recording.writer import write_recording
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Event, Layout
from heartwire_records.series import Intervals, in_memory
from tests.fuzz.targets import TARGETS, assert_sound_or_refused, run
from tests.support.files import ecg_mv, rr_ms

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

COUNTS = np.round(2048 + 400 * ecg_mv(500, 1)).astype("<u2")[:, None]
RECORDING = in_memory("a", "", Layout(500, ("ECG",), "<u2", (400,), (2048,)), COUNTS, events=(Event(1, 0.5, "x"),))
WORDS = [
    "800",
    "0,812",
    "1.114",
    "-3",
    "0",
    "1e999",
    "nan",
    "RR",
    "time",
    "ecg",
    "µV",
    "[HRData]",
    "Interval=238",
    "Q818",
]
WORDS += ["End header", "12:00:01", "2024-01-31T10:00:00", "fs=500", "Sample Rate,512 hertz", "# gap 9 ms", "event"]
WORDS += [",", ";", "\t", " ", '"', "#", "\n", "\n", "\n", "\n", "\r"]


@pytest.mark.parametrize(
    ("name", "size", "kind"),
    [
        ("arduino_log.csv", 2719, "ECG samples in text, timed in µs by column 1"),
        ("biosppy.txt", 15000, "BioSPPy ECG"),
        ("opensignals.txt", 22350, "OpenSignals text"),
        ("short.edf", 12000, "EDF"),
        ("polar_exercise.hrm", 4117, "Polar .hrm, intervals in ms"),
        ("polar_noisy.hrm", 3581, "Polar .hrm, intervals in ms"),
        ("polar_logger_ppi.txt", 442, "intervals in ms, with times in column 1"),
        ("rr_rest.txt", 910, "intervals in ms"),
        ("selfloops.txt", 7501, "intervals in ms, with times in column 1"),
    ],
)
def test_files_of_other_tools_open_whole_with_no_flag(shared_data, name, size, kind):
    data = read(shared_data / "userfiles" / name)
    assert data.kind == kind
    if isinstance(data, Intervals):
        assert (len(data.rr_ms), data.duration) == (size, pytest.approx(data.rr_ms.sum() / 1000))
    else:
        assert (data.length, data.gaps) == (size, ())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    beats = [(time, "V" if at == 5 else "N", False) for at, time in enumerate(np.cumsum(rr_ms(30)) / 1000)]
    for suffix in (".edf", ".bdf", ".hea", ".csv", ".txt", ".ecg"):
        export(RECORDING, folder / f"whole{suffix}", beats)
    return folder


@settings(max_examples=150)
@given(data=st.binary(max_size=300), suffix=st.sampled_from(SUFFIXES))
def test_any_bytes_give_a_result_or_a_refusal(folder, data, suffix):
    (path := folder / f"any{suffix}").write_bytes(data)
    assert_sound_or_refused(path)


@settings(max_examples=300)
@given(words=st.lists(st.sampled_from(WORDS), max_size=40), fs=st.sampled_from([None, 500]))
def test_any_text_gives_a_result_or_a_refusal(folder, words, fs):
    (path := folder / "text.txt").write_bytes("".join(words).encode())
    assert_sound_or_refused(path, ReadOptions(fs))


@settings(max_examples=300)
@given(
    suffix=st.sampled_from([".edf", ".bdf", ".hea", ".csv", ".txt", ".ecg"]),
    changes=st.lists(st.tuples(st.integers(0, 2000), st.binary(max_size=4) | st.sampled_from([b"9999", b"-1", b"0"]))),
    end=st.none() | st.integers(0, 2000),
)
def test_any_damage_to_a_good_file_gives_a_result_or_a_refusal(folder, suffix, changes, end):
    data = bytearray((folder / f"whole{suffix}").read_bytes())
    for at, new in changes:
        data[at % len(data) : at % len(data) + len(new)] = new
    (path := folder / f"damaged{suffix}").write_bytes(data[:end])
    assert_sound_or_refused(path)


@pytest.mark.parametrize("target", TARGETS)
def test_each_fuzzer_runs_on_its_seeds(tmp_path, target):
    for seed in TARGETS[target].seeds(tmp_path):
        run(target, seed, tmp_path)


@pytest.mark.parametrize(
    ("name", "start", "size", "cause"),
    [
        ("a.txt", b"800\n" * 20_000, MAX_TEXT_BYTES + 1, "bytes of text"),
        ("a.txt", b"800\n" * 300_000, 10**8, "intervals|one line"),
        ("a.txt", b"8" * 70_000, 10**8, "on one line"),
        ("a.ecg", b"\0\x08", 2 * 500 * 86_400 * 40, "40 days"),
        ("a.hea", b"a 1", 10**9, "bytes of header"),
        ("a.onr", b"\1\0\0\0", 10**9, "beats"),
        ("a.txt", b"", 0, "empty"),
        ("a.xlsx", b"PK\3\4", 100, "Save the sheet as CSV"),
        ("a.dat", b"\1\2\3", 100, r"\.hea"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_past_a_limit_or_of_another_kind_is_refused_by_name(tmp_path, name, start, size, cause):
    with (tmp_path / name).open("wb") as file:
        file.write(start)
        file.truncate(size)
    with pytest.raises(Refusal, match=f"Cannot read {name}: .*({cause})"):
        read(tmp_path / name)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(Refusal, match=r"absent\.txt: (no such file|file not found)"):
        read(tmp_path / "absent.txt")
    with pytest.raises(Refusal, match="not a plain file"):
        read(tmp_path)


@pytest.mark.parametrize("bad", [{"fs": 0}, {"fs": float("nan")}, {"counts_per_mv": 0}, {"zero": float("inf")}])
def test_an_impossible_option_is_refused_by_its_flag(bad):
    with pytest.raises(Refusal, match="--" + next(iter(bad)).replace("_", "-")):
        ReadOptions(**bad)


def test_a_stated_rate_overrules_the_flag_and_says_so(folder):
    recording = read(folder / "whole.edf", ReadOptions(fs=250))
    assert (recording.fs, recording.warnings) == (500, ("The file gives its rate as 500 Hz; --fs was not used.",))


def test_a_recording_opens_by_its_content_with_the_leads_and_scale_asked_for(tmp_path):
    layout = Layout(500, ("I", "II"), "<u2", (None, None), (None, None))
    write_recording(tmp_path / "a.hw", in_memory("a", "", layout, np.hstack([COUNTS // 2, COUNTS])))
    recording = read((tmp_path / "a.hw").rename(tmp_path / "a.bak"), ReadOptions(None, "II", 400, 2048))
    assert recording.mv().tolist() == RECORDING.mv().tolist()


def test_a_folder_lists_each_record_once(tmp_path):
    export(RECORDING, tmp_path / "a.hea")
    export(RECORDING, tmp_path / "a.ecg")
    for name in ("b.hw", "b.hw-wal", "list.dat", "C.TXT", ".hidden.txt", "notes.md"):
        (tmp_path / name).write_text("800\n")
    assert {path.name for path in files_in(tmp_path)} == {"a.hea", "a.ecg", "b.hw", "list.dat", "C.TXT"}


def test_reading_loads_no_heavy_library(folder):
    code = (
        "import sys; from heartwire_records.formats.read import read; [read(path) for path in sys.argv[1:]];"
        "print(sorted({'scipy', 'pandas', 'wfdb', 'edfio'} & set(sys.modules)))"
    )
    paths = [folder / f"whole{suffix}" for suffix in (".edf", ".hea", ".csv", ".ecg")]
    assert subprocess.run([sys.executable, "-c", code, *paths], capture_output=True, text=True).stdout == "[]\n"
