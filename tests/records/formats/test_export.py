import csv
from dataclasses import replace
from datetime import datetime

import edfio
import numpy as np
import pyedflib
import pytest
import wfdb

from heartwire_records.formats.export import export
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.read import read
from heartwire_records.formats.spreadsheet import as_cell, from_cell
from heartwire_records.recording.subject import Subject
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Block, Event, Gap, Layout
from heartwire_records.series import in_memory
from tests.support.files import ecg_mv, marks, spans

EVENTS = (Event(1, 0.2, "=1+1"), Event(2, 1.5, "repos é, «покой» 立つ"), Event(3, 5.002, "N"), Event(4, 5.002, "gap"))
BEATS = [(0.5, "N", True), (1.3, "V", False), (4.5, "N", True), (5.3, "S", False), (6.1, "Q", False)]
SUBJECT = Subject("P 07", "Zoë Иванова", "1970-12-31", "female", "private")
SOURCES = {
    "board": Layout(500.0, ("ECG",), "<u2", (1241.0,), (2048.0,), rails=(0, 4095)),
    "three leads": Layout(1000.0, ("vx", "vy", "vz"), "<i2", (2000.0,) * 3, (0.0,) * 3),
    "unsigned 16 bits": Layout(360.0, ("CH1", "Отведение"), "<i4", (22260.4, -9000.0), (32768.0, 32768.0)),
    "an odd rate and zero": Layout(256.161, ("II",), "<i2", (327.675,), (-0.5,)),
    "microvolts": Layout(512.5, ("I",), "<f8", (1000.0,), (0.0,)),
    "a large offset": Layout(250.0, ("II",), "<i4", (32000.0,), (-640_000.0,)),
}


def source(name="board", seconds=6.3):
    layout = SOURCES[name]
    counts = ecg_mv(layout.fs, seconds)[:, None] * layout.counts_per_mv + layout.zero
    counts = (counts if layout.dtype == "<f8" else np.round(counts)).astype(layout.dtype)
    gap = Gap(round(2 * layout.fs), round(2 * layout.fs), True, "lost")
    return in_memory("a", "", layout, counts, events=EVENTS, gaps=(gap,), started=datetime(2024, 1, 31, 9, 8, 7))


def assert_within_half_a_count(mv, recording):
    expected = recording.mv()
    known = ~np.isnan(expected[:, 0])
    assert (np.abs(mv[: len(expected)] - expected)[known] * np.abs(recording.layout.counts_per_mv) < 0.5).all()


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
@pytest.mark.parametrize("name", SOURCES)
def test_pyedflib_reads_back_the_samples_events_beats_gap_and_padding(tmp_path, name, suffix):
    recording = source(name)
    with pyedflib.EdfReader(str(export(recording, tmp_path / f"a{suffix}", BEATS)[0])) as file:
        mv = np.column_stack([file.readSignal(lead) for lead in range(len(recording.leads))])
        notes = list(zip(*file.readAnnotations(), strict=True))
        assert (file.getSampleFrequency(0), file.getPhysicalDimension(0)) == (
            pytest.approx(recording.fs, rel=1e-7),
            "mV",
        )
        assert file.getStartdatetime() == recording.started
        assert 0 < (len(mv) - recording.length) / recording.fs < file.datarecord_duration <= 1
    assert_within_half_a_count(mv, recording)
    found = {(round(time, 3), text) for time, _, text in notes}
    assert found >= {*marks(recording), *(beat[:2] for beat in BEATS)}
    lasting = {text: (time, time + length) for time, length, text in notes if length > 0}
    assert lasting["gap"] == pytest.approx((2, 4), abs=0.004)
    assert lasting["padding"] == pytest.approx((recording.duration, len(mv) / recording.fs), abs=1e-5)


