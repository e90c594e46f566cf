"""The averaged beat, its filtered QRS and its noise curve."""

import math
from typing import Any

import numpy as np

from heartwire_dashboard.figures.hrv_parts import rgba
from heartwire_dashboard.figures.theme import Figure, Theme, as_text, axis, figure, no_figure
from heartwire_pipeline.averaging.average import Average

MARKERS = "onset_ms", "offset_ms"  # in the order of the filtered figure's shapes

_TIME_TITLE = "ms from the R peak"
_LOG_TICKS = [step * 10.0**power for power in range(-3, 6) for step in (1, 2, 5)]


def average_figure(average: Average, theme: Theme) -> Figure:
    """The unfiltered average of each lead."""
    if not average.beat.size:
        return no_figure(theme, _waiting_for(average))
    unit = "mV" if average.unit == "mV" else "gain unknown"
    traces = [
        _line(average.time_ms, lead, colour, name=as_text(name), hovertemplate="%{x:.0f} ms, %{y:.3f}")
        for name, lead, colour in zip(average.leads, average.beat, theme.series, strict=False)
    ]
    return figure(
        theme,
        traces,
        xaxis=axis(theme, _TIME_TITLE),
        yaxis=axis(theme, unit),
        showlegend=len(traces) > 1,
    )


def noise_figure(average: Average, theme: Theme) -> Figure:
    """The residual noise against beats, on logarithmic axes, with the ideal 1/√k line and the target."""
    if not average.noise_curve_uv.size or average.target_uv is None:
        return no_figure(theme, "No noise figure: the gain is unknown" if average.beat.size else _waiting_for(average))
    beats, target = np.array(average.noise_curve_beats), average.target_uv
    noise = np.maximum(average.noise_curve_uv, 0.001)
    last = max(1.3 * (beats[-1] + (average.beats_needed or 0)), 20)
    # The ideal goes through the first beats, so that the curve leaves it when later ones are worse.
    one_beat = float(np.median((noise * np.sqrt(beats))[:20]))
    ends = np.array([1, last])
    traces = [
        _line(ends, one_beat / np.sqrt(ends), theme.muted, width=1, dash="dot", name="ideal 1/√k", hoverinfo="skip"),
        _line(ends, np.full(2, target), theme.amber, width=1.5, dash="dash", name="target", hoverinfo="skip"),
        _line(
            beats, noise, theme.blue, width=2.5, name="noise", hovertemplate="%{x} beats, %{y:.2f} µV<extra></extra>"
        ),
        {
            "x": [int(beats[-1])],
            "y": [float(noise[-1])],
            "mode": "markers",
            "marker": {"color": theme.ecg if average.target_reached else theme.blue, "size": 9},
            "hoverinfo": "skip",
        },
    ]
    low, high = 0.6 * min(noise.min(), target), 1.4 * max(noise.max(), target)
    ideal_at = {"x": math.log10(2), "y": math.log10(one_beat / 2**0.5), "xanchor": "right", "yanchor": "top"}
    return figure(
        theme,
        traces,
        xaxis=_log_axis(theme, "beats averaged", 1, last),
        yaxis=_log_axis(theme, "noise, µV", low, high),
        annotations=[
            _label(f"target {target:g} µV", theme.amber, x=0, y=math.log10(target), xanchor="left", yanchor="bottom"),
            _label("1/√k", theme.muted, **ideal_at),
        ],
    )


def filtered_figure(average: Average, theme: Theme, enlarged: bool = False) -> Figure:
    """The filtered vector magnitude with onset, offset, the last 40 ms and the 40 µV line.

    `enlarged` shows only the tail. The markers are the only shapes, so a page can let them be dragged.
    """
    if not average.filtered_uv.size or not average.noise_window_ms:
        return no_figure(theme, "No filtered QRS" if average.beat.size else _waiting_for(average))
    time, magnitude, window = average.time_ms, average.filtered_uv, average.noise_window_ms
    onset, offset = average.onset_ms, average.offset_ms
    top_uv = 48.0 if enlarged else max(1.1 * float(magnitude.max()), 50)
    span = [max(min(-110.0, (onset or 0) - 30), float(time[0])), min(max(window[1], offset or 0) + 10, float(time[-1]))]
    if enlarged:
        span = [(offset or 80) - 80, min((offset or 80) + 50, float(time[-1]))]
    above = {"yref": "paper", "y": 1, "yanchor": "bottom"}
    traces = [_shaded(window, (top_uv, top_uv), theme.muted, 0.1)]
    labels = [
        _label("noise window", theme.muted, x=sum(window) / 2, **above),
        _label("40 µV", theme.muted, x=span[0], y=40, xanchor="left", yanchor="bottom"),
    ]
    markers = []
    if onset is not None and offset is not None:
        tail = np.concatenate([[offset - 40], time[(time > offset - 40) & (time < offset)], [offset]])
        traces.append(_shaded((offset - 40, offset), (top_uv, top_uv), theme.amber, 0.08))
        traces.append(_shaded(tail, np.minimum(np.interp(tail, time, magnitude), top_uv), theme.amber, 0.4))
        labels.append(_label("last 40 ms", theme.amber, x=offset - 20, **above))
        for ms, word, side in (onset, "onset", "right"), (offset, "offset", "left"):
            line = {"color": theme.blue, "width": 2}
            markers.append({"type": "line", "x0": ms, "x1": ms, "yref": "paper", "y0": 0, "y1": 1, "line": line})
            labels.append(_label(f"{word} {ms:.0f}", theme.blue, x=ms, yref="paper", y=1, xanchor=side, yanchor="top"))
    traces.append(_line(span, (40, 40), theme.muted, width=1, dash="dash", hoverinfo="skip"))
    traces.append(_line(time, magnitude, theme.ecg, hovertemplate="%{x:.0f} ms, %{y:.1f} µV<extra></extra>"))
    return figure(
        theme,
        traces,
        xaxis=axis(theme, _TIME_TITLE, range=span),
        yaxis=axis(theme, "µV", range=[0, top_uv]),
        shapes=markers,
        annotations=labels,
        margin={"l": 52, "r": 14, "t": 22, "b": 42},
    )


def _waiting_for(average: Average) -> str:
    return "Averaging has not begun" if average.state == "idle" else "No average: too few like beats"


def _line(x: Any, y: Any, colour: str, width: float = 2, dash: str = "solid", **more: Any) -> dict[str, Any]:
    line = {"color": colour, "width": width, "dash": dash}
    return {
        "type": "scatter",
        "mode": "lines",
        "x": np.asarray(x).tolist(),
        "y": np.asarray(y).tolist(),
        "line": line,
        **more,
    }


def _label(text: str, colour: str, **where: Any) -> dict[str, Any]:
    return {"text": text, "showarrow": False, "font": {"color": colour, "size": 12}, **where}


def _log_axis(theme: Theme, title: str, low: float, high: float) -> dict[str, Any]:
    ticks = [tick for tick in _LOG_TICKS if low <= tick <= high]
    ticks = ticks if len(ticks) <= 9 else [tick for tick in ticks if f"{tick:e}".startswith("1")]
    span = [math.log10(low), math.log10(high)]
    return axis(theme, title, type="log", range=span, tickvals=ticks, ticktext=[f"{tick:g}" for tick in ticks])


def _shaded(x: Any, y: Any, colour: str, opacity: float) -> dict[str, Any]:
    return _line(x, y, colour, width=0, fill="tozeroy", fillcolor=rgba(colour, opacity), hoverinfo="skip")
