"""The table of beats: a row for each, with the interval that it ends and what the stages measured of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.hrv.flags import Flag
from heartwire_pipeline.stages import STAGES
from heartwire_records.plain import plain
from heartwire_records.samples import Samples
from heartwire_records.series import Intervals

if TYPE_CHECKING:
    from heartwire_pipeline.analysis import Analysis

BEAT_COLUMNS = ("source", "time", "label", "rr_ms", "nn_ms", "qt_ms", "qtc_fridericia_ms", "qtc_bazett_ms", "flag")

_SAME_BEAT_S = 1e-4
_ROWS_AT_ONCE = 10_000


@dataclass(frozen=True)
class BeatTable:
    """Held as arrays, so that a day's beats travel cheaply from a worker."""

    source: str
    labels: NDArray[np.str_]
    flags: Samples
    numbers: dict[str, Samples]  # NaN where a beat has no value

    def rows(self) -> Iterator[dict[str, Any]]:
        names = {flag.value: flag.name.lower() for flag in Flag if flag}
        for first in range(0, len(self.labels), _ROWS_AT_ONCE):
            some = slice(first, first + _ROWS_AT_ONCE)
            cells = {name: plain(values[some].round(6)) for name, values in self.numbers.items()}
            cells |= {"label": self.labels[some].tolist(), "flag": [names.get(code) for code in self.flags[some]]}
            for row in zip(*cells.values(), strict=True):
                yield {"source": self.source, **dict(zip(cells, row, strict=True))}


def beat_columns() -> tuple[str, ...]:
    return tuple(dict.fromkeys((*BEAT_COLUMNS, *(name for stage in STAGES for name in stage.beat_columns))))


def beat_table(analysis: "Analysis") -> BeatTable:
    """A list of intervals has a row for the beat that ends each, with a label only if the file gives one."""
    series, data = analysis.series, analysis.data
    if isinstance(data, Intervals):
        times, labels = np.asarray(data.times, float), np.array(data.labels or [""] * len(data.times), str)
    else:
        times = np.array([beat.time for beat in analysis.beats], float)
        labels = np.array([beat.label for beat in analysis.beats], str)
    timed = {"rr_ms": (series.times, series.rr_ms), "nn_ms": (series.times, series.nn_ms)}
    for stage in STAGES:
        timed |= stage.beat_values(analysis)
    numbers = {"time": times} | {name: _placed(times, *values) for name, values in timed.items()}
    return BeatTable(analysis.source, labels, _placed(times, series.times, series.flags), numbers)


def _placed(beat_times: Samples, times: Samples, values: NDArray[Any]) -> Samples:
    if np.array_equal(beat_times, times):
        return np.asarray(values, float)
    placed, at = np.full(len(beat_times), np.nan), beat_times.searchsorted(times - _SAME_BEAT_S)
    found = np.abs(np.append(beat_times, np.inf)[at] - times) <= _SAME_BEAT_S
    placed[at[found]] = values[found]
    return placed