@pytest.mark.parametrize("name", SOURCES)
def test_wfdb_reads_back_the_samples_events_beats_and_gap(tmp_path, name):
    recording = source(name)
    assert [path.name for path in export(recording, tmp_path / "a.hea", BEATS)] == ["a.hea", "a.dat", "a.atr"]
    record, notes = wfdb.rdrecord(str(tmp_path / "a")), wfdb.rdann(str(tmp_path / "a"), "atr")
    assert (record.fs, record.base_datetime, set(record.units)) == (recording.fs, recording.started, {"mV"})
    assert_within_half_a_count(record.p_signal, recording)
    assert np.isnan(record.p_signal).tolist() == np.isnan(recording.mv()).tolist()
    sums = wfdb.rdrecord(str(tmp_path / "a"), physical=False).calc_checksum()
    assert [checksum % 65_536 for checksum in record.checksum] == sums
    expected = sorted([*(beat[:2] for beat in BEATS), *marks(recording)], key=lambda mark: mark[0])
    texts = [
        note.encode("latin-1").decode() or symbol for note, symbol in zip(notes.aux_note, notes.symbol, strict=True)
    ]
    assert texts == [text for _, text in expected]
    assert notes.sample / record.fs == pytest.approx([time for time, _ in expected], abs=0.51 / record.fs)


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".hea", ".csv"])
@pytest.mark.parametrize("name", SOURCES)
def test_an_export_reads_back_as_the_same_recording(tmp_path, name, suffix):
    recording = source(name)
    back = read(
        export(recording, tmp_path / f"Zoë's 記録 1.2{suffix}", BEATS, SUBJECT, unusable=[(1, 2, "excluded")])[0]
    )
    assert (back.leads, back.length, spans(back)) == (recording.leads, recording.length, spans(recording))
    assert back.fs == pytest.approx(recording.fs, rel=1e-6)
    assert_within_half_a_count(back.mv(), recording)
    assert [event.label for event in back.events] == [event.label for event in EVENTS]
    assert [event.time for event in back.events] == pytest.approx([event.time for event in EVENTS], abs=0.51 / back.fs)


def test_a_long_edf_with_crowded_annotations_loses_none(tmp_path):
    events = tuple(Event(at, 250.0, "x" * (at % 300 + 1)) for at in range(600))
    beats = [(0.5 + 0.8 * at, "N", False) for at in range(370)]
    recording = replace(source(seconds=300), events=events, gaps=())
    edf = edfio.read_edf(export(recording, tmp_path / "a.edf", beats)[0])
    assert len(edf.annotations) == 970
    assert_within_half_a_count(edf.signals[0].data[:, None], recording)


def test_a_range_too_wide_for_edf_is_rounded_with_a_warning_and_fits_bdf(tmp_path):
    layout = Layout(250.0, ("II",), "<i4", (100_000.0,), (0.0,))
    recording, warnings = in_memory("a", "", layout, np.round(1e5 * ecg_mv(250, 2)).astype("<i4")[:, None]), []
    assert read(export(recording, tmp_path / "a.edf", warn=warnings.append)[0]).mv() == pytest.approx(
        recording.mv(), abs=2e-5
    )
    assert_within_half_a_count(read(export(recording, tmp_path / "a.bdf", warn=warnings.append)[0]).mv(), recording)
    assert len(warnings) == 1
    assert ".bdf" in warnings[0]


@pytest.mark.parametrize("suffix", [".edf", ".hea", ".csv", ".ecg"])
@pytest.mark.parametrize("value", [0.0, 0.0016, 512.0])
def test_a_flat_signal_of_unknown_scale_is_never_called_millivolts(tmp_path, suffix, value):
    layout, warnings = Layout(500.0, ("ECG",), "<f8", (None,), (None,)), []
    back = read(
        export(in_memory("a", "", layout, np.full((3, 1), value)), tmp_path / f"a{suffix}", warn=warnings.append)[0]
    )
    assert back.length == 3
    assert "no known scale" in warnings[0]
    if suffix != ".ecg":
        assert not back.layout.calibrated
        assert back.mv() == pytest.approx(np.full((3, 1), value), abs=1e-6)


@pytest.mark.parametrize("suffix", [".edf", ".hea"])
def test_name_and_birth_date_are_written_only_when_given(tmp_path, suffix):
    def written(subject, name):
        return b"".join(path.read_bytes() for path in export(source(), tmp_path / f"{name}{suffix}", BEATS, subject))

    full, anonymous = written(SUBJECT, "a"), written(SUBJECT.anonymous(), "b")
    for detail in (SUBJECT.name.encode(), b"1970"):
        assert detail in full
        assert detail not in anonymous
    assert b"Zo" not in anonymous[:256]
    assert b"private" not in full


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "'=1", "＝1"])
def test_text_that_a_spreadsheet_would_compute_is_guarded_and_comes_back(text):
    assert (as_cell(text), from_cell(as_cell(text))) == (f"'{text}", text)


def test_labels_and_lead_names_stay_text_in_csv(tmp_path):
    recording = source()
    events = (Event(1, 0.5, '=1+1,"x"\n=2'), Event(2, 1, "it's a-b"))
    recording = replace(recording, layout=replace(recording.layout, leads=("=A1",)), events=events)
    with export(recording, tmp_path / "a.csv", BEATS)[0].open(newline="") as file:
        rows = list(csv.reader(file))
    assert rows[0] == ["time_s", "'=A1 (mV)", "beat", "event"]
    assert (rows[251][2:], rows[501][3], rows[1001]) == (["N", '\'=1+1,"x" =2'], "it's a-b", ["2.000", "", "", ""])


