"""Atrial fibrillation in the test people, whom no weight was fitted or tuned on: `python -m benchmarks.fibrillation`.

NeuroKit2 and SleepECG have no such detector. Beside Heartwire stands the plain rule that RMSSD is over a tenth of the
mean interval.
"""

from collections.abc import Sequence

import numpy as np

import heartwire
from heartwire_pipeline.analysis import Analysis, analyze
from heartwire_pipeline.rhythm.names import FIBRILLATION
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.series import Intervals
from training.datasets import DATA
from training.rhythm import synthetic
from training.rhythm.scoring import BeatScore, Spans, called_shares, f1_at_true_shares, score_beats
from training.rhythm.sources import Case, annotated, names, strip_labels

_WINDOW = 64  # intervals that the plain rule judges at once


def _spans(analysis: Analysis, shift_s: float = 0.0) -> Spans:
    return [(each.start + shift_s, each.end + shift_s) for each in analysis.episodes if each.kind == FIBRILLATION]


def from_intervals(case: Case) -> Spans:
    listed = Intervals(case.name, "intervals", 1000 * np.diff(case.times), case.times[1:] - case.times[0])
    return _spans(analyze(listed, PipelineSettings()), case.times[0])


def from_ecg(name: str) -> Analysis:
    return analyze(heartwire.read(DATA / f"{name}.hea"), PipelineSettings())


def plain_rule(times: np.ndarray) -> Spans:
    windows = (times[first : first + _WINDOW + 1] for first in range(0, len(times) - 2, _WINDOW))
    return [(at[0], at[-1]) for at in windows if np.sqrt(np.mean(np.diff(at, 2) ** 2)) > 0.1 * np.diff(at).mean()]


def _text(score: BeatScore) -> str:
    if score.found + score.missed:
        return f"{score.sensitivity:.1f} / {score.specificity:.1f}"
    return f"{100 - score.specificity:.2f}% called"


def _row(title: str, cases: Sequence[Case], spans: Sequence[Spans] | None = None) -> None:
    ours = score_beats(zip(cases, spans or map(from_intervals, cases), strict=True))
    plain = score_beats((case, plain_rule(case.times)) for case in cases)
    print(f"{title:44} {len(cases):7} {_text(ours):>14} {_text(plain):>14}", flush=True)


def _strips() -> None:
    strips, labels = {name: from_ecg(name) for name in names("cinc2017", "test")}, strip_labels()
    print(f"\ncinc2017, {len(strips)} strips: F1 at the set's true shares, and each class's share called fibrillation")
    for title, called in {
        "Heartwire, any episode": {name: bool(_spans(each)) for name, each in strips.items()},
        "Plain rule": {name: bool(plain_rule(each.train.times)) for name, each in strips.items()},
    }.items():
        shares = called_shares(called, labels)
        print(f"{title:24} {f1_at_true_shares(shares):.2f}  ", *(f"{k} {100 * v:.0f}% " for k, v in shares.items()))


def main() -> None:
    test = {folder: [*map(annotated, names(folder, "test"))] for folder in ("ltafdb", "vitaldb", "mitdb", "nsr2db")}
    rng = np.random.default_rng(1)
    made = [np.cumsum(synthetic.breathing(rng, 300)) for _ in range(300)]
    print(f"{'Sensitivity / specificity, by beats':44} {'records':>7} {'Heartwire':>14} {'plain rule':>14}")
    _row("ltafdb, intervals", test["ltafdb"])
    _row("vitaldb, intervals", test["vitaldb"])
    _row("mitdb, intervals", test["mitdb"])
    _row("mitdb, ECG", test["mitdb"], [_spans(from_ecg(case.name)) for case in test["mitdb"]])
    _row("nsr2db, healthy, intervals", test["nsr2db"])
    _row("Simulated deep breathing, intervals", [Case("made", at, np.zeros(len(at), np.int8)) for at in made])
    _strips()


if __name__ == "__main__":
    main()
