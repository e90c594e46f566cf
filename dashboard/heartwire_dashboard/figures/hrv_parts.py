"""What the HRV figures share: the time axis, event marks, and thinning for long records."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heartwire_dashboard.figures.theme import Theme, as_text, axis
from heartwire_pipeline.hrv.series import NnSeries
from heartwire_records.plain import plain
from heartwire_records.samples import Event, Samples

Trace = dict[str, Any]

MOST_POINTS = 3000
LEGEND = {"showlegend": True, "margin": {"l": 52, "r": 14, "t": 28, "b": 42}}

_MOST_EVENTS, _MOST_LABELS, _LABEL_LENGTH = 200, 20, 24


@dataclass(frozen=True)
class TimeAxis:
    """Seconds, minutes or hours: whichever reads best for a series."""

    unit: str
    unit_s: float
    start: float
    end: float

    @classmethod
    def of(cls, series: NnSeries) -> "TimeAxis":
        start, end = float(series.times[0] - series.rr_ms[0] / 1000), float(series.times[-1])
        unit = ("s", 1.0) if end <= 600 else ("min", 60.0) if end <= 3 * 3600 or end - start < 3600 else ("h", 3600.0)
        return cls(*unit, start, end)

    def at(self, times: Samples) -> list[float | None]:
        return rounded(times / self.unit_s, 6)

    def layout(self, theme: Theme, events: Sequence[Event]) -> dict[str, Any]:
        """The axis, with the events that fall on it."""
        marks = [(e.time / self.unit_s, e.label) for e in events if self.start <= e.time <= self.end]
        extent = [self.start / self.unit_s, self.end / self.unit_s]
        return {"xaxis": axis(theme, f"Time ({self.unit})", range=extent), **event_marks(theme, marks, extent)}


def event_marks(theme: Theme, marks: list[tuple[float, str]], extent: list[float]) -> dict[str, Any]:
    style = {"color": theme.violet, "width": 1, "dash": "dot"}
    shapes = [{"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1, "line": style} for x, _ in marks]
    labels = [
        {
            **note(as_text(label if len(label) <= _LABEL_LENGTH else label[: _LABEL_LENGTH - 1] + "…"), theme.violet),
            "xref": "x",
            "x": x,
            "xanchor": "right" if x > extent[0] + 0.85 * (extent[1] - extent[0]) else "left",
            "y": 1 - 0.09 * (number % 2),
            "bgcolor": theme.background,
        }
        for number, (x, label) in enumerate(marks if len(marks) <= _MOST_LABELS else [])
    ]
    return {"shapes": shapes[:_MOST_EVENTS], "annotations": labels}


def note(text: str, colour: str, **place: Any) -> dict[str, Any]:
    """A few words inside a figure; at its top left unless placed."""
    corner = {"xref": "paper", "yref": "paper", "x": 0.01, "y": 1, "xanchor": "left", "yanchor": "top"}
    return {"text": text, "showarrow": False, "align": "left", "font": {"color": colour, "size": 12}, **corner, **place}


def line(x: Sequence[Any], y: Sequence[Any], name: str, colour: str, **style: Any) -> Trace:
    drawn = {"color": colour, "width": 1.5, **style}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": name, "line": drawn}


def markers(x: Sequence[Any], y: Sequence[Any], name: str, colour: str, **style: Any) -> Trace:
    drawn = {"color": colour, "size": 5, **style}
    return {"type": "scatter", "mode": "markers", "x": x, "y": y, "name": name, "marker": drawn}


def rounded(values: NDArray[Any], decimals: int = 2) -> list[Any]:
    """Short numbers for the wire, with None for NaN."""
    result: list[Any] = plain(np.round(values, decimals))
    return result


def subsample(count: int) -> NDArray[np.intp]:
    """The indices of all points, or of as many as are worth drawing, evenly spread."""
    return np.linspace(0, count - 1, min(count, MOST_POINTS)).round().astype(np.intp)


def decimate(values: Samples) -> NDArray[np.intp]:
    """The indices of all values or, of very many, of the lowest and highest in each short stretch."""
    size = -(-2 * len(values) // MOST_POINTS)
    if size <= 2:
        return np.arange(len(values))
    rows = np.pad(values, (0, -len(values) % size), mode="edge").reshape(-1, size)
    picks = np.stack([rows.argmin(axis=1), rows.argmax(axis=1)]) + np.arange(len(rows)) * size
    return np.unique(np.minimum(picks, len(values) - 1))


def rgba(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
