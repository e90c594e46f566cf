"""Figures of one beat against the next: Poincaré plot, sequential trend, central tendency, and DFA."""

import math

import numpy as np

from heartwire_dashboard.figures.hrv_parts import LEGEND, Trace, line, markers, note, rounded, subsample
from heartwire_dashboard.figures.theme import Figure, Theme, axis, figure, no_figure
from heartwire_pipeline.hrv import complexity
from heartwire_pipeline.hrv import poincare as plots
from heartwire_pipeline.hrv.measures import FEWEST_POINTS
from heartwire_pipeline.hrv.result import QUANTITIES, Reason
from heartwire_pipeline.hrv.series import NnSeries
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_records.samples import Samples

_TOO_FEW = "Too few successive NN intervals yet"
_SQUARE = {"scaleanchor": "x", "constrain": "domain"}


def poincare(series: NnSeries, settings: HrvSettings, theme: Theme) -> Figure:
    """With the ellipse whose half-axes are SD1 and SD2, and the line along which SD2 lies."""
    x, y = series.pairs
    if len(x) < QUANTITIES["sd1_ms"].differences:
        return no_figure(theme, _TOO_FEW)
    values = plots.poincare(series, settings.poincare_axis == "regression")
    sd1, sd2, slope = values["sd1_ms"], values["sd2_ms"], values["regression_slope"]
    regression = settings.poincare_axis == "regression" and not isinstance(slope, Reason)
    centre = complex(values["centroid_x_ms"], values["centroid_y_ms"])
    along = np.exp(1j * (math.atan(slope) if regression else math.pi / 4))
    low, high = float(min(x.min(), y.min())), float(max(x.max(), y.max()))
    pad = max(0.1 * (high - low), 10)
    extent = [low - pad, high + pad]

    def drawn(points: list[complex], name: str, colour: str, width: float) -> Trace:
        placed = centre + along * np.array(points)
        return line(rounded(placed.real), rounded(placed.imag), name, colour, width=width) | {"hoverinfo": "name"}

    guide = [centre.imag + slope * (edge - centre.real) for edge in extent] if regression else extent
    turn = np.linspace(0, 2 * np.pi, 61)
    unnamed = [
        line(extent, guide, "Regression" if regression else "Identity", theme.muted, width=1, dash="dot"),
        _cloud(x, y, "Pairs", theme),
        drawn(list(sd2 * np.cos(turn) + 1j * sd1 * np.sin(turn)), "Ellipse", theme.text, 1.5),
    ]
    traces = [
        *(trace | {"showlegend": False} for trace in unnamed),
        drawn([0, 1j * sd1], f"SD1 {sd1:.1f} ms", theme.amber, 3),
        drawn([0, sd2], f"SD2 {sd2:.1f} ms", theme.blue, 3),
    ]
    x_axis = axis(theme, "This interval (ms)", range=extent, constrain="domain")
    return figure(
        theme, traces, xaxis=x_axis, yaxis=axis(theme, "Next interval (ms)", range=extent, **_SQUARE), **LEGEND
    )


def _cloud(x: Samples, y: Samples, name: str, theme: Theme) -> Trace:
    at = subsample(len(x))
    return markers(rounded(x[at]), rounded(y[at]), name, theme.ecg, size=4, opacity=0.55 if len(at) < 1000 else 0.3)


