"""The Review page's tabs of QT, with correction by hand, and of the QTc series under the HRV tools."""

from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from heartwire_dashboard.explanations import explained
from heartwire_dashboard.figures import qt as figures
from heartwire_dashboard.figures.theme import DARK, no_figure
from heartwire_dashboard.pages.hrv.views import Shown, register_views, views
from heartwire_dashboard.pages.parts import button
from heartwire_dashboard.pages.review.parts import choice, graph_panel, group, sign
from heartwire_dashboard.reports.wording import amount, sentence
from heartwire_dashboard.review.library import Library
from heartwire_dashboard.review.selection import Selection
from heartwire_pipeline.qt.series import Qt
from heartwire_pipeline.qt.variability import Formula, qtc_series
from heartwire_pipeline.qt.waves import ST_CAVEAT, Waves, waves_in
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.refusal import Refusal
from heartwire_records.series import Recording

_FORMULAS = {"fridericia": "Fridericia", "bazett": "Bazett", "none": "None: plain QT"}
_END_POINTS = {"t_end": "T end", "t_apex": "T apex"}
_FOR_QT = {"rr_filter": "none", "spectrum_of": "period"}  # the filters' rules were made for heart periods


def qt_tab(settings: PipelineSettings, leads: tuple[str, ...]) -> Component:
    tools = [
        group(sign("‹", "qt-step -1", "Previous beat"), sign("›", "qt-step 1", "Next beat")),
        button("Reset", "qt-reset", title="Go back to the measured marks of this beat"),
    ]
    beat = ["Drag a line to correct it", html.Div(tools, className="toolbar")]
    end_point = choice("Measured to", "review-qt-end-point", _END_POINTS, settings.qt.end_point)
    names = {"": "Automatic", **dict(zip(leads, leads, strict=True))}
    lead = choice("Lead", "review-qt-lead", names, settings.qt.lead if settings.qt.lead in names else "")
    controls = html.Div([end_point, html.Div(lead, hidden=len(leads) < 2)], className="toolbar")
    return html.Div(
        [
            html.Section([controls, html.Div(id="review-qt-tiles", className="tiles")], className="panel review-qt"),
            html.Div(
                [
                    graph_panel(beat, "review-qt-beat", figures.EDIT_CONFIG),
                    graph_panel("Trend: click a beat to enlarge it", "review-qt-trend"),
                ],
                className="review-pair",
            ),
            dcc.Store(id="review-qt-shown"),
            dcc.Store(id="review-qt-dragged"),
        ],
        className="review-stack",
    )


def qtc_tab(settings: PipelineSettings) -> Component:
    formula = choice("Corrected by", "review-qtc-formula", _FORMULAS, "fridericia")
    return views("review-qtc", settings.hrv.changed(_FOR_QT), [formula])


