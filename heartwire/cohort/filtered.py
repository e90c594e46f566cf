"""Writes a cleaned series of intervals."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_records.refusal import Refusal

if TYPE_CHECKING:
    from heartwire_pipeline.hrv.series import NnSeries


def write_filtered(series: "NnSeries", settings: HrvSettings, out: Path) -> None:
    """One NN interval a line, in ms. A comment stands wherever time is missing, so reading it back joins nothing.

    If the settings name segments by time or by beat, only their intervals are written.
    """
    if settings.segment_times or settings.segment_beats:
        parts = [series.between(start, end) for start, end in settings.segment_times]
        parts += [series.part(first - 1, first - 1 + count) for first, count in settings.segment_beats]
        wanted = np.zeros(len(series), bool)
        for part in parts:
            wanted[part.first - series.first :][: len(part)] = True
        series = replace(series, nn_ms=np.where(wanted, series.nn_ms, np.nan))
    ends = series.times[series.used]
    missing_ms = 1000 * np.diff(ends, prepend=0.0) - series.rr_ms[series.used]
    lines = [
        (f"# gap {gap_ms:.3f} ms\n" if gap_ms > 1 and not follows else "") + f"{nn_ms:.3f}\n"
        for nn_ms, gap_ms, follows in zip(series.values, missing_ms, series.follows[series.used], strict=True)
    ]
    try:
        out.write_text("".join(lines), encoding="utf-8")
    except OSError as error:
        raise Refusal(f"Cannot write {out}: {error.strerror}. Choose another folder for --filtered.") from None