def percentile_followers(series: NnSeries, settings: HrvSettings, theme: Theme) -> Figure:
    """The range and quartiles of the intervals that follow one near each percentile."""
    if len(series.triples[0]) < FEWEST_POINTS:
        return no_figure(theme, _TOO_FEW)
    groups = [g for g in plots.percentile_followers(series, settings.percentile_margin_ms) if g.median_ms is not None]
    if not groups:
        return no_figure(theme, "Too few intervals lie near the percentiles")
    labels = [f"P{group.percentile}<br>({group.count})" for group in groups]
    keys = {"lowerfence": "min_ms", "q1": "q1_ms", "median": "median_ms", "q3": "q3_ms", "upperfence": "max_ms"}
    boxes = {"type": "box", "x": labels, "name": "Next interval", "line": {"color": theme.blue}}
    traces = [
        boxes | {key: [getattr(group, name) for group in groups] for key, name in keys.items()},
        markers(labels, [group.centre_ms for group in groups], "The percentile", theme.amber, size=8, symbol="diamond"),
    ]
    x_axis = axis(theme, f"This interval, ± {settings.percentile_margin_ms:g} ms (count)", type="category")
    return figure(theme, traces, xaxis=x_axis, yaxis=axis(theme, "Next interval (ms)"), **LEGEND)


def sequential_trend(series: NnSeries, theme: Theme) -> Figure:
    """Each successive difference against the next, with each quadrant's share in its corner."""
    x, y = plots.difference_pairs(series)
    if len(x) < FEWEST_POINTS:
        return no_figure(theme, _TOO_FEW)
    reach = max(1.25 * float(max(np.abs(x).max(), np.abs(y).max())), 10)
    shares = [
        note(
            f"{region.region.replace('-', '−')}  {region.share_pct:.0f}%",
            theme.text,
            xref="x",
            yref="y",
            x=reach if region.region[0] == "+" else -reach,
            y=reach if region.region[1] == "+" else -reach,
            xanchor="right" if region.region[0] == "+" else "left",
            yanchor="top" if region.region[1] == "+" else "bottom",
        )
        for region in plots.sequential_trend(series)["sequential_trend"]
        if region.region in plots.QUADRANTS
    ]
    cross = {"range": [-reach, reach], "zeroline": True, "zerolinecolor": theme.muted}
    return figure(
        theme,
        [_cloud(x, y, "Differences", theme)],
        xaxis=axis(theme, "This difference (ms)", constrain="domain", **cross),
        yaxis=axis(theme, "Next difference (ms)", **cross, **_SQUARE),
        annotations=shares,
    )


def central_tendency(series: NnSeries, theme: Theme) -> Figure:
    if len(series.triples[0]) < FEWEST_POINTS:
        return no_figure(theme, _TOO_FEW)
    shares = [round(step.share_pct, 2) for step in plots.sequential_trend(series)["central_tendency"]]
    trace = line(plots.RADII_MS, shares, "Within the radius", theme.blue) | {"mode": "lines+markers"}
    y_axis = axis(theme, "Points within it (%)", range=[-3, 103])
    return figure(theme, [trace], xaxis=axis(theme, "Radius (ms)"), yaxis=y_axis)


def dfa(series: NnSeries, settings: HrvSettings, theme: Theme) -> Figure:
    """Fluctuation against box size, with the lines whose slopes are α1 and α2."""
    traces: list[Trace] = []
    reason = ""
    for number, scales, colour in zip((1, 2), settings.dfa_scales.values(), (theme.amber, theme.blue), strict=True):
        alpha = complexity.dfa_alpha(series.values, scales)
        if isinstance(alpha, Reason):
            reason = alpha.rstrip(".")
            break
        sizes, ends = complexity.fluctuations(series.values, scales), np.array([scales[0], scales[-1]])
        fit = np.exp(np.log(sizes).mean() + alpha * (np.log(ends) - np.log(scales).mean()))
        traces += [
            markers(list(scales), rounded(sizes, 4), "F(n)", theme.muted, size=4) | {"showlegend": False},
            line(ends.tolist(), rounded(fit, 4), f"α{number} {alpha:.2f}", colour, width=2),
        ]
    if not traces:
        return no_figure(theme, reason)
    x_axis = axis(theme, "Box size (beats)", type="log", tickvals=[4, 8, 16, 32, 64, 128])
    y_axis = axis(theme, "Fluctuation (ms)", type="log", tickvals=[d * 10**e for e in range(-1, 4) for d in (1, 2, 5)])
    return figure(theme, traces, xaxis=x_axis, yaxis=y_axis, **LEGEND)
