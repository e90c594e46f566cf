"""Compares detected beats with experts' beats, as ANSI/AAMI EC57 does."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.beats.final import final_beats
from heartwire_pipeline.beats.finder import BeatFinder
from heartwire_pipeline.beats.settings import BeatSettings
from heartwire_pipeline.findings import Beat
from heartwire_records.samples import Layout, Samples
from training.datasets import BOARD, DATA

WINDOW_S = 0.15
NORMAL, SUPRAVENTRICULAR, VENTRICULAR = list("NLRBejn"), list("AaJS"), list("VEr")


@dataclass(frozen=True)
class Score:
    found: int = 0
    missed: int = 0
    false: int = 0

    def __add__(self, other: "Score") -> "Score":
        return Score(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def errors(self) -> int:
        return self.missed + self.false

    @property
    def sensitivity(self) -> float:
        return 100 * self.found / max(self.found + self.missed, 1)

    @property
    def precision(self) -> float:
        return 100 * self.found / max(self.found + self.false, 1)

    @property
    def f1(self) -> float:
        return 200 * self.found / max(2 * self.found + self.errors, 1)

    def __str__(self) -> str:
        return (
            f"sensitivity {self.sensitivity:6.2f}  precision {self.precision:6.2f}  F1 {self.f1:6.2f}"
            f"  ({self.missed} missed, {self.false} false)"
        )


def match(reference: Samples, detected: Samples, within_s: float = WINDOW_S) -> NDArray[np.intp]:
    """For each reference beat, the index of its detection or -1. Each is the other's nearest."""
    if not len(reference) or not len(detected):
        return np.full(len(reference), -1)
    partner = nearest(detected, reference)
    mutual = nearest(reference, detected)[partner] == np.arange(len(reference))
    return np.where(mutual & (np.abs(detected[partner] - reference) <= within_s), partner, -1)


def nearest(times: Samples, to: Samples) -> NDArray[np.intp]:
    return np.searchsorted((times[1:] + times[:-1]) / 2, to)


def outside(times: Samples, spans: Sequence[tuple[float, float]]) -> NDArray[np.bool_]:
    keep = np.ones(len(times), bool)
    for start, end in spans:
        keep &= (times < start) | (times > end)
    return keep


def score_beats(reference: Samples, detected: Samples, within_s: float = WINDOW_S) -> Score:
    found = int(np.count_nonzero(match(reference, detected, within_s) >= 0))
    return Score(found, len(reference) - found, len(detected) - found)


def score_label(
    reference: Samples, symbols: NDArray[np.str_], detected: Samples, labels: NDArray[np.str_], label: str
) -> Score:
    """For V or S. Missed and false beats count against it; fusion, paced and unclassifiable beats count neither way."""
    partner = match(reference, detected)
    given = np.append(labels == label, False)[partner]
    true = np.isin(symbols, VENTRICULAR if label == "V" else SUPRAVENTRICULAR)
    neither = ~np.isin(symbols, NORMAL + SUPRAVENTRICULAR + VENTRICULAR)
    found = int(np.sum(given & true))
    return Score(found, int(true.sum()) - found, int(np.sum(labels == label) - np.sum(given & neither)) - found)


def flutter_spans(record: str) -> list[tuple[float, float]]:
    """The annotated episodes of ventricular flutter, in seconds."""
    import wfdb

    notes = wfdb.rdann(str(DATA / record), "atr")
    times, symbols = notes.sample / notes.fs, np.array(notes.symbol)
    return list(zip(times[symbols == "["].tolist(), times[symbols == "]"].tolist(), strict=True))


def found_beats(mv: Samples, layout: Layout = BOARD) -> list[Beat]:
    """Feeds samples × leads in the blocks that `analyze` uses."""
    finder, step = BeatFinder(layout, BeatSettings()), round(120 * layout.fs)
    found = [finding for start in range(0, len(mv), step) for finding in finder.push(mv[start : start + step])]
    return final_beats(found + finder.finish())


def rmssd_ms(times: Samples, normal: NDArray[np.bool_]) -> float:
    """Over every three normal beats in a row, with no filter; NaN if there are under 30."""
    steps = np.diff(times, 2)[normal[2:] & normal[1:-1] & normal[:-2]]
    return 1000 * float(np.sqrt(np.mean(steps**2))) if len(steps) >= 30 else np.nan
