"""The Averaging page's time-frequency map, with its settings."""

from collections.abc import Callable
from functools import partial
from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from heartwire_dashboard.figures.averaging_maps import map_figure
from heartwire_dashboard.figures.theme import DARK, GRAPH_CONFIG, no_figure
from heartwire_pipeline.averaging.average import Average
from heartwire_pipeline.averaging.maps import KINDS, MapSettings
from heartwire_records.refusal import Refusal

_WINDOWS = {"blackman_harris": "Blackman-Harris", "hann": "Hann", "rectangular": "Rectangular"}
_WIGNERS = "wigner", "pseudo_wigner", "smoothed_wigner"
# Each setting's label, its choices, and the kinds of map that it bears on.
_SETTINGS: dict[str, tuple[str, dict[Any, str], tuple[str, ...]]] = {
    "kind": ("Transform", KINDS, tuple(KINDS)),
    "window": ("Window", _WINDOWS, ("stft", *_WIGNERS[1:])),
    "window_ms": ("Window length", {ms: f"{ms} ms" for ms in (15, 20, 25, 30, 35, 40)}, ("stft",)),
    "lag_ms": ("Window length", {ms: f"{ms} ms" for ms in (32, 48, 64, 96, 128)}, _WIGNERS[1:]),
    "smoothing_ms": ("Smoothing in time", {ms: f"{ms} ms" for ms in (6, 12, 20, 30)}, _WIGNERS[2:]),
    "derivative": ("Signal", {False: "Average", True: "Derivative"}, _WIGNERS),
    "end_ms": ("Up to", {ms: f"{ms} ms" for ms in (100, 150, 200, 250)}, tuple(KINDS)),
}


def layout(prefix: str = "averaging-map", live: bool = True) -> Component:
    defaults, choice = MapSettings(), partial(_choice, prefix)
    fields = [choice(name, label, choices, getattr(defaults, name)) for name, (label, choices, _) in _SETTINGS.items()]
    fields += [
        choice("lead", "Lead", {0: "First"}, 0),
        choice("view", "View", {"contours": "Contours", "surface": "Surface"}, "contours"),
        choice("range", "Range", {db: f"{db} dB" for db in (24, 36, 48, 60, 72)}, 60),
    ]
    graph = dcc.Graph(id=prefix, figure=no_figure(DARK, ""), config=GRAPH_CONFIG, className="live")
    return html.Section(
        [
            html.H2("Time-frequency map", className="panel-title"),
            html.Div(fields, className="toolbar"),
            graph,
            dcc.Store(id=f"{prefix}-shown"),
            dcc.Interval(id=f"{prefix}-refresh", interval=4000, disabled=not live),
        ],
        className="panel averaging-map",
    )


def register(
    app: Dash, fetch: Callable[[Any], Average | None], prefix: str = "averaging-map", source: Input | None = None
) -> None:
    """`fetch` is given the value of `source`, or without one the index of the bed."""

    @app.callback([Output(f"{prefix}-{name}-field", "hidden") for name in _SETTINGS], Input(f"{prefix}-kind", "value"))
    def hide_what_has_no_bearing(kind: str) -> list[bool]:
        return [kind not in kinds for _, _, kinds in _SETTINGS.values()]

    @app.callback(
        Output(prefix, "figure"),
        Output(f"{prefix}-lead", "options"),
        Output(f"{prefix}-shown", "data"),
        Input(f"{prefix}-refresh", "n_intervals"),
        [Input(f"{prefix}-{name}", "value") for name in ("lead", "view", "range", *_SETTINGS)],
        source or State("bed", "data"),
        State(f"{prefix}-shown", "data"),
        running=None if source else [(Output(f"{prefix}-refresh", "disabled"), True, False)],
    )
    def draw(_: int | None, lead: int | None, view: str, range_db: int, *rest: Any) -> tuple[Any, ...]:
        *values, which, shown = rest
        average = fetch(which) or Average()
        showing = [
            which,
            average.leads,
            average.end,
            average.onset_ms,
            average.offset_ms,
            lead,
            view,
            range_db,
            *values,
        ]
        if repr(showing) == shown:
            return no_update, no_update, no_update
        try:
            settings = MapSettings.checked(dict(zip(_SETTINGS, values, strict=True)))
            lead = min(lead or 0, len(average.leads) - 1)
            figure = map_figure(average, DARK, settings, lead, view == "surface", range_db)
        except Refusal as refusal:
            figure = no_figure(DARK, str(refusal))
        leads = _options(dict(enumerate(average.leads))) if average.leads else no_update
        return figure, leads, repr(showing)


def _options(choices: dict[Any, str]) -> Any:
    return [{"label": words, "value": value} for value, words in choices.items()]


def _choice(prefix: str, name: str, label: str, choices: dict[Any, str], value: Any) -> Component:
    key = f"{prefix}-{name}"
    menu = dcc.Dropdown(_options(choices), value, id=key, clearable=False, searchable=False)
    return html.Div([html.Label(label, htmlFor=key), menu], id=f"{key}-field", className="field")
