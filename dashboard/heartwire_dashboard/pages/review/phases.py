"""The phases side by side, at the top of the Review page."""

from typing import Any

from dash import Dash, Input, Output, dcc, html
from dash.development.base_component import Component

from heartwire_dashboard.explanations import explained
from heartwire_dashboard.figures.phases import KEYS, phase_figures, phase_note, phase_rows, phases_in
from heartwire_dashboard.figures.theme import DARK, GRAPH_CONFIG
from heartwire_dashboard.review.library import Library
from heartwire_dashboard.review.selection import Selection
from heartwire_records.refusal import Refusal


def register(app: Dash, library: Library) -> None:
    @app.callback(Output("review-phases", "children"), Input("review-state", "data"))
    def show(state: dict[str, Any] | None) -> list[Component]:
        try:
            analysis = Selection.of(library, state).analysis()
            if not (phases := phases_in(analysis)):
                return []
            head, *rows = phase_rows(analysis, phases)
        except Refusal:
            return []
        keys = [None, None, "phase_rate", *KEYS, *(["breaths_per_min"] if analysis.scanned else []), "flagged_pct"]
        titles = [html.Th(words, **(explained(key) if key else {})) for words, key in zip(head, keys, strict=True)]
        body = html.Tbody([html.Tr([html.Td(cell) for cell in row]) for row in rows])
        graphs = [
            dcc.Graph(figure=each, config=GRAPH_CONFIG) for each in phase_figures(analysis, phases, DARK).values()
        ]
        return [
            html.Div(html.Table([html.Thead(html.Tr(titles)), body], className="values"), className="review-scroll"),
            html.P(phase_note(phases), className="note"),
            html.Div(graphs, className="review-phase-figures"),
        ]
