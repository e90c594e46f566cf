"""The Review page's tabs of HRV and of the RR filters."""

from dataclasses import replace
from typing import Any, get_args

import numpy as np
from dash import Dash, Input, Output, html
from dash.development.base_component import Component

from heartwire_dashboard.figures.hrv import tachogram
from heartwire_dashboard.figures.phases import phases_in
from heartwire_dashboard.figures.theme import DARK, Figure, no_figure
from heartwire_dashboard.pages.hrv import tables
from heartwire_dashboard.pages.hrv.controls import FILTERS, controls, register_controls
from heartwire_dashboard.pages.hrv.views import Shown, register_views, views
from heartwire_dashboard.pages.review.parts import graph_panel
from heartwire_dashboard.review.library import Library
from heartwire_dashboard.review.selection import Selection
from heartwire_pipeline.hrv.measures import quick_values
from heartwire_pipeline.hrv.settings import RrFilter
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.refusal import Refusal

_COMPARED = {"mean_nn_ms": "Mean NN, ms", "sdnn_ms": "SDNN, ms", "rmssd_ms": "RMSSD, ms"}


def hrv_tab(settings: PipelineSettings) -> Component:
    return views("review-hrv", settings.hrv)


def filters_tab(settings: PipelineSettings) -> Component:
    table = [html.H2("Each filter on this selection", className="panel-title"), html.Div(id="review-filters-table")]
    return html.Div(
        [
            controls("review-filters", settings.hrv, []),
            html.Div(id="review-filters-note", role="status"),
            html.Div(
                [
                    graph_panel("Before: every interval", "review-filters-before"),
                    graph_panel("After: what HRV is measured on", "review-filters-after"),
                ],
                className="review-pair",
            ),
            html.Section(table, className="panel review-scroll"),
        ],
        className="review-stack",
    )


def register(app: Dash, library: Library) -> None:
    def selected(changes: dict[str, Any], view: dict[str, Any]) -> Selection:
        selection = Selection.of(library, view)
        selection.file.change_settings({"hrv": changes})
        library.page_hrv = changes or library.page_hrv
        return selection

    def fetch(changes: dict[str, Any], view: dict[str, Any]) -> Shown:
        analysis = selected(changes, view).analysis()
        found: Any = {"turbulence": analysis.result("turbulence"), "breaths_per_min": analysis.breathing.rate_per_min}
        # A few segments stand at the top of the page.
        segments = () if phases_in(analysis) else analysis.segments
        return Shown(analysis.series, analysis.settings.hrv, analysis.events, segments, **found)

    register_views(app, "review-hrv", fetch, Input("review-view", "data"))
    register_controls(app, "review-filters")

    @app.callback(
        Output("review-filters-before", "figure"),
        Output("review-filters-after", "figure"),
        Output("review-filters-note", "children"),
        Output("review-filters-table", "children"),
        Input("review-filters-changes", "data"),
        Input("review-filters-drawing", "data"),
        Input("review-view", "data"),
    )
    def compare(changes: dict[str, Any], drawing: dict[str, Any], view: dict[str, Any]) -> tuple[Any, ...]:
        try:
            selection = selected(changes, view)
            analysis = selection.analysis()
        except Refusal as refusal:
            return no_figure(DARK, ""), no_figure(DARK, ""), html.P(str(refusal), className="warning"), []
        series, events, by = analysis.series, analysis.events, drawing["by"]
        before = tachogram(replace(series, nn_ms=series.rr_ms), DARK, events, by, limits=True, name="RR interval")
        after = tachogram(replace(series, flags=np.zeros_like(series.flags)), DARK, events, by)
        _on_one_scale(before, after, f"{changes} {by} {selection.start} {selection.end}")
        return before, after, tables.cleaning_note(analysis.hrv), _comparison(selection)


def _on_one_scale(before: Figure, after: Figure, revision: str) -> None:
    if before["data"] and after["data"]:
        after["layout"]["yaxis"]["range"] = before["layout"]["yaxis"]["range"]
        after["layout"]["margin"] = before["layout"]["margin"]
    before["layout"]["uirevision"] = after["layout"]["uirevision"] = revision


def _comparison(selection: Selection) -> Component:
    reviewed, rows = selection.file.reviewed, []
    for name in get_args(RrFilter):
        settings = reviewed.settings.changed({"hrv": {"rr_filter": name}})
        series = selection.cut(replace(reviewed, settings=settings).analysis).series
        values, flagged = quick_values(series, settings.hrv), int(np.count_nonzero(series.flags))
        numbers = [100 * flagged / len(series) if len(series) else None, *(values.get(key) for key in _COMPARED)]
        cells = [FILTERS[name], f"{flagged:,}", *(f"{n:.1f}" if isinstance(n, float) else "–" for n in numbers)]
        chosen = name == reviewed.settings.hrv.rr_filter
        rows.append(html.Tr([html.Td(cell) for cell in cells], className="review-chosen" if chosen else ""))
    head = html.Tr([html.Th(words) for words in ("Filter", "Flagged in all", "Flagged, %", *_COMPARED.values())])
    return html.Table([html.Thead(head), html.Tbody(rows)], className="values")
