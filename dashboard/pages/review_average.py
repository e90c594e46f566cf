"""The Review page's tab of the signal average."""

from dash import Dash, html
from dash.development.base_component import Component

from dashboard.review.library import Library
from pipeline.settings import PipelineSettings


def average_tab(settings: PipelineSettings) -> Component:
    return html.Div()


def register(app: Dash, library: Library) -> None:
    pass
