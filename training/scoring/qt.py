"""PR, QRS and QT against the experts' marks, each person by the one network that never met them."""

import warnings
from dataclasses import dataclass

import numpy as np

from heartwire_pipeline.findings import Beat
from heartwire_pipeline.qt.delineation import ONSET, P_ONSET, QRS_END, T_END, load_networks
from heartwire_pipeline.qt.measure import measure_qt
from heartwire_pipeline.qt.series import QtSeries
from heartwire_pipeline.qt.settings import QtSettings
from heartwire_pipeline.qt.waves import waves_of
from heartwire_records.samples import Samples
from heartwire_records.series import in_memory
from training.datasets import BOARD, in_mv
from training.waves.marks import experts_marks, fold_of

MEASURES = ("PR", "QRS", "QT")


@dataclass(frozen=True)
class Agreement:
    """Of records' medians, measured minus expert."""

    bias_ms: float
    sd_ms: float
    measured: int
    marked: int
    invented: int  # records with a value where the experts saw no such wave

    @classmethod
    def of(cls, measured: Samples, truth: Samples) -> "Agreement":
        errors = (measured - truth)[np.isfinite(measured + truth)]
        invented = int((np.isfinite(measured) & np.isnan(truth)).sum())
        return cls(
            float(errors.mean()), float(errors.std(ddof=1)), len(errors), int(np.isfinite(truth).sum()), invented
        )

    def __str__(self) -> str:
        invented = f", and in {self.invented} with no such wave" if self.invented else ""
        return f"{self.bias_ms:+5.1f} ± {self.sd_ms:4.1f} ms in {self.measured} of {self.marked}{invented}"


def experts_intervals(record: str) -> Samples:
    """The medians of MEASURES in ms: of lead II in `ludb`, and of the first expert in `qtdb`."""
    _, marks = experts_marks(record, "ii" if record.startswith("ludb") else "q1c")
    intervals = 1000 * (marks[:, [ONSET, QRS_END, T_END]] - marks[:, [P_ONSET, ONSET, ONSET]])
    with warnings.catch_warnings(action="ignore"):  # no P wave
        return np.nanmedian(intervals, axis=0)


def unseen_series(record: str, mv: Samples, beats: list[Beat]) -> QtSeries:
    """`mv` is samples × leads at the board's rate, with the lead to measure first."""
    networks = tuple(layer[[fold_of(record)]] for layer in load_networks())
    recording = in_memory(record, record, in_mv(BOARD.fs, mv.shape[1]), mv)
    return measure_qt(recording, beats, QtSettings(), range(mv.shape[1]), networks=networks)


def heartwire_intervals(record: str, mv: Samples, beats: list[Beat]) -> Samples:
    waves = waves_of(unseen_series(record, mv, beats), beats, [], calibrated=True)
    return np.array([waves.pr_ms, waves.qrs_ms, waves.qt_ms], float)
