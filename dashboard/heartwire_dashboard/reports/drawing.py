"""Draws the dashboard's figures without a browser.

Plotly's own static export needs Chrome, so matplotlib draws the part of Plotly's schema that the figures use.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Picture
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.transforms import Transform, blended_transform_factory

from heartwire_dashboard.reports.document import Chart
from heartwire_dashboard.reports.drawing_traces import PT_PER_PX, colour, draw_trace, line_style, words

Spec = dict[str, Any]

_PT_PER_MM = 72 / 25.4
_ONE_AT_A_TIME = threading.Lock()  # matplotlib's settings are global, and the dashboard has threads
_STYLE: Any = {
    "font.family": ["DejaVu Sans", "sans-serif"],
    "svg.fonttype": "none",
    "svg.hashsalt": "heartwire",
    "text.parse_math": False,
    "axes.linewidth": 0.5,
    "axes.axisbelow": True,
    "axes.xmargin": 0.0,
    "axes.labelpad": 2.5,
    "grid.linewidth": 0.4,
}
_TICK_LABELS_PX, _COLOUR_BAR_PX, _LEGEND_PX = 14, 56, 28


@contextmanager
def drawn(chart: Chart) -> Iterator[Picture]:
    """The chart at exactly its size, 72 pixels to the inch. It must be rendered inside the `with`."""
    layout = chart.figure["layout"]
    text = {"font.size": layout["font"]["size"] * PT_PER_PX}
    text |= dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), layout["font"]["color"])
    with _ONE_AT_A_TIME, matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()  # whatever the user's own matplotlibrc says
        matplotlib.rcParams.update(_STYLE | text)
        warnings.filterwarnings("ignore", "Glyph")  # the browser or the PDF finds a font that has it
        yield _picture(chart)


def _picture(chart: Chart) -> Picture:
    layout, traces = _numbered(chart.figure["layout"], chart.figure["data"])
    width, height = chart.width_mm * _PT_PER_MM, chart.height_mm * _PT_PER_MM
    picture = Picture(figsize=(width / 72, height / 72), dpi=72, frameon=False)
    margin = dict(layout["margin"])
    margin["l"] += _TICK_LABELS_PX if layout["yaxis"].get("automargin") else 0
    margin["r"] += _COLOUR_BAR_PX if any("colorbar" in trace for trace in traces) else 0
    margin["t"] = max(margin["t"], _LEGEND_PX if layout.get("showlegend") else 0)
    left, right, top, bottom = (margin[side] * PT_PER_PX for side in "lrtb")
    x, y, across, up = left / width, bottom / height, 1 - (left + right) / width, 1 - (top + bottom) / height

    # Panels are stacked, and share the one x axis.
    panels: dict[str, Axes] = {}
    for name in sorted(key for key in layout if key.startswith("yaxis")):
        low, high = layout[name].get("domain", (0, 1))
        panel = picture.add_axes((x, y + low * up, across, (high - low) * up), sharex=panels.get("y"))
        panel.set(xscale=_scale(layout["xaxis"]), yscale=_scale(layout[name]), facecolor="none")
        panel.tick_params(labelbottom=low == 0, which="both", length=0, pad=2.5)
        panels[name.replace("axis", "")] = panel
    for trace in traces:
        draw_trace(panels[trace.get("yaxis", "y")], trace)
    for name, panel in panels.items():
        _axis(panel, "x", layout["xaxis"], titled=name == "y")
        _axis(panel, "y", layout[name.replace("y", "yaxis")])

    main = panels["y"]
    if layout["yaxis"].get("scaleanchor"):
        main.set_aspect("equal")
    paper: Any = main
    if len(panels) > 1:
        paper = picture.add_axes((x, y, across, up))
        paper.set_axis_off()
    for shape in layout.get("shapes", ()):
        _shape(paper, shape, _placing(panels, paper, shape))
    for note in layout.get("annotations", ()):
        _note(paper, panels.get(note.get("yref"), main), note, _placing(panels, paper, note))
    if layout.get("showlegend"):
        _legend(paper, list(panels.values()))
    return picture


def _numbered(layout: Spec, traces: list[Spec]) -> tuple[Spec, list[Spec]]:
    """An axis of categories, as one of numbers with a label at each."""
    if layout["xaxis"].get("type") != "category":
        return layout, traces
    names = list(dict.fromkeys(name for trace in traces for name in trace["x"]))
    ticks = {"tickvals": list(range(len(names))), "ticktext": names, "range": [-0.6, len(names) - 0.4]}
    margin = layout["margin"] | {"b": layout["margin"]["b"] + _TICK_LABELS_PX * any("<br>" in name for name in names)}
    numbered = [trace | {"x": [names.index(name) for name in trace["x"]]} for trace in traces]
    return layout | {"xaxis": layout["xaxis"] | ticks, "margin": margin}, numbered


def _scale(spec: Spec) -> str:
    return "log" if spec.get("type") == "log" else "linear"


def _axis(panel: Axes, name: str, spec: Spec, titled: bool = True) -> None:
    axis, logarithmic = getattr(panel, f"{name}axis"), spec.get("type") == "log"
    set_range = getattr(panel, f"set_{name}lim")
    if (span := spec.get("range")) and span[0] != span[1]:
        set_range([10.0**end for end in span] if logarithmic else span)
    elif spec.get("rangemode") == "tozero":
        set_range(0, None)
    if not spec.get("visible", True):
        panel.set_axis_off()
        return
    if "tickvals" in spec:
        labels = spec.get("ticktext") or [f"{value:g}" for value in spec["tickvals"]]
        axis.set_major_locator(ticker.FixedLocator(spec["tickvals"]))
        axis.set_major_formatter(ticker.FixedFormatter([words(label) for label in labels]))
    else:
        room = max(2, round(panel.bbox.width / 24 if name == "x" else panel.bbox.height / 14))
        low, high = axis.get_view_interval()
        if logarithmic:
            axis.set_major_locator(ticker.LogLocator(subs=(1,) if high > 100 * low else (1, 2, 3, 5), numticks=12))
        else:
            axis.set_major_locator(ticker.MaxNLocator(room, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(lambda value, _: _tick(value, value if logarithmic else max(-low, high)))
    axis.set_minor_locator(ticker.NullLocator())
    if spec.get("showgrid", True):
        axis.grid(color=colour(spec["gridcolor"]))
    if spec.get("zeroline"):
        (panel.axvline if name == "x" else panel.axhline)(0, color=colour(spec["zerolinecolor"]), linewidth=0.5)
    panel.spines[:].set_color(colour(spec["linecolor"]))
    if titled:
        axis.set_label_text(words(spec["title"]["text"]))


def _tick(value: float, largest: float) -> str:
    size, letter = (1e6, "M") if largest >= 1e6 else (1e3, "k") if largest >= 1e4 else (1, "")
    return f"{round(value / size, 9) + 0:g}{letter if value else ''}".replace("-", "−")


def _placing(panels: dict[str, Axes], paper: Axes, spec: Spec) -> Transform:
    """From the coordinates of a shape or a note to the page."""
    across = paper.transAxes if spec.get("xref") == "paper" else panels["y"].transData
    up = panels[spec.get("yref", "y")].transData if spec.get("yref") != "paper" else paper.transAxes
    return blended_transform_factory(across, up)


def _shape(paper: Axes, shape: Spec, placing: Transform) -> None:
    x0, x1, y0, y1 = (shape[key] for key in ("x0", "x1", "y0", "y1"))
    where: Spec = {"transform": placing, "zorder": 0.2 if shape.get("layer") == "below" else 2.5}
    if shape["type"] == "line":
        paper.add_artist(Line2D([x0, x1], [y0, y1], **line_style(shape["line"]), **where))
    else:
        paper.add_artist(Rectangle((x0, y0), x1 - x0, y1 - y0, facecolor=colour(shape["fillcolor"]), lw=0, **where))


def _note(paper: Axes, panel: Axes, note: Spec, placing: Transform) -> None:
    # On a logarithmic axis, Plotly places notes by their exponents.
    x = 10.0 ** note["x"] if note.get("xref") != "paper" and panel.get_xscale() == "log" else note["x"]
    y = 10.0 ** note["y"] if note.get("yref") != "paper" and panel.get_yscale() == "log" else note["y"]
    across, up = note.get("xanchor", "center"), note.get("yanchor", "middle").replace("middle", "center")
    font = note.get("font", {})
    paper.annotate(
        words(note["text"]),
        (x, y),
        xycoords=placing,
        xytext=({"left": 1.5, "right": -1.5}.get(across, 0), {"bottom": 1, "top": -1}.get(up, 0)),
        textcoords="offset points",
        annotation_clip=False,
        horizontalalignment=across,
        verticalalignment=up,
        color=colour(font["color"]) if "color" in font else None,
        fontsize=font["size"] * PT_PER_PX if "size" in font else None,
        bbox={"facecolor": colour(note["bgcolor"]), "lw": 0, "pad": 0.5, "alpha": 0.8} if "bgcolor" in note else None,
    )


def _legend(paper: Axes, panels: list[Axes]) -> None:
    """Always above the plot, where it hides nothing."""
    named = [artist for panel in panels for artist in panel.get_children() if artist.get_gid() == "legend"]
    if named:
        spacing: Any = {"borderaxespad": 0, "borderpad": 0.25, "columnspacing": 1, "handletextpad": 0.4}
        labels = [f" {artist.get_label()}" for artist in named]  # a leading underscore would hide one
        paper.legend(
            named,
            labels,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=len(named),
            frameon=False,
            handlelength=1.3,
            **spacing,
        )
