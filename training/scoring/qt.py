"""QT against the experts' marks in the QT Database."""

from dataclasses import dataclass

import numpy as np

from heartwire_pipeline.findings import Beat
from heartwire_pipeline.qt.measure import measure_qt
from heartwire_pipeline.qt.series import QtSeries
from heartwire_pipeline.qt.settings import QtSettings
from heartwire_records.samples import Counts, Samples
from heartwire_records.series import in_memory
from training.datasets import BOARD, DATA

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


def heartwire_qt(counts: Counts, beats: list[Beat]) -> QtSeries:
    return measure_qt(in_memory("record", "qtdb", BOARD, counts), beats, QtSettings())


def score(record: str, times: Samples, qt_ms: Samples) -> Score:
    marked, truth = experts_qt(record)
    if not len(times):
        return Score(np.empty(0), len(marked), np.nan)
    nearest = np.abs(times[:, None] - marked).argmin(axis=0)
    errors = (qt_ms[nearest] - truth)[np.abs(times[nearest] - marked) <= _MATCH_S]
    return Score(errors, len(marked), float(np.median(qt_ms) - np.median(truth)))
