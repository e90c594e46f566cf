"""The monitor. Dash lays it out and draws its three figures; the script draws the sweep and fills in the numbers."""

from typing import Any

from dash import Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from heartwire_dashboard.beds import Bed
from heartwire_dashboard.figures.averaging import average_figure, noise_figure
from heartwire_dashboard.figures.hrv import tachogram
from heartwire_dashboard.figures.theme import DARK, GRAPH_CONFIG, Figure, no_figure
from heartwire_dashboard.pages.hrv.page import recent_series
from heartwire_dashboard.pages.parts import button, shown, sweep
from heartwire_pipeline.averaging.average import Average

_HRV_TILES = (
    ("Mean NN", "mean_nn_ms", "ms"),
    ("SDNN", "sdnn_ms", "ms"),
    ("RMSSD", "rmssd_ms", "ms"),
    ("pNN50", "pnn50_pct", "%"),
    ("SD1", "sd1_ms", "ms"),
    ("SD2", "sd2_ms", "ms"),
)
_FIGURES = ("monitor-tachogram", "monitor-average", "monitor-noise")


def layout(bed: Bed) -> Component:
    tile: dict[str, Any] = {"data-tile": "shown"}
    minutes = f"{bed.settings.hrv.live_window_s / 60:g} min"
    return html.Div(
        [
            html.Section([_controls(), sweep(id="monitor-sweep")], className="panel monitor-trace"),
            _heart_rate(),
            html.Section(
                [
                    _title(f"HRV, last {minutes}", shown("hrv-note", "aside")),
                    html.Div([_hrv_tile(*tile) for tile in _HRV_TILES], className="tiles"),
                ],
                className="panel monitor-hrv",
            ),
            _figure_panel("monitor-tachogram", "RR intervals"),
            _figure_panel("monitor-average", "Average", shown("beats-averaged", "aside")),
            _figure_panel("monitor-noise", "Residual noise", shown("noise", "aside")),
            html.Section(
                [
                    _title("Events", button("Mark (M)", "mark", id="monitor-mark")),
                    html.Ol(id="monitor-events"),
                    _title("Alarm log"),
                    html.Ol(id="monitor-log"),
                ],
                className="panel monitor-lists",
            ),
            dcc.Interval(id="monitor-refresh", interval=2000),
        ],
        className="monitor",
        **tile,
    )


def register(app: Dash, beds: list[Bed]) -> None:
    @app.callback(
        [Output(name, "figure") for name in _FIGURES],
        Input("monitor-refresh", "n_intervals"),
        State("bed", "data"),
        # Dash drops an answer that the next refresh overtakes, so on a slow machine nothing would ever be drawn.
        running=[(Output("monitor-refresh", "disabled"), True, False)],
    )
    def draw(_: int | None, index: int) -> list[Figure]:
        return _figures(beds[index])


def _figures(bed: Bed) -> list[Figure]:
    if (saecg := bed.latest("saecg")) is None:
        return [no_figure(DARK, "No data")] * len(_FIGURES)
    series = recent_series(bed, bed.settings.hrv)
    average = Average.from_plain(saecg)
    return [tachogram(series, DARK, events=bed.events()), average_figure(average, DARK), noise_figure(average, DARK)]


def _title(text: str, *aside: Component) -> Component:
    return html.H2([text, *aside], className="panel-title")


def _controls() -> Component:
    def stepper(name: str) -> Component:
        label: dict[str, Any] = {"aria-label": f"Less {name}"}
        more: dict[str, Any] = {"aria-label": f"More {name}"}
        steps = [
            button("−", f"{name}-down", **label),
            html.Span(id=f"monitor-{name}"),
            button("+", f"{name}-up", **more),
        ]
        return html.Span(steps, className="stepper")

    return html.Div(
        [
            stepper("gain"),
            stepper("speed"),
            html.Span(
                [
                    button("Mains", "switch", id="monitor-notch", value="notch"),
                    button("Baseline", "switch", id="monitor-highpass", value="highpass"),
                    button("Muscle", "switch", id="monitor-lowpass", value="lowpass"),
                ],
                className="switches",
                title="These filters change only the displayed trace.",
            ),
            button("Next leads", "next-leads", id="monitor-leads"),
            button("Freeze (F)", "freeze", id="monitor-freeze"),
        ],
        className="toolbar",
    )


def _heart_rate() -> Component:
    def limit(label: str, name: str) -> Component:
        return html.Label([label, html.Span(id=f"monitor-{name}", className="monitor-limit")])

    return html.Section(
        [
            _title("Heart rate", html.Span("bpm", className="aside")),
            shown("heart-rate", "monitor-rate"),
            shown("rhythm", "monitor-rhythm"),
            shown("quality", "monitor-quality"),
            html.Div(
                [
                    html.Span(["V beats", shown("v-per-min", "monitor-v"), "/min"]),
                    button("Notices", "notices", id="monitor-notices", title="Silent notices of the rhythm."),
                ],
                className="monitor-ectopy switches",
            ),
            html.Div(
                [limit("Alarm below", "bradycardia_bpm"), limit("above", "tachycardia_bpm")], className="monitor-limits"
            ),
            shown("source", "note"),
        ],
        className="panel monitor-vitals",
    )


def _hrv_tile(name: str, key: str, unit: str) -> Component:
    value = html.Div([shown(key, "value"), html.Span(unit, className="unit")])
    return html.Div([html.Div(name, className="label"), value], className="tile")


def _figure_panel(name: str, title: str, *aside: Component) -> Component:
    graph = dcc.Graph(id=name, figure=no_figure(DARK, ""), config=GRAPH_CONFIG | {"staticPlot": True}, className="live")
    return html.Section([_title(title, *aside), graph], className=f"panel monitor-figure {name}")
