"""RMSSD of an MIT-BIH record: the experts', and Heartwire's from the ECG or from bare intervals."""

import numpy as np

from heartwire_pipeline.hrv.measures import measure
from heartwire_pipeline.hrv.series import from_beats, from_intervals
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_records.series import Intervals, in_memory
from training.datasets import BOARD, board_counts, reference_beats
from training.scoring.beats import rmssd_ms

SINUS = list("NLR")


def reference_rmssd(record: str) -> float:
    times, symbols = reference_beats(record)
    return rmssd_ms(times, np.isin(symbols, SINUS))


def rmssd_from_ecg(record: str) -> float | None:
    from heartwire_pipeline.engine import scan
    from heartwire_pipeline.settings import PipelineSettings

    settings = PipelineSettings()
    found = scan(in_memory(record, "ECG", BOARD, board_counts(record)), settings)
    return measure(from_beats(found.beats, found.unusable, settings.hrv), settings.hrv).rmssd_ms


def rmssd_from_list(record: str) -> float | None:
    """The experts' beats with their labels taken away, as a chest strap would give them."""
    times, settings = reference_beats(record)[0], HrvSettings()
    intervals = Intervals(record, "RR list", np.diff(times) * 1000, times[1:])
    return measure(from_intervals(intervals, settings), settings).rmssd_ms
