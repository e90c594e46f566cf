"""The ward: a tile for each bed, which opens that bed's monitor."""

import math
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from heartwire_dashboard.beds import Bed
from heartwire_dashboard.pages.parts import shown, sweep


def layout(beds: list[Bed]) -> Component:
    style: Any = {"--columns": min(math.ceil(math.sqrt(len(beds))), 5)}
    return html.Div([_tile(index) for index in range(len(beds))], className="ward", style=style)


def _tile(index: int) -> Component:
    bed: dict[str, Any] = {"data-tile": index}
    heading = [shown("name", "ward-name"), shown("origin", "ward-origin"), shown("recording-short", "ward-recording")]
    rate = html.Div([shown("heart-rate", "ward-rate"), html.Span("bpm", className="unit")])
    tile = [
        html.Div(heading, className="ward-heading"),
        html.Div([sweep(), rate], className="ward-body"),
        shown("top-alarm", "ward-alarm"),
    ]
    return dcc.Link(html.Div(tile, className="ward-tile", **bed), href=f"/?bed={index}")
