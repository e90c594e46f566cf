"""The page on which a source is chosen. assets/live/source.js fills it."""

from dash import html
from dash.development.base_component import Component

from heartwire_dashboard.beds import Bed


def layout(bed: Bed) -> Component:
    return html.Div(id="source-page")
