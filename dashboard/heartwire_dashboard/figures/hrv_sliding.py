"""Figures of any value over time, of multiscale entropy, and of heart rate turbulence."""

from collections.abc import Sequence

import numpy as np

from heartwire_dashboard.figures.hrv_parts import LEGEND, TimeAxis, line, markers, rounded
from heartwire_dashboard.figures.theme import Figure, Theme, axis, figure, no_figure
from heartwire_pipeline.hrv.measures import WARN_ABOVE_PCT
from heartwire_pipeline.hrv.result import QUANTITIES, SCALES, Hrv
from heartwire_pipeline.hrv.series import NnSeries
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_pipeline.hrv.sliding import Window
from heartwire_pipeline.hrv.turbulence import AFTER, BEFORE, Turbulence
from heartwire_records.samples import Event


def over_time(
    windows: Sequence[Window], series: NnSeries, settings: HrvSettings, theme: Theme, events: Sequence[Event] = ()
) -> Figure:
    if not windows:
        return no_figure(theme, f"Needs more than {settings.sliding_window_s:g} s of intervals")
    if all(window.value is None for window in windows):
        return no_figure(theme, f"No window has a value. {windows[-1].reason}")
    quantity, time_axis = QUANTITIES[settings.sliding_measure], TimeAxis.of(series)
    ends, values, flagged = np.array([(each.end, each.value, each.flagged_pct) for each in windows], float).T
    traces = [line(time_axis.at(ends), rounded(values, 4), quantity.name, theme.blue) | {"mode": "lines+markers"}]
    traces[0] |= {"marker": {"size": 3, "color": theme.blue}, "showlegend": False}
    if (doubtful := (flagged > WARN_ABOVE_PCT) & ~np.isnan(values)).any():
        name = f"Over {WARN_ABOVE_PCT:g}% flagged: may be unreliable"
        traces.append(markers(time_axis.at(ends[doubtful]), rounded(values[doubtful], 4), name, theme.red, symbol="x"))
    frame = time_axis.layout(theme, events)
    frame["xaxis"]["title"]["text"] += f", at the end of each {settings.sliding_window_s:g} s window"
    if len(ends) > 1 and (step := ends[1] - ends[0]) > settings.sliding_window_s:
        frame["xaxis"]["title"]["text"] += f", one in every {step:g} s"
    y_axis = axis(theme, f"{quantity.name} ({quantity.unit})" if quantity.unit else quantity.name)
    return figure(theme, traces, **frame, yaxis=y_axis, **(LEGEND if doubtful.any() else {}))


def multiscale_entropy(hrv: Hrv, theme: Theme) -> Figure:
    if not hrv.multiscale_entropy:
        return no_figure(theme, hrv.reasons["multiscale_entropy"].rstrip("."))
    values = rounded(np.array(hrv.multiscale_entropy, float), 3)
    trace = line(list(SCALES[: len(values)]), values, "Sample entropy", theme.blue) | {"mode": "lines+markers"}
    x_axis = axis(theme, "Scale (beats)", range=[0, SCALES[-1] + 1])
    return figure(theme, [trace], xaxis=x_axis, yaxis=axis(theme, "Sample entropy", rangemode="tozero"))


def turbulence(found: Turbulence, theme: Theme) -> Figure:
    """The mean tachogram. The coupling interval and the pause stand at −1 and 0."""
    if found.reason:
        return no_figure(theme, found.reason)
    numbers, heights = list(range(-BEFORE - 1, AFTER + 1)), rounded(np.array(found.tachogram_ms))
    trace = line(numbers, heights, "Mean interval", theme.ecg) | {"mode": "lines+markers"}
    x_axis = axis(theme, "Interval, counted from the pause", range=[numbers[0] - 1, numbers[-1] + 1])
    return figure(theme, [trace], xaxis=x_axis, yaxis=axis(theme, "Mean RR interval (ms)"))
