"""The figure of a live capture's trends."""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any

from heartwire_dashboard.figures.hrv_parts import line, note, rgba
from heartwire_dashboard.figures.theme import Figure, Theme, as_text, axis, figure, no_figure
from heartwire_pipeline.findings import alarm_kind
from heartwire_pipeline.trend import EVERY_S
from heartwire_records.samples import Event

_PANELS = ("Heart rate<br>(bpm)", "Ectopy<br>a minute", "HRV (ms)", "Breaths<br>a minute")
_MOST_LABELS = 20


def capture_trends(
    points: Sequence[dict[str, Any]],
    events: Sequence[Event],
    alarms: Sequence[dict[str, Any]],
    time_of_day: Callable[[float], datetime],
    theme: Theme,
) -> Figure:
    """`points` are `trend` messages, and `alarms` the alarm log."""
    if not points:
        return no_figure(theme, f"The first point comes after {EVERY_S} s of signal")

    def at(time: float) -> str:
        return f"{time_of_day(time):%Y-%m-%d %H:%M:%S.%f}"[:-3]

    rows: list[dict[str, Any]] = []
    for point in points:
        if rows and point["time"] - rows[-1]["time"] > 1.5 * EVERY_S:
            rows.append({"time": point["time"] - 1})  # no line crosses a gap
        rows.append(point)
    x, start = [at(row["time"]) for row in rows], points[0]["time"] - EVERY_S

    def trace(key: str, name: str, colour: str, panel: int, width: float = 2) -> dict[str, Any]:
        drawn = line(x, [row.get(key) for row in rows], name, colour, width=width)
        dots = {"mode": "lines+markers", "marker": {"size": 4}} if len(rows) < 240 and width > 1 else {}
        return drawn | dots | {"yaxis": f"y{panel + 1}", "showlegend": panel in (1, 2)}

    traces = [
        trace("max_hr_bpm", "Highest", rgba(theme.ecg, 0.4), 0, 1),
        trace("min_hr_bpm", "Lowest", rgba(theme.ecg, 0.4), 0, 1),
        trace("heart_rate_bpm", "Heart rate", theme.ecg, 0),
        trace("v_per_min", "V beats", theme.red, 1),
        trace("s_per_min", "S beats", theme.amber, 1),
        trace("sdnn_ms", "SDNN", theme.blue, 2),
        trace("rmssd_ms", "RMSSD", theme.violet, 2),
        trace("breaths_per_min", "Breathing", theme.text, 3),
    ]
    marks = [(event.time, event.label or f"Event {event.id}", theme.violet, "dot") for event in events]
    marks += [(each["start"], each["name"], theme.red, "solid") for each in alarms if _is_of_the_heart(each)]
    marks = sorted(mark for mark in marks if mark[0] >= start)[-200:]
    upright = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    shapes = [
        upright | {"x0": at(time), "x1": at(time), "line": {"color": colour, "width": 1, "dash": dash}}
        for time, _, colour, dash in marks
    ]
    labels = [
        note(as_text(words[:24]), colour, xref="x", x=at(time), y=1 - 0.03 * (order % 3), bgcolor=theme.background)
        for order, (time, words, colour, _) in enumerate(marks if len(marks) <= _MOST_LABELS else ())
    ]
    panels = {
        f"yaxis{panel + 1}": axis(theme, title, domain=[0.78 - 0.26 * panel, 1 - 0.26 * panel], nticks=5)
        | ({"rangemode": "tozero"} if panel else {})
        for panel, title in enumerate(_PANELS)
    }
    panels["yaxis2"]["autorangeoptions"] = {"include": [0, 4], "minallowed": -0.2}
    x_axis = axis(theme, "Time of day", type="date", anchor="y4", range=[at(start), at(points[-1]["time"] + EVERY_S)])
    frame = {"showlegend": True, "hovermode": "x unified", "margin": {"l": 70, "r": 14, "t": 28, "b": 48}}
    return figure(theme, traces, xaxis=x_axis, **panels, shapes=shapes, annotations=labels, **frame)


def _is_of_the_heart(alarm: dict[str, Any]) -> bool:
    return alarm["start"] is not None and not alarm_kind(alarm["kind"]).technical
