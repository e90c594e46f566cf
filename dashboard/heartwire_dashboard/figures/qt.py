"""The QT trend, and one beat enlarged with its onset and T end."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from heartwire_dashboard.figures.hrv_parts import LEGEND, TimeAxis, line, markers, note, rgba, rounded, subsample
from heartwire_dashboard.figures.theme import GRAPH_CONFIG, Figure, Theme, as_text, axis, figure, no_figure
from heartwire_pipeline.qt.beat_waves import BeatCutter
from heartwire_pipeline.qt.series import Outcome, QtSeries
from heartwire_records.samples import Event, Samples
from heartwire_records.series import Recording

EDIT_CONFIG: Any = {**GRAPH_CONFIG, "edits": {"shapePosition": True}}  # lets the two markers be dragged

_OFFSETS_S: Samples = np.arange(-150, 451, dtype=np.float64) * 0.002
_TREND_BEATS = 15
_TREND_POINTS = 400
_BREAK_S = 30.0


def qt_trend(theme: Theme, series: QtSeries, events: Sequence[Event] = ()) -> Figure:
    """QT and both QTc as medians of neighbouring beats, over each beat's QT. `customdata` is a beat's time."""
    if not len(series):
        return no_figure(theme, f"No QT: {series.summary().reason}.")
    times, name = series.time, _interval_name(series)
    start, end = float(series.beat_times[0]) - 1, float(series.beat_times[-1]) + 1
    unit = ("s", 1.0) if end <= 600 else ("min", 60.0) if end <= 3 * 3600 or end - start < 3600 else ("h", 3600.0)
    time_axis = TimeAxis(*unit, start, end)
    shown, by_hand = subsample(len(times)), np.flatnonzero(series.by_hand)
    traces = [
        {
            **markers(time_axis.at(times[at]), rounded(series.qt_ms[at], 0), label, colour, **style),
            "customdata": rounded(times[at], 4),
            "hovertemplate": f"{name} %{{y}} ms<extra></extra>",
        }
        for at, label, colour, style in (
            (shown, f"{name} of each beat", rgba(theme.ecg, 0.35), {"size": 4}),
            (by_hand, "Set by hand", theme.red, {"size": 9, "symbol": "diamond"}),
        )
        if len(at)
    ]
    for values, label, colour, dash in (
        (series.qt_ms, name, theme.ecg, "solid"),
        (series.qtc_fridericia_ms, "QTc, Fridericia", theme.blue, "solid"),
        (series.qtc_bazett_ms, "QTc, Bazett", theme.amber, "dot"),
    ):
        at, medians = _medians(times, values)
        traces.append({**line(time_axis.at(at), rounded(medians, 0), label, colour, dash=dash), "hoverinfo": "skip"})
    # At least 100 ms of scale, so that a steady QT looks steady.
    drawn = np.array([y for trace in traces for y in trace["y"] if y is not None])
    margin = max(10.0, 50 - float(np.ptp(drawn)) / 2)
    extent = [float(drawn.min()) - margin, float(drawn.max()) + margin]
    return figure(
        theme, traces, yaxis=axis(theme, f"{name} (ms)", range=extent), **time_axis.layout(theme, events), **LEGEND
    )


def typical_time(series: QtSeries) -> float | None:
    """The time of the measured beat that is nearest the median in QT and in the intervals on either side."""
    if not len(series):
        return None
    following_ms = 1000 * np.diff(series.beat_times, append=series.beat_times[-1])[series.measured]
    off_beat = np.abs(np.array([series.rr_ms, following_ms]) - np.median(series.rr_ms)).sum(axis=0)
    distance = np.abs(series.qt_ms - np.median(series.qt_ms)) + 0.1 * off_beat
    return float(series.time[distance.argmin()])


def qt_beat(theme: Theme, recording: Recording, series: QtSeries, time: float | None, editable: bool = False) -> Figure:
    """The beat at `time`, in ms from its R peak. Shape 0 marks the onset and shape 1 the end; see `dragged`.

    Where the beat was not measured, an editable figure has dashed markers to start from.
    """
    at = None if time is None else series.index_of(time)
    if at is None:
        return no_figure(theme, "No beat to show.")
    time, measured = float(series.beat_times[at]), bool(series.measured[at])
    onset_ms, end_ms = (1000 * (mark - time) for mark in marks_at(series, at))
    wave = BeatCutter(recording, [series.lead])(np.array([time]), _OFFSETS_S)[0, 0]
    ms = 1000 * _OFFSETS_S
    segment = wave[(ms >= onset_ms - 20) & (ms <= onset_ms) & np.isfinite(wave)]
    extent = [-250, min(900, max(550, end_ms + 200))]
    wave[(ms < extent[0]) | (ms > extent[1])] = np.nan  # or the next QRS would set the scale
    traces = [{**line(rounded(ms, 0), rounded(wave, 4), "ECG", theme.ecg, width=2), "hoverinfo": "x+y"}]
    if len(segment):
        traces[0]["y"] = rounded(wave - segment.mean(), 4)
        traces.insert(0, {**line(extent, [0, 0], "Baseline", theme.muted, width=1, dash="dash"), "hoverinfo": "skip"})
    markers = [
        (onset_ms, "QRS onset", theme.blue, "right"),
        (end_ms, "T end" if series.end_point == "t_end" else "T apex", theme.amber, "left"),
    ]
    markers = markers if measured or (editable and np.isfinite(series.intervals_s[at])) else []
    style = {"width": 3 if editable else 1.5, "dash": "solid" if measured else "dash"}
    unit = "mV" if recording.layout.counts_per_mv[series.lead] else "gain unknown"
    return figure(
        theme,
        traces,
        xaxis=axis(theme, "Time from the R peak (ms)", range=extent, dtick=100),
        yaxis=axis(theme, f"{as_text(series.lead_name)} ({unit})"),
        shapes=[
            {"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1, "line": {"color": colour, **style}}
            for x, _, colour, _ in markers
        ],
        annotations=[
            *(note(f" {label} ", colour, xref="x", x=x, xanchor=side) for x, label, colour, side in markers),
            note(_caption(series, at), theme.text, x=0, yanchor="bottom"),
        ],
        margin=LEGEND["margin"],
        uirevision=f"{time} {onset_ms} {end_ms}",
    )


def marks_at(series: QtSeries, at: int) -> tuple[float, float]:
    """The onset and end in seconds of the beat at this place in `beat_times`; where it has none, the usual ones."""
    if series.measured[at]:
        return float(series.marks[at, 0]), float(series.marks[at, 1])
    usual = (
        np.median([series.onset - series.time, series.t_end - series.time], axis=1) if len(series) else (-0.04, 0.36)
    )
    return float(series.beat_times[at] + usual[0]), float(series.beat_times[at] + usual[1])


def dragged(series: QtSeries, time: float, relayout: Mapping[str, Any]) -> tuple[float, float] | None:
    """The onset and end in seconds after Plotly reports a change to `qt_beat`; None unless a marker was moved."""
    at = series.index_of(time)
    if at is None:
        return None
    marks, moved = list(marks_at(series, at)), False
    for shape, before in enumerate(marks):
        keys = [key for key in (f"shapes[{shape}].x0", f"shapes[{shape}].x1") if key in relayout]
        if keys:
            # A marker that is taken by its tip tilts; the tip that moved is what the user meant.
            tips = np.array([series.beat_times[at] + float(relayout[key]) / 1000 for key in keys])
            marks[shape], moved = float(tips[np.abs(tips - before).argmax()]), True
    return (marks[0], marks[1]) if moved else None


def _interval_name(series: QtSeries) -> str:
    return "QT" if series.end_point == "t_end" else "QT to apex"


def _caption(series: QtSeries, at: int) -> str:
    if not series.measured[at]:
        return f"Not measured: {series.reason_at(at)}"
    beat = series.between(series.beat_times[at], series.beat_times[at] + 1e-6)
    return (
        f"{_interval_name(series)} {beat.qt_ms[0]:.0f} ms · RR {beat.rr_ms[0]:.0f} · "
        f"Bazett {beat.qtc_bazett_ms[0]:.0f} · Fridericia {beat.qtc_fridericia_ms[0]:.0f}"
        + (" · set by hand" if series.outcomes[at] == Outcome.BY_HAND else "")
    )


def _medians(times: Samples, values: Samples) -> tuple[Samples, Samples]:
    """The median time and value of each few beats, with NaN where none was measured for a while."""
    size = max(min(_TREND_BEATS, len(times) // 4), len(times) // _TREND_POINTS, 1)
    longest = max(_BREAK_S, (times[-1] - times[0]) / _TREND_POINTS)
    points = []
    for run in np.split(np.arange(len(times)), 1 + np.flatnonzero(np.diff(times) > longest)):
        parts = np.array_split(run, max(len(run) // size, 1))
        points += [*((np.median(times[part]), np.median(values[part])) for part in parts), (times[run[-1]], np.nan)]
    at, medians = np.array(points[:-1]).T
    return at, medians
