"""PR, QRS and QT against the experts' marks, beside NeuroKit2: `python -m benchmarks.waves`."""

import warnings

import numpy as np

from heartwire_pipeline.findings import Beat
from heartwire_records.samples import Samples
from training.datasets import BOARD, all_leads, as_board, in_mv, names_in
from training.scoring.beats import found_beats
from training.scoring.qt import MEASURES, Agreement, experts_intervals, heartwire_intervals
from training.waves.marks import fold_of

_CASES = (
    ("ludb", "lead II (targets: bias within 10 ms; SDs 15, 13 and 15 ms; 90% measured)", [1]),
    ("ludb", "lead II, with the help of the other eleven", [1, 0, *range(2, 12)]),
    ("qtdb", "first lead (target: QT ± 25 ms, 95% measured)", [0]),
    ("qtdb", "both leads", [0, 1]),
)


def neurokit_intervals(mv: Samples, beats: list[Beat]) -> Samples:
    """Its prominence delineator, given the same beats."""
    import neurokit2

    peaks = np.rint(np.array([beat.time for beat in beats]) * BOARD.fs).astype(int)
    with warnings.catch_warnings(action="ignore"):
        clean = neurokit2.ecg_clean(mv[:, 0], BOARD.fs)
        _, waves = neurokit2.ecg_delineate(clean, peaks, BOARD.fs, method="prominence")
        names = "P_Onsets", "R_Onsets", "R_Offsets", "T_Offsets"
        # It leaves out some of the marks that it cannot find, so each is matched to its R peak.
        marks = (np.array(waves[f"ECG_{name}"], float) for name in names)
        p_onset, onset, end, t_end = (_by_beat(each, peaks, at < 2) for at, each in enumerate(marks))
        return 1000 * np.nanmedian([onset - p_onset, end - onset, t_end - onset], axis=1) / BOARD.fs


def _by_beat(marks: Samples, peaks: np.ndarray, before: bool) -> Samples:
    marks, found = marks[np.isfinite(marks)], np.full(len(peaks) + 1, np.nan)
    found[peaks.searchsorted(marks) if before else peaks.searchsorted(marks, "right") - 1] = marks
    return found[:-1]


def main() -> None:
    for folder, title, leads in _CASES:
        records, ours, theirs = names_in(folder), [], []
        for record in records:
            signal, fs = all_leads(record)
            mv = np.hstack([BOARD.to_mv(as_board(signal[:, lead], fs)) for lead in leads])
            beats = found_beats(mv, in_mv(BOARD.fs, len(leads)))
            ours.append(heartwire_intervals(record, mv, beats))
            theirs += [neurokit_intervals(mv, beats)] if len(leads) == 1 else []
        truth = np.array([experts_intervals(record) for record in records])
        unseen = np.array([fold_of(record) > 0 for record in records])
        print(f"{folder}, {title}")
        for name, values, chosen in (
            ("Heartwire", ours, unseen),
            ("NeuroKit2", theirs, unseen),
            ("Heartwire, people looked at in tuning", ours, ~unseen),
        ):
            for at, measure in enumerate(MEASURES if values else ()):
                print(f"  {name:38} {measure:3} {Agreement.of(np.array(values)[chosen, at], truth[chosen, at])}")


if __name__ == "__main__":
    main()
