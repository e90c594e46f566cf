"""QT against the experts' marks in qtdb, beside NeuroKit2: `python -m benchmarks.qt`."""

import time
import warnings
from dataclasses import dataclass

import numpy as np

from benchmarks.records import BOARD, DATA, as_board
from benchmarks.rhythms import all_leads, names_in
from heartwire_pipeline.beats.finder import BeatFinder
from heartwire_pipeline.beats.settings import BeatSettings
from heartwire_pipeline.findings import Beat
from heartwire_pipeline.qt.measure import measure_qt
from heartwire_pipeline.qt.series import QtSeries
from heartwire_pipeline.qt.settings import QtSettings
from heartwire_records.samples import Counts, Samples
from heartwire_records.series import in_memory

_MATCH_S = 0.15


@dataclass(frozen=True)
class Score:
    """One record. Errors are measured minus expert."""

    errors_ms: Samples  # of each marked beat that was measured
    marked: int
    median_error_ms: float  # of the whole record's median, which is what `analyze` prints


def experts_qt(record: str) -> tuple[Samples, Samples]:
    """The time in seconds and the QT in ms of each beat whose onset and T end the first expert marked."""
    import wfdb

    notes = wfdb.rdann(str(DATA / record), "q1c")
    marks, beat, found = notes.sample / notes.fs, None, []
    for at, symbol in enumerate(notes.symbol):
        if symbol not in "()ptu":
            beat = at if notes.symbol[at - 1] == "(" else None
        elif symbol == "t" and beat is not None and notes.symbol[at + 1 : at + 2] == [")"]:
            found.append((marks[beat], 1000 * (marks[at + 1] - marks[beat - 1])))
    times, qt_ms = np.array(found).T
    return times, qt_ms


def found_beats(counts: Counts) -> list[Beat]:
    finder = BeatFinder(BOARD, BeatSettings.checked({}))
    return [found for found in finder.push(BOARD.to_mv(counts)) + finder.finish() if isinstance(found, Beat)]


def heartwire_qt(counts: Counts, beats: list[Beat]) -> QtSeries:
    return measure_qt(in_memory("record", "qtdb", BOARD, counts), beats, QtSettings())


def neurokit_qt(counts: Counts, beats: list[Beat]) -> tuple[Samples, Samples]:
    """Its wavelet delineator, given the same beats."""
    import neurokit2

    times = np.array([beat.time for beat in beats[2:-2]])
    with warnings.catch_warnings(action="ignore"):
        clean = neurokit2.ecg_clean(BOARD.to_mv(counts)[:, 0], BOARD.fs)
        _, waves = neurokit2.ecg_delineate(clean, np.round(times * BOARD.fs).astype(int), BOARD.fs, method="dwt")
    qt_ms = 1000 * (np.array(waves["ECG_T_Offsets"], float) - np.array(waves["ECG_R_Onsets"], float)) / BOARD.fs
    return times[np.isfinite(qt_ms)], qt_ms[np.isfinite(qt_ms)]


def score(record: str, times: Samples, qt_ms: Samples) -> Score:
    marked, truth = experts_qt(record)
    if not len(times):
        return Score(np.empty(0), len(marked), np.nan)
    nearest = np.abs(times[:, None] - marked).argmin(axis=0)
    errors = (qt_ms[nearest] - truth)[np.abs(times[nearest] - marked) <= _MATCH_S]
    return Score(errors, len(marked), float(np.median(qt_ms) - np.median(truth)))


def _totals(scores: list[Score]) -> str:
    errors, marked = np.concatenate([s.errors_ms for s in scores]), sum(s.marked for s in scores)
    medians = np.array([s.median_error_ms for s in scores if np.isfinite(s.median_error_ms)])
    return (
        f"beats {errors.mean():+6.1f} ± {errors.std(ddof=1):5.1f} ms, {100 * len(errors) / marked:3.0f}% of {marked}; "
        f"record medians {medians.mean():+6.1f} ± {medians.std(ddof=1):5.1f} ms, {len(medians)} of {len(scores)}"
    )


def main() -> None:
    for lead in (0, 1):
        ours, theirs, cpu_s, hours = [], [], 0.0, 0.0
        print(f"qtdb, lead {lead + 1}, as the board would feed it")
        for record in names_in("qtdb"):
            mv, fs = all_leads(record)
            counts = as_board(mv[:, lead], fs)
            beats, began = found_beats(counts), time.process_time()
            series = heartwire_qt(counts, beats)
            cpu_s, hours = cpu_s + time.process_time() - began, hours + len(mv) / fs / 3600
            ours.append(mine := score(record, series.time, series.qt_ms))
            theirs.append(score(record, *neurokit_qt(counts, beats)))
            error = f"{mine.errors_ms.mean():+5.0f} ± {mine.errors_ms.std():3.0f} ms" if len(mine.errors_ms) else ""
            print(f"  {record:12} {len(mine.errors_ms):3} of {mine.marked:3} {error}")
        print(f"  Heartwire  {_totals(ours)}\n  NeuroKit2  {_totals(theirs)}")
        print(f"  Heartwire took {cpu_s / hours:.2f} s of CPU for each hour of ECG")


if __name__ == "__main__":
    main()
