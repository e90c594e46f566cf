"""Signal averaging on the PTB Diagnostic records."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from heartwire_pipeline.averaging.average import Average
from heartwire_pipeline.averaging.averager import average_of
from heartwire_pipeline.averaging.settings import AveragingSettings
from heartwire_records.formats.read import read
from heartwire_records.samples import Samples
from heartwire_records.series import Recording
from training.scoring.beats import found_beats


@dataclass(frozen=True)
class PtbFigures:
    """One value a record. What could not be measured is infinite, so that it counts as a miss."""

    noise_uv: Samples  # by the stopping rule
    healthy_fqrs_ms: Samples
    healthy_positive: int
    healthy_borderline: int
    odd_even_ms: Samples  # with every good beat


def ptb_figures(headers: list[Path]) -> PtbFigures:
    ruled: list[Average] = []
    odd: list[Average] = []
    even: list[Average] = []
    for header in headers:
        recording = read(header)
        assert isinstance(recording, Recording)
        beats = found_beats(recording.mv(), recording.layout)
        ruled.append(average_of(recording, beats, AveragingSettings(), "auto"))
        for halves, first in ((odd, 0), (even, 1)):
            half = [beat if at % 2 == first else replace(beat, label="Q") for at, beat in enumerate(beats)]
            halves.append(average_of(recording, half, AveragingSettings(stop_at_target=False), "auto"))
    healthy = [average for average, header in zip(ruled, headers, strict=True) if "Healthy" in header.read_text()]
    return PtbFigures(
        _values(ruled, "noise_uv"),
        _values(healthy, "fqrs_ms"),
        sum(average.late_potentials is True for average in healthy),
        sum(average.borderline for average in healthy),
        np.abs(np.subtract(_values(odd, "fqrs_ms"), _values(even, "fqrs_ms"))),
    )


def _values(averages: list[Average], name: str) -> Samples:
    return np.nan_to_num(np.array([getattr(average, name) for average in averages], float), nan=np.inf)
