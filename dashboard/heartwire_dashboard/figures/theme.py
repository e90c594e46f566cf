"""Colours, and the frame that every figure shares.

Figures are plain dicts in Plotly's schema: `plotly.graph_objects` spends tens of milliseconds checking each one.
"""

import html
from dataclasses import astuple, dataclass
from typing import Any

Figure = dict[str, Any]

GRAPH_CONFIG: Any = {"displayModeBar": False, "responsive": True}


@dataclass(frozen=True)
class Theme:
    background: str
    text: str
    muted: str
    grid: str
    ecg: str
    blue: str
    amber: str
    red: str
    violet: str

    @property
    def series(self) -> tuple[str, ...]:
        return self.ecg, self.blue, self.amber, self.violet, self.red

    def of_beat(self, label: str) -> str:
        return {"N": self.ecg, "S": self.amber, "V": self.red}.get(label, self.muted)


DARK = Theme("#10161d", "#e8eef4", "#93a3b3", "#25303c", "#3df58a", "#4cc9ff", "#ffc93c", "#ff5a5f", "#c79bff")
PRINT = Theme("#ffffff", "#14181c", "#55606b", "#dde2e7", "#0b6b3a", "#1565c0", "#b26a00", "#c62828", "#6a3fb5")

# What assets/save.js swaps to print a figure: each colour as it is written alone, and within rgba().
_TO_PRINT = dict(zip(astuple(DARK), astuple(PRINT), strict=True))
_TO_PRINT |= {
    "{},{},{}".format(*bytes.fromhex(dark[1:])): "{},{},{}".format(*bytes.fromhex(light[1:]))
    for dark, light in _TO_PRINT.items()
}


def as_text(words: str) -> str:
    """Plotly reads a little HTML in its labels, so a user's words are escaped."""
    return html.escape(words, quote=False)


def axis(theme: Theme, title: str, **more: Any) -> dict[str, Any]:
    return {
        "title": {"text": title, "standoff": 6, "font": {"size": 13}},
        "gridcolor": theme.grid,
        "linecolor": theme.grid,
        "zeroline": False,
        "automargin": True,
        **more,
    }


def figure(theme: Theme, traces: list[dict[str, Any]], **layout: Any) -> Figure:
    return {
        "data": traces,
        "layout": {
            "paper_bgcolor": theme.background,
            "plot_bgcolor": theme.background,
            "font": {"color": theme.muted, "size": 13, "family": "system-ui, sans-serif"},
            "margin": {"l": 52, "r": 14, "t": 12, "b": 42},
            "showlegend": False,
            "legend": {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"},
            "uirevision": True,  # a refresh keeps the viewer's zoom
            "meta": {"print": _TO_PRINT if theme == DARK else {}},
            **layout,
        },
    }


def no_figure(theme: Theme, reason: str) -> Figure:
    """Stands where a figure cannot be drawn, and says why."""
    note = {"text": as_text(reason), "showarrow": False, "xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5}
    return figure(theme, [], xaxis={"visible": False}, yaxis={"visible": False}, annotations=[note])
