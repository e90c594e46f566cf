"""Breathing rate against the two people who marked each breath in `bidmc`."""

from collections.abc import Iterator

import numpy as np

from heartwire_pipeline.breathing.rate import breathing_rates
from heartwire_pipeline.breathing.stage import breathing_of
from heartwire_records.samples import Samples
from heartwire_records.series import in_memory
from training.datasets import BOARD, DATA, as_board, first_lead, in_mv
from training.scoring.beats import found_beats

_STRETCH_S = 120


def stretches(record: str) -> Iterator[tuple[Samples, float]]:
    """Each two minutes as the board would feed them, with the mean of the two people's rates."""
    mv, fs = first_lead(record)
    marks = np.genfromtxt(DATA / f"{record}_breaths.csv", delimiter=",", skip_header=1).T / fs
    for start in range(0, int(len(mv) / fs) - _STRETCH_S + 1, _STRETCH_S):
        inside = [each[(each >= start) & (each < start + _STRETCH_S)] for each in marks]
        rates = [60 * (len(each) - 1) / np.ptp(each) for each in inside if len(each) > 2]
        if rates:
            piece = mv[round(start * fs) : round((start + _STRETCH_S) * fs)]
            yield BOARD.to_mv(as_board(piece, fs)), float(np.mean(rates))


def heartwire_rate(mv: Samples) -> float | None:
    recording = in_memory("record", "bidmc", in_mv(BOARD.fs), mv)
    return breathing_of(breathing_rates(recording, found_beats(mv), [0])).rate_per_min
