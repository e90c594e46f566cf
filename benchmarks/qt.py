"""QT against the experts' marks in qtdb, beside NeuroKit2: `python -m benchmarks.qt`."""

import time
import warnings

import numpy as np

from heartwire_pipeline.findings import Beat
from heartwire_records.samples import Counts, Samples
from training.datasets import BOARD, all_leads, as_board, names_in
from training.scoring.beats import found_beats
from training.scoring.qt import Score, heartwire_qt, score


def neurokit_qt(counts: Counts, beats: list[Beat]) -> tuple[Samples, Samples]:
    """Its wavelet delineator, given the same beats."""
    import neurokit2

    times = np.array([beat.time for beat in beats[2:-2]])
    with warnings.catch_warnings(action="ignore"):
        clean = neurokit2.ecg_clean(BOARD.to_mv(counts)[:, 0], BOARD.fs)
        _, waves = neurokit2.ecg_delineate(clean, np.round(times * BOARD.fs).astype(int), BOARD.fs, method="dwt")
    qt_ms = 1000 * (np.array(waves["ECG_T_Offsets"], float) - np.array(waves["ECG_R_Onsets"], float)) / BOARD.fs
    return times[np.isfinite(qt_ms)], qt_ms[np.isfinite(qt_ms)]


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
            beats, began = found_beats(BOARD.to_mv(counts)), time.process_time()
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
