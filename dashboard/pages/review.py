"""The Review page."""

from dash import Dash, html
from dash.development.base_component import Component

from dashboard.review.library import Library


def layout(library: Library, file: str | None) -> Component:
    return html.Div(className="page")


def register(app: Dash, library: Library) -> None:
    """Adds the page's callbacks and routes."""
