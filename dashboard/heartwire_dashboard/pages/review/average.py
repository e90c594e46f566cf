"""The Review page's tab of the signal average, made of the Averaging page's figures."""

from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from dash import Dash, Input, Output, State, ctx, dcc, html, no_update
from dash.development.base_component import Component

from heartwire_dashboard.figures.averaging import average_figure, filtered_figure, noise_figure
from heartwire_dashboard.figures.theme import DARK, no_figure
from heartwire_dashboard.pages.averaging import maps, readouts
from heartwire_dashboard.pages.parts import panel
from heartwire_dashboard.pages.review.parts import choice, graph_panel
from heartwire_dashboard.review.library import Library
from heartwire_dashboard.review.selection import Selection
from heartwire_pipeline.averaging.average import Average
from heartwire_pipeline.averaging.tables import TABLES
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.refusal import Refusal

_OF_STRETCH = -1  # in place of the index of an average that the recording holds
_STOPS = {True: "At the noise target", False: "After every good beat"}


def average_tab(settings: PipelineSettings) -> Component:
    averaging = settings.averaging
    controls = [
        choice("Average", "review-average-which", {_OF_STRETCH: "Of this selection"}, _OF_STRETCH),
        choice("Band", "review-average-band", {hz: f"{hz}–250 Hz" for hz in (25, 40, 60)}, averaging.highpass_hz),
        choice("Stop", "review-average-stop", _STOPS, averaging.stop_at_target),
        choice("Filtered QRS", "review-average-tail", {False: "Whole", True: "Tail enlarged"}, False),
    ]
    saves = [
        html.Button(words, id=f"review-average-save-{name}", className="button")
        for name, words in readouts.SAVES.items()
    ]
    controls.append(html.Div([html.Span("Save as CSV", className="note"), *saves], className="toolbar review-saves"))
    return html.Div(
        [
            html.Section(controls, className="panel toolbar averaging-controls review-controls"),
            graph_panel("Noise in the average", "review-average-noise", style="averaging-noise"),
            graph_panel("Filtered QRS", "review-average-filtered", style="averaging-filtered"),
            graph_panel("Averaged beat", "review-average-leads", style="averaging-leads"),
            _readout("Measures", "findings"),
            _readout("Beats", "beats"),
            maps.layout("review-average-map", live=False),
            dcc.Store(id="review-average-made"),
            dcc.Download(id="review-average-download"),
        ],
        className="page averaging",
    )


def register(app: Dash, library: Library) -> None:
    @app.callback(
        [Output(f"review-average-{name}", "figure") for name in ("noise", "filtered", "leads")],
        Output("review-average-findings", "children"),
        Output("review-average-beats", "children"),
        Output("review-average-which", "options"),
        Output("review-average-made", "data"),
        Input("review-view", "data"),
        [Input(f"review-average-{name}", "value") for name in ("which", "band", "stop", "tail")],
    )
    def draw(view: dict[str, Any], which: int, band: int, stop: bool, tail: bool) -> tuple[Any, ...]:
        options = [{"label": "Of this selection", "value": _OF_STRETCH}]
        try:
            selection = Selection.of(library, view)
            selection.file.change_settings({"averaging": {"highpass_hz": band, "stop_at_target": stop}})
            average, stored = _chosen(selection, which), len(selection.file.stored_averages())
        except Refusal as refusal:
            return *[no_figure(DARK, "")] * 3, html.P(str(refusal), className="warning"), [], options, None
        options += [{"label": f"Made live, no. {index + 1}", "value": index} for index in range(stored)]
        filtered = filtered_figure(average, DARK, enlarged=tail)
        figures = [noise_figure(average, DARK), filtered, average_figure(average, DARK)]
        made = {"view": view, "which": which, "settings": [band, stop]}
        for figure in figures:
            figure["layout"]["uirevision"] = f"{made} {tail}"
        findings = readouts.findings(replace(average, state="finished"))  # no more beats will come
        return *figures, findings, readouts.beats_table(average), options, made

    def on_show(made: dict[str, Any] | None) -> Average | None:
        try:
            return _chosen(Selection.of(library, made["view"]), made["which"]) if made else None
        except Refusal:
            return None

    maps.register(app, on_show, "review-average-map", Input("review-average-made", "data"))

    @app.callback(
        Output("review-average-download", "data"),
        [Input(f"review-average-save-{name}", "n_clicks") for name in readouts.SAVES],
        State("review-average-made", "data"),
        prevent_initial_call=True,
    )
    def save(*values: Any) -> Any:
        made, name = values[-1], str(ctx.triggered_id).removeprefix("review-average-save-")
        if name not in TABLES or not (average := on_show(made)):
            return no_update
        return {"content": TABLES[name](average), "filename": f"{PurePosixPath(made['view']['file']).stem}_{name}.csv"}


def _chosen(selection: Selection, which: int) -> Average:
    stored = dict(enumerate(selection.file.stored_averages())) if which != _OF_STRETCH else {}
    return stored.get(which) or selection.file.average(selection.analysis())


def _readout(title: str, name: str) -> Component:
    return panel(title, html.Div(id=f"review-average-{name}"), style=f"averaging-{name}")
