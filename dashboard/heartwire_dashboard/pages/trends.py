"""Trends over the whole capture, up to a day."""

from dash import Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from heartwire_dashboard.beds import Bed
from heartwire_dashboard.figures.theme import DARK, GRAPH_CONFIG, Figure, no_figure
from heartwire_dashboard.figures.trends import capture_trends
from heartwire_pipeline.trend import EVERY_S, MOST_FLAGGED_PCT

_SPANS = {"1": "Last hour", "4": "Last 4 hours", "12": "Last 12 hours", "24": "Whole capture, up to 24 hours"}


def layout(bed: Bed) -> Component:
    choice = dcc.RadioItems(_SPANS, "24", id="trends-span", className="hrv-tabs", inline=True)
    minutes = f"{bed.settings.hrv.live_window_s / 60:g}"
    note = (
        f"A point every {EVERY_S} s. HRV is of the {minutes} minutes before it, and is left out where over "
        f"{MOST_FLAGGED_PCT}% of the intervals were flagged. Dotted lines are events, and red ones alarms."
    )
    graph = dcc.Graph(id="trends-graph", figure=no_figure(DARK, ""), config=GRAPH_CONFIG, responsive=True)
    bar = html.Div([choice, html.P(note, className="note")], className="hrv-bar")
    return html.Section([bar, graph, dcc.Interval(id="trends-refresh", interval=5000)], className="panel trends")


def register(app: Dash, beds: list[Bed]) -> None:
    @app.callback(
        Output("trends-graph", "figure"),
        Input("trends-span", "value"),
        Input("trends-refresh", "n_intervals"),
        State("bed", "data"),
        running=[(Output("trends-refresh", "disabled"), True, False)],
    )
    def draw(hours: str, _: int | None, index: int) -> Figure:
        bed = beds[index]
        points = bed.recent("trend")
        points = [point for point in points if point["time"] > points[-1]["time"] - 3600 * float(hours)]
        with bed.lock:
            alarms = bed.alarms.log()
        figure = capture_trends(points, bed.events(), alarms, bed.time_of_day, DARK)
        figure["layout"]["uirevision"] = f"{hours} {bed.capture}"
        return figure
