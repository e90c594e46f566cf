"""Writes a cleaned series of intervals."""

from pathlib import Path
from typing import TYPE_CHECKING

from acquisition.refusal import Refusal

if TYPE_CHECKING:
    from pipeline.hrv.series import NnSeries


def write_filtered(series: "NnSeries", out: Path) -> None:
    """Each NN interval beside the time at which it ends, so that a reader can see where intervals were removed."""
    lines = [f"{time:.3f}\t{nn_ms:.3f}\n" for time, nn_ms in zip(series.times[series.used], series.values, strict=True)]
    try:
        out.write_text("".join(["time_s\trr_ms\n", *lines]), encoding="utf-8")
    except OSError as error:
        raise Refusal(f"Cannot write {out}: {error.strerror}. Choose another folder for --filtered.") from None
