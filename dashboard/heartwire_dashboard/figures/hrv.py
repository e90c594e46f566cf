"""Figures of the intervals themselves: tachogram, trends, histogram and box plot."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from heartwire_dashboard.figures.hrv_parts import (
    LEGEND,
    TimeAxis,
    Trace,
    decimate,
    event_marks,
    line,
    markers,
    rounded,
    subsample,
)
from heartwire_dashboard.figures.theme import Figure, Theme, axis, figure, no_figure
from heartwire_pipeline.hrv import time_domain
from heartwire_pipeline.hrv import trends as sliding
from heartwire_pipeline.hrv.flags import Flag
from heartwire_pipeline.hrv.result import QUANTITIES
from heartwire_pipeline.hrv.series import NnSeries
from heartwire_records.samples import Event, Samples

NN = "NN interval"

_FATES = {"remove": "Removed", "replace": "Flagged", "keep": "Flagged, kept"}


def tachogram(
    series: NnSeries,
    theme: Theme,
    events: Sequence[Event] = (),
    by: Literal["time", "beat"] = "time",
    limits: bool = False,
    name: str = NN,
) -> Figure:
    """The series after cleaning as a line, and each flagged interval as a cross where it was before."""
    if len(series) < 2:
        return no_figure(theme, "Too few beats yet")
    if by == "time":
        time_axis = TimeAxis.of(series)
        x, frame = series.times / time_axis.unit_s, time_axis.layout(theme, events)
    else:
        x = series.first + np.arange(len(series), dtype=float)
        inside = [e for e in events if series.times[0] <= e.time <= series.times[-1]]
        marks = [(float(np.interp(e.time, series.times, x)), e.label) for e in inside]
        extent = [float(x[0]), float(x[-1])]
        frame = {"xaxis": axis(theme, "Beat number", range=extent), **event_marks(theme, marks, extent)}
    low, high = _range_ms(series, limits)
    traces = [_unbroken_line(series, x, name, theme), *_flagged(series, x, (low, high), theme)]
    if limits and not np.isnan(series.low_ms).all():
        at = subsample(len(series))
        for values, shown in ((series.low_ms, True), (series.high_ms, False)):
            limit = line(rounded(x[at], 6), rounded(values[at]), "Filter limits", theme.muted, width=1, dash="dash")
            traces.append(limit | {"showlegend": shown, "hoverinfo": "skip"})
    pad = max(0.08 * (high - low), 10)
    y_axis = axis(theme, f"{name} (ms)", range=[low - pad, high + pad])
    return figure(theme, traces, **frame, yaxis=y_axis, **(LEGEND if limits else {}))


def _range_ms(series: NnSeries, limits: bool) -> tuple[float, float]:
    """All that is used, and what is flagged as far as a missed beat would reach: more would flatten the line."""
    median = float(np.median(series.values if len(series.values) else series.rr_ms))
    others = np.concatenate([series.rr_ms, *((series.low_ms, series.high_ms) if limits else ())])
    shown = np.concatenate([series.values, np.minimum(others[~np.isnan(others)], 2.2 * median)])
    return float(shown.min()), float(shown.max())


def _unbroken_line(series: NnSeries, x: Samples, name: str, theme: Theme) -> Trace:
    at = np.flatnonzero(series.used)[decimate(series.values)]
    thinned = len(at) < len(series.values)
    steps = np.diff(series.times[at], prepend=np.inf)
    breaks = np.flatnonzero(steps > np.ptp(series.times) / 200 if thinned else ~series.follows[at])
    breaks = breaks[breaks > 0]
    xs, ys = (np.insert(values[at], breaks, np.nan) for values in (x, series.nn_ms))
    trace = line(rounded(xs, 6), rounded(ys), name, theme.ecg, width=1.5 if len(at) < 700 else 1)
    # In bigeminy and the like an NN interval may have no neighbour, and a line of one point is invisible.
    alone = (
        len(at) > 0 and not thinned and bool((~series.follows[at] & ~np.append(series.follows, False)[at + 1]).any())
    )
    return trace | ({"mode": "lines+markers", "marker": {"size": 2.5, "color": theme.ecg}} if alone else {})


def _flagged(series: NnSeries, x: Samples, range_ms: tuple[float, float], theme: Theme) -> list[Trace]:
    at = np.flatnonzero(series.flags)
    if not len(at):
        return []
    at = at[subsample(len(at))]
    words = [f"{Flag(series.flags[i]).name.lower()}: {series.rr_ms[i]:.0f} ms" for i in at]
    heights = rounded(np.clip(series.rr_ms[at], *range_ms))
    crosses = markers(rounded(x[at], 6), heights, _FATES[series.correction], theme.red, symbol="x", size=6)
    traces = [crosses | {"text": words, "hoverinfo": "x+text"}]
    new = at[series.used[at]]
    if series.correction == "replace" and len(new):
        traces.append(markers(rounded(x[new], 6), rounded(series.nn_ms[new]), "Replaced", theme.amber))
    return traces


def trends(
    series: NnSeries, theme: Theme, events: Sequence[Event] = (), name: str = NN, steady: NnSeries | None = None
) -> Figure:
    """Heart rate above, or the mean of any other series than NN. Below, SDNN and RMSSD: of `steady`, if it is given."""
    found = sliding.trends(series)
    if found is None:
        return no_figure(theme, "Needs 30 s of NN intervals")
    spreads = (steady is not None and steady is not series and sliding.trends(steady)) or found
    time_axis = TimeAxis.of(series)
    x, spreads_x = time_axis.at(found.times), time_axis.at(spreads.times)
    means, label, unit = (found.mean_hr_bpm, "Heart rate", "bpm") if name == NN else (found.mean_ms, "Mean", "ms")
    traces = [
        line(x, rounded(means), label, theme.ecg) | {"yaxis": "y2"},
        line(spreads_x, rounded(spreads.sdnn_ms), "SDNN", theme.blue),
        line(spreads_x, rounded(spreads.rmssd_ms), "RMSSD", theme.amber),
    ]
    frame = time_axis.layout(theme, events)
    frame["xaxis"]["title"]["text"] += f", at the end of each {found.window_s:.0f} s window"
    known = means[~np.isnan(means)]
    extent = [float(known.min()) - 2, float(known.max()) + 2] if len(known) else [40, 120]
    return figure(
        theme,
        traces,
        **frame,
        yaxis=axis(theme, "ms", domain=[0, 0.52], rangemode="tozero", nticks=4),
        yaxis2=axis(theme, unit, domain=[0.6, 1], range=extent, anchor="x", nticks=4),
        **LEGEND,
    )


def histogram(series: NnSeries, theme: Theme, name: str = NN) -> Figure:
    """Bins of 1/128 s, with the triangle whose base is TINN."""
    if len(series.values) < 3:
        return no_figure(theme, "Too few NN intervals yet")
    first, counts = time_domain.histogram(series.values)
    middles = (first + 0.5 + np.arange(len(counts))) * time_domain.BIN_MS
    bars = {
        "type": "bar",
        "x": rounded(middles),
        "y": counts.tolist(),
        "name": "Intervals",
        "width": time_domain.BIN_MS,
    }
    traces = [bars | {"marker": {"color": theme.blue, "line": {"color": theme.background, "width": 0.5}}}]
    if len(series.values) >= QUANTITIES["tinn_ms"].intervals and len(counts) > 1:
        corners = time_domain.triangle(series.values)
        label = f"TINN {corners[2] - corners[0]:.0f} ms"
        traces = [traces[0] | {"showlegend": False}, line(corners, [0, int(counts.max()), 0], label, theme.amber)]
    x_axis = axis(theme, f"{name} (ms)", range=[float(middles[0]) - 30, float(middles[-1]) + 30])
    return figure(theme, traces, xaxis=x_axis, yaxis=axis(theme, "Count"), **(LEGEND if len(traces) > 1 else {}))


def box_plot(series: NnSeries, theme: Theme, name: str = "Interval") -> Figure:
    """The intervals before and after cleaning. Whiskers reach the last value within 1.5 interquartile ranges."""
    if len(series.values) < 5:
        return no_figure(theme, "Too few NN intervals yet")
    traces: list[Trace] = []
    shortest, longest = float(series.values.min()), float(series.values.max())
    reach = max(2 * (longest - shortest), 20)  # one long pause must not flatten the boxes
    beyond = int(np.count_nonzero((series.rr_ms < shortest - reach) | (series.rr_ms > longest + reach)))
    for label, values, colour in (("As measured", series.rr_ms, theme.muted), ("As used", series.values, theme.ecg)):
        q1, median, q3 = np.percentile(values, [25, 50, 75]).tolist()
        inside = np.abs(values - (q1 + q3) / 2) <= 2 * (q3 - q1)
        fences = {"lowerfence": [float(values[inside].min())], "upperfence": [float(values[inside].max())]}
        box = {"type": "box", "x": [label], "q1": [q1], "median": [median], "q3": [q3], "name": label, **fences}
        outliers = np.unique(values[~inside & (values >= shortest - reach) & (values <= longest + reach)].round())
        outliers = outliers[subsample(len(outliers))]
        traces += [
            box | {"line": {"color": colour}},
            markers([label] * len(outliers), rounded(outliers), label, colour, size=3),
        ]
    x_axis = axis(theme, f"{beyond:,} measured lie off the scale" if beyond else "", type="category")
    return figure(theme, traces, xaxis=x_axis, yaxis=axis(theme, f"{name} (ms)"))
