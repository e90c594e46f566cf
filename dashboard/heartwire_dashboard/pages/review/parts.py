"""Pieces of layout that the parts of the Review page share."""

from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from heartwire_dashboard.figures.theme import DARK, GRAPH_CONFIG, no_figure
from heartwire_dashboard.pages.parts import button, panel


def graph_panel(title: Any, graph_id: str, config: Any = GRAPH_CONFIG, style: str = "") -> Component:
    graph = dcc.Graph(id=graph_id, figure=no_figure(DARK, ""), config=config)
    return panel(title, graph, style=style)


def choice(label: str, choice_id: str, choices: dict[Any, str], value: Any) -> Component:
    options: Any = [{"label": words, "value": key} for key, words in choices.items()]
    dropdown = dcc.Dropdown(options, value, id=choice_id, clearable=False, searchable=False)
    return html.Div([html.Label(label, htmlFor=choice_id), dropdown], className="field")


def group(*buttons: Component, name: str = "", ecg: bool = False) -> Component:
    """Buttons that touch. With `ecg`, they are hidden for an RR list."""
    label = [html.Span(name, className="note")] if name else []
    return html.Span([*label, *buttons], className="review-group" + " review-ecg" * ecg, role="group")


def sign(symbol: str, action: str, meaning: str) -> Component:
    return button(symbol, action, title=meaning, **aria(label=meaning))


def aria(**values: str) -> dict[str, Any]:
    return {f"aria-{name}": value for name, value in values.items()}