def register(app: Dash, library: Library) -> None:
    view = Input("review-view", "data")
    choices = Input("review-qt-end-point", "value"), Input("review-qt-lead", "value")

    def selected(view: dict[str, Any], end_point: str, lead: str) -> Selection:
        selection = Selection.of(library, view)
        selection.file.change_settings({"qt": {"end_point": end_point, "lead": lead}})
        return selection

    @app.callback(Output("review-qt-trend", "figure"), Output("review-qt-tiles", "children"), view, *choices)
    def trend(view: dict[str, Any], end_point: str, lead: str) -> tuple[Any, ...]:
        try:
            selection = selected(view, end_point, lead)
            series = selection.qt()
            figure = figures.qt_trend(DARK, series, selection.analysis().events)
            waves = waves_in(selection.analysis(), series)
        except Refusal as refusal:
            return no_figure(DARK, str(refusal)), []
        figure["layout"]["uirevision"] = f"{selection.start} {selection.end} {end_point} {lead}"
        return figure, _tiles(series.summary(), waves)

    @app.callback(
        Output("review-qt-beat", "figure"),
        Output("review-qt-shown", "data"),
        view,
        *choices,
        Input("review-beat", "data"),
        Input("review-qt-dragged", "data"),
    )
    def enlarge(view: dict[str, Any], end_point: str, lead: str, time: float | None, dragged: Any) -> tuple[Any, ...]:
        try:
            selection = selected(view, end_point, lead)
            series, data = selection.file.qt(), selection.file.reviewed.data
        except Refusal as refusal:
            return no_figure(DARK, str(refusal)), None
        assert isinstance(data, Recording)
        time = time if time is not None else figures.typical_time(selection.qt())
        if time is None and len(series.beat_times):
            time = float(series.beat_times[len(series.beat_times) // 2])
        if time is not None and series.index_of(time) is None:
            return no_figure(DARK, "This beat is excluded or deleted. Choose another."), time
        figure = figures.qt_beat(DARK, data, series, time, editable=True)
        figure["layout"]["uirevision"] = (
            f"{figure['layout']['uirevision']} {lead} {dragged}"  # a refused drag springs back
        )
        return figure, time

    @app.callback(
        Output("review-qt-dragged", "data"),
        Input("review-qt-beat", "relayoutData"),
        State("review-qt-shown", "data"),
        State("review-view", "data"),
        prevent_initial_call=True,
    )
    def correct(relayout: dict[str, Any] | None, time: float | None, view: dict[str, Any]) -> Any:
        try:
            file = Selection.of(library, view).file
            if time is None or not (marks := figures.dragged(file.qt(), time, relayout or {})):
                return no_update
            if not marks[0] < time < marks[1]:
                raise Refusal("Keep the QRS onset before the R peak, and the T end after it.")
            file.edit({"op": "set_qt", "time": time, "onset": marks[0], "t_end": marks[1]})
        except Refusal as refusal:
            return {"time": time, "error": str(refusal), "drag": relayout}
        return {"time": time, "error": "", "drag": relayout}

    for script, dependency in (
        ("viewer.enlarged = data", Input("review-qt-shown", "data")),
        ("viewer.pickBeatNear(data.time); viewer.say(data.error); viewer.poll()", Input("review-qt-dragged", "data")),
        ("viewer.pickBeatNear(data.points[0].customdata)", Input("review-qt-trend", "clickData")),
    ):
        app.clientside_callback(
            f"data => {{ const {{viewer}} = heartwireReview; if (data) {{ {script}; }} }}", dependency
        )

    def fetch(changes: dict[str, Any], view: dict[str, Any], formula: Formula) -> Shown:
        selection = Selection.of(library, view)
        analysis, qt = selection.analysis(), selection.qt()
        settings = analysis.settings.hrv.changed(_FOR_QT | changes)
        if settings.spectrum_of == "rate":
            raise Refusal("QT has no rate. Under More settings, take the spectrum of the period.")
        series = qtc_series(qt, settings, formula)
        return Shown(series, settings, analysis.events, name="QT" if formula == "none" else "QTc")

    register_views(app, "review-qtc", fetch, view, Input("review-qtc-formula", "value"))


def _tiles(qt: Qt, waves: Waves) -> list[Component]:
    by_hand = f", {qt.beats_by_hand} by hand" if qt.beats_by_hand else ""
    values = [
        ("PR", "pr_ms", waves.pr_ms, "ms"),
        ("QRS", "qrs_ms", waves.qrs_ms, "ms"),
        ("ST level", "st_uv", waves.st_uv, "µV"),
        ("Median QT" if qt.end_point == "t_end" else "Median QT to apex", "qt_ms", qt.qt_ms, "ms"),
        ("QTc, Fridericia", "qtc_fridericia_ms", qt.qtc_fridericia_ms, "ms"),
        ("QTc, Bazett", "qtc_bazett_ms", qt.qtc_bazett_ms, "ms"),
        ("Median RR", "rr_ms", qt.rr_ms, "ms"),
        (f"Measured in {qt.lead}", "beats_measured", qt.beats_measured, f"of {qt.beats_total} beats{by_hand}"),
    ]
    tiles = [
        html.Div(
            [
                html.Div(name, className="label"),
                html.Span(amount(value, ""), className="value"),
                html.Span(unit, className="unit"),
            ],
            className="tile",
            **explained(key),
        )
        for name, key, value, unit in values
    ]
    cautions = [f"No QT: {qt.reason}." if qt.reason else "", "These beats are paced, which lengthens QT." * waves.paced]
    notes = [sentence(waves.reason) if waves.reason else "", "" if waves.st_uv is None else ST_CAVEAT]
    remarks = [html.Span(f"{words} ", className="warning") for words in cautions if words]
    return [*tiles, html.P([*remarks, " ".join(notes)], className="note")]