def test_board_words_come_back_as_received_with_gaps_filled_and_no_press_doubled(tmp_path):
    recording, warnings = source(), []
    counts, button = recording.fetch(0, recording.length).counts, np.zeros(recording.length, bool)
    button[300:310] = button[990:2010] = True
    events = (Event(1, 0.6, "button"), Event(2, 1.0, "by key"), Event(3, 1.98, "button"))
    recording = replace(recording, fetch=Block(0, counts, button).between, events=events)
    export(recording, tmp_path / "a.ecg", warn=warnings.append)
    expected = counts[:, 0] | button.astype("<u2") << 15
    expected[1000:2000] = expected[999]
    assert np.fromfile(tmp_path / "a.ecg", "<u2").tolist() == expected.tolist()
    assert np.fromfile(tmp_path / "a.evn", "<f4") == pytest.approx([0.6, 1.0, 1.98])
    assert marks(read(tmp_path / "a.ecg")) == [(0.6, "button"), (1.0, "event"), (1.98, "button")]
    assert warnings == ["An .ecg cannot mark gaps, so 2 s of them were filled with a flat line."]


@pytest.mark.parametrize("name", [name for name in SOURCES if name != "board"])
def test_other_rates_and_scales_are_converted_to_the_boards(tmp_path, name):
    warnings = []
    back = read(export(source(name), tmp_path / "a.ecg", warn=warnings.append)[0])
    assert back.duration == pytest.approx(6.3, abs=0.005)
    assert back.mv(4.1, 6.2)[:, 0] == pytest.approx(ecg_mv(500, 6.2)[2050:], abs=0.004)
    assert any("resampled" in warning for warning in warnings)


def test_a_signal_too_tall_for_the_boards_scale_is_never_clipped(tmp_path):
    tall, warnings = in_memory("a", "", replace(SOURCES["microvolts"], fs=500), 4000 * ecg_mv(500, 2)[:, None]), []
    with pytest.raises(Refusal, match="12 bits cannot hold"):
        export(tall, tmp_path / "a.ecg", counts_per_mv=1241)
    export(tall, tmp_path / "a.ecg", warn=warnings.append)
    *_, gain, _, zero = warnings[0].rstrip(".").split()
    back = read(tmp_path / "a.ecg", ReadOptions(counts_per_mv=float(gain), zero=float(zero)))
    assert back.mv() == pytest.approx(tall.mv(), abs=0.5 / float(gain))


def test_rr_text_labels_ectopic_beats_and_never_spans_a_break(tmp_path):
    beats = [*BEATS, (6.9, "N", False), (7.7, "V", False), (8.5, "N", False), (9.3005, "N", False)]
    (path,) = export(source(), tmp_path / "a.txt", beats, unusable=[(7.0, 7.1, "excluded")])
    assert path.read_text() == "800, V\n# gap 3200 ms\n800, S\n800, Q\n800\n# gap 1600 ms\n800.5\n"
    back = read(path)
    assert (back.times + 0.5).tolist() == pytest.approx([1.3, 5.3, 6.1, 6.9, 9.3005])
    assert back.labels == ("V", "S", "Q", "N", "N")


def test_no_file_is_replaced_unasked_and_the_source_never(tmp_path):
    (tmp_path / "a.dat").write_text("another record")
    with pytest.raises(Refusal, match=r"a\.dat already exists.*--force"):
        export(source(), tmp_path / "a.hea")
    export(source(), tmp_path / "a.hea", overwrite=True)
    (tmp_path / "a.hea").rename(tmp_path / "b.hea")
    for name in ("a.hea", "b.hea"):
        with pytest.raises(Refusal, match="part of what is being exported"):
            export(read(tmp_path / "b.hea"), tmp_path / name, overwrite=True)


@pytest.mark.parametrize("error", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_export_leaves_nothing_and_keeps_what_was_there(tmp_path, error):
    recording = source()

    def fetch(start, stop):
        if start:
            raise error
        return recording.fetch(start, stop)

    (tmp_path / "a.csv").write_text("earlier")
    with pytest.raises(Refusal if isinstance(error, OSError) else KeyboardInterrupt):
        export(replace(recording, fetch=fetch), tmp_path / "a.csv", overwrite=True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.csv": "earlier"}


@pytest.mark.parametrize(("name", "cause"), [("a.mat", r"\.edf, "), ("absent/a.edf", "no folder"), ("b.edf", "no ECG")])
def test_an_export_that_cannot_be_made_is_refused(tmp_path, name, cause):
    intervals = read(export(source(), tmp_path / "a.txt", BEATS)[0])
    with pytest.raises(Refusal, match=cause):
        export(intervals if name == "b.edf" else source(), tmp_path / name)
