"""The monitor. Dash lays it out and draws its three figures; the script draws the sweep and fills in the numbers."""

from collections.abc import Sequence
from typing import Any

from dash import Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from heartwire_dashboard.beds import Bed
from heartwire_dashboard.explanations import explained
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
_WAVE_TILES = (
    ("PR", "pr_ms", "ms"),
    ("QRS", "qrs_ms", "ms"),
    ("QTc", "qtc_fridericia_ms", "ms"),
    ("ST", "st_uv", "µV"),
    ("Breaths", "breaths_per_min", "/min"),
)
_FIGURES = ("monitor-tachogram", "monitor-average", "monitor-noise")


def layout(bed: Bed) -> Component:
    tile: dict[str, Any] = {"data-tile": "shown"}
    minutes = f"{bed.settings.hrv.live_window_s / 60:g} min"
    return html.Div(
        [
            html.Section(
                [_controls(), sweep(_remedies(), id="monitor-sweep"), _look_back()], className="panel monitor-trace"
            ),
            _heart_rate(),
            html.Div(
                [
                    _tiles("hrv", f"HRV, last {minutes}", _HRV_TILES),
                    _tiles("waves", "Waves and breathing", _WAVE_TILES),
                ],
                className="monitor-numbers",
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


def _title(text: str | Component, *aside: Component) -> Component:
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
            button("Freeze (F)", "freeze", id="monitor-freeze", title="Stop the sweep, look back and measure."),
            button("Print", "print", title="The last 10 s, or what is frozen, to scale."),
        ],
        className="toolbar",
    )


def _heart_rate() -> Component:
    def limit(label: str, name: str) -> Component:
        return html.Label([label, html.Span(id=f"monitor-{name}", className="monitor-limit")])

    return html.Section(
        [
            _title(html.Span("Heart rate", **explained("heart_rate")), html.Span("bpm", className="aside")),
            shown("heart-rate", "monitor-rate"),
            shown("rhythm", "monitor-rhythm"),
            shown("quality", "monitor-quality"),
            html.Div(
                [
                    html.Span(["V beats", shown("v-per-min", "monitor-v"), "/min"], **explained("v_per_min")),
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


def _remedies() -> Component:
    actions = [button("Play again", "replay-again"), button("Choose a source", "to-source")]
    return html.Div(actions, className="notice-actions toolbar")


def _look_back() -> Component:
    hint = html.Span("Drag on the trace to measure", className="note")
    return html.Div(
        [html.Span(id="monitor-then"), html.Span(id="monitor-scroll"), hint], className="monitor-past toolbar"
    )


def _tiles(name: str, title: str, tiles: Sequence[tuple[str, str, str]]) -> Component:
    values = html.Div([_tile(*tile) for tile in tiles], className="tiles")
    return html.Section([_title(title, shown(f"{name}-note", "aside")), values], className=f"panel monitor-{name}")


def _tile(name: str, key: str, unit: str) -> Component:
    value = html.Div([shown(key, "value"), html.Span(unit, className="unit")])
    return html.Div([html.Div(name, className="label"), value], className="tile", **explained(key))


def _figure_panel(name: str, title: str, *aside: Component) -> Component:
    graph = dcc.Graph(id=name, figure=no_figure(DARK, ""), config=GRAPH_CONFIG | {"staticPlot": True}, className="live")
    return html.Section([_title(title, *aside), graph], className=f"panel monitor-figure {name}")
