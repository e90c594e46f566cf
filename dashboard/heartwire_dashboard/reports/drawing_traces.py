"""Plotly's traces, drawn on matplotlib's axes."""

import html
import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from heartwire_records.wording import one_line

Trace = dict[str, Any]

PT_PER_PX = 0.52  # so that a figure's 13 px type is 6.8 pt on paper

_DASHES = {"solid": "-", "dot": ":", "dash": "--", "dashdot": "-."}
_SYMBOLS = {"circle": "o", "x": "X", "diamond": "D", "square": "s"}


def draw_trace(panel: Axes, trace: Trace) -> None:
    draw = {"scatter": _scatter, "scattergl": _scatter, "bar": _bars, "heatmap": _heatmap, "box": _boxes}
    artist = draw[trace.get("type", "scatter")](panel, trace)
    if artist is not None and "name" in trace and trace.get("showlegend", True):
        artist.set(gid="legend", label=words(trace["name"]))


def words(text: str) -> str:
    """A label without Plotly's markup. A user's words, which come escaped, are as they were typed."""
    lines = [html.unescape(re.sub("<[^>]*>", "", line)) for line in text.split("<br>")]
    return "\n".join(map(one_line, lines))


def colour(css: str) -> Any:
    if css.startswith("rgb"):
        red, green, blue, *opacity = map(float, re.findall(r"[\d.]+", css))
        return red / 255, green / 255, blue / 255, *opacity
    return css


def line_style(line: dict[str, Any]) -> dict[str, Any]:
    width = line.get("width", 2) * PT_PER_PX
    return {"color": colour(line["color"]), "linewidth": width, "linestyle": _DASHES[line.get("dash", "solid")]}


def _scatter(panel: Axes, trace: Trace) -> Any:
    x, y = np.array(trace["x"], float), np.array(trace["y"], float)  # None becomes NaN, which breaks the line
    shown: Any = None
    if "lines" in trace["mode"] and trace["line"].get("width", 2):
        (shown,) = panel.plot(x, y, **line_style(trace["line"]), alpha=trace.get("opacity"))
    if "markers" in trace["mode"]:
        marker = trace.get("marker") or trace["line"]
        (dots,) = panel.plot(
            x,
            y,
            linestyle="none",
            marker=_SYMBOLS[marker.get("symbol", "circle")],
            markersize=marker.get("size", 6) * PT_PER_PX,
            markeredgewidth=0,
            color=colour(marker["color"]),
            alpha=marker.get("opacity", trace.get("opacity")),
        )
        shown = shown or dots
    if trace.get("fill") == "tozeroy":
        floor = 1e-30 if panel.get_yscale() == "log" else 0
        shown = panel.fill_between(x, y, floor, facecolor=colour(trace["fillcolor"]), linewidth=0)
    return shown


def _bars(panel: Axes, trace: Trace) -> Any:
    """Bars that touch, as one outline: a patch for each costs a millisecond."""
    edges = np.append(np.array(trace["x"], float), trace["x"][-1] + trace["width"]) - trace["width"] / 2
    return panel.stairs(trace["y"], edges, fill=True, facecolor=colour(trace["marker"]["color"]), linewidth=0)


def _boxes(panel: Axes, trace: Trace) -> Any:
    """Boxes whose five numbers are given, as one line with breaks."""
    numbers = (trace[key] for key in ("x", "lowerfence", "q1", "median", "q3", "upperfence"))
    points = []
    for x, low, q1, median, q3, high in zip(*numbers, strict=True):
        left, right = x - 0.25, x + 0.25
        points += [(x, low), (x, q1), (left, q1), (left, q3), (x, q3), (x, high), (x, q3), (right, q3), (right, q1)]
        points += [(x, q1), (np.nan, np.nan), (left, median), (right, median), (np.nan, np.nan)]
    return panel.plot(*np.array(points).T, **line_style({"width": 1.5} | trace["line"]))[0]


def _heatmap(panel: Axes, trace: Trace) -> None:
    x, y, z = (np.array(trace[key], float) for key in "xyz")
    limits = {"vmin": trace.get("zmin"), "vmax": trace.get("zmax")}
    image = panel.pcolorfast(_edges(x), _edges(y), np.ma.masked_invalid(z), cmap=trace["colorscale"].lower(), **limits)
    if "colorbar" in trace:
        side = panel.inset_axes((1 + 5 / panel.bbox.width, 0, 5 / panel.bbox.width, 1))
        bar: Any = panel.figure.colorbar(image, cax=side, label=words(trace["colorbar"]["title"]["text"]))
        bar.outline.set_visible(False)
        bar.solids.set(rasterized=False, edgecolor="face", linewidth=0.2)
        side.tick_params(length=0, pad=2)


def _edges(middles: Any) -> Any:
    halves = np.diff(middles) / 2 if len(middles) > 1 else np.array([0.5])
    return np.concatenate(([middles[0] - halves[0]], middles + np.append(halves, halves[-1])[: len(middles)]))
