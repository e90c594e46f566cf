"""The Averaging page: watch the noise fall, steer the averager, and read the late potentials."""

import time
from typing import Any

from dash import Dash, Input, Output, State, ctx, dcc, html, no_update, set_props
from dash.development.base_component import Component

from heartwire_dashboard.beds import Bed
from heartwire_dashboard.figures.averaging import MARKERS, average_figure, filtered_figure, noise_figure
from heartwire_dashboard.figures.theme import DARK, GRAPH_CONFIG, no_figure
from heartwire_dashboard.pages.averaging import maps, readouts
from heartwire_dashboard.pages.parts import panel
from heartwire_pipeline.averaging.average import Average
from heartwire_pipeline.averaging.tables import TABLES
from heartwire_records.refusal import Refusal

_RUNNING = "learning", "averaging"
# Each action's label, what it does, and the states in which it makes sense.
_ACTIONS = {
    "start": ("Start", "Begin a new average.", ("idle", "finished")),
    "pause": ("Pause", "Leave out the beats from now on.", _RUNNING),
    "continue": ("Continue", "Add more beats, even past the target.", ("paused", "finished")),
    "finish": ("Finish", "Stop here and keep this average.", ("averaging", "paused")),
    "new_template": ("New template", "Drop the average, and learn the beat's shape again.", (*_RUNNING, "paused")),
    "reset": ("Reset", "Drop the average, and wait for Start.", (*_RUNNING, "paused", "finished")),
}
_NUDGES = {f"{marker}-{way}": (marker, step) for marker in MARKERS for way, step in (("earlier", -1), ("later", 1))}
_GRAPHS = "noise", "leads", "filtered"
_READOUTS = {"progress": readouts.progress, "beats": readouts.beats_table, "findings": readouts.findings}
_DRAGGABLE = GRAPH_CONFIG | {"edits": {"shapePosition": True}}


def layout(bed: Bed) -> Component:
    shown = _average(bed) or Average()
    target_uv, highpass_hz = _settings_of(shown) or (
        bed.settings.averaging.target_uv,
        bed.settings.averaging.highpass_hz,
    )
    return html.Div(
        [
            _controls(target_uv, highpass_hz),
            html.P(readouts.WHY_AVERAGE, className="note averaging-why"),
            _panel("noise", "Noise in the average", _readout("progress"), _graph("noise")),
            _panel("leads", "Averaged beat", _graph("leads")),
            _panel("beats", "Beats", _readout("beats"), _saves()),
            _panel("filtered", "Filtered QRS", _graph("filtered", _DRAGGABLE), _marker_controls()),
            _panel("findings", "Measures", _readout("findings")),
            maps.layout(),
            dcc.Interval(id="averaging-refresh", interval=1000),
            dcc.Store(id="averaging-shown", data={}),
            dcc.Store(id="averaging-asked"),
            dcc.Download(id="averaging-download"),
        ],
        className="page averaging",
    )


def register(app: Dash, beds: list[Bed]) -> None:
    maps.register(app, lambda index: _average(beds[index]))
    _register_drawing(app, beds)
    _register_commands(app, beds)

    @app.callback(
        Output("averaging-download", "data"),
        [Input(f"averaging-save-{name}", "n_clicks") for name in readouts.SAVES],
        State("bed", "data"),
        prevent_initial_call=True,
    )
    def save(*values: Any) -> Any:
        bed, name = beds[values[-1]], str(ctx.triggered_id).removeprefix("averaging-save-")
        if not (average := _average(bed)) or name not in TABLES:
            return no_update
        origin = (bed.latest("status") or {}).get("origin")
        label = {"simulator": "_simulated", "replay": "_replayed"}.get(str(origin), "")
        return {"content": TABLES[name](average), "filename": f"{time.strftime('%Y-%m-%d_%H-%M-%S')}{label}_{name}.csv"}


def _register_drawing(app: Dash, beds: list[Bed]) -> None:
    @app.callback(
        output={
            "figures": [Output(f"averaging-{name}", "figure") for name in _GRAPHS],
            "readouts": [Output(f"averaging-{name}", "children") for name in _READOUTS],
            "state": [Output("averaging-state", "children"), Output("averaging-state", "className")],
            "actions": [Output(f"averaging-{name}", "disabled") for name in _ACTIONS],
            "saves": [Output(f"averaging-save-{name}", "disabled") for name in readouts.SAVES],
            "shown": Output("averaging-shown", "data"),
        },
        inputs={
            "_": Input("averaging-refresh", "n_intervals"),
            "asked": Input("averaging-asked", "data"),
            "enlarged": Input("averaging-enlarge", "value"),
        },
        state={"shown": State("averaging-shown", "data"), "index": State("bed", "data")},
        # Dash drops an answer that the next refresh overtakes, so on a slow machine none would ever be shown.
        running=[(Output("averaging-refresh", "disabled"), True, False)],
    )
    def draw(_: int | None, asked: float | None, enlarged: list[str], shown: dict[str, Any], index: int) -> Any:
        heard = _average(beds[index])
        average, settings = heard or Average(), heard and _settings_of(heard)
        state = readouts.state_in_words(heard) if heard else "No data"
        counts = average.beats_accepted, average.beats_rejected, average.end
        markers = average.onset_ms, average.offset_ms, average.markers_by_hand
        showing = {"picture": repr((state, counts, markers, settings, asked, enlarged)), "settings": repr(settings)}
        if showing == shown:
            return no_update
        filtered = filtered_figure(average, DARK, enlarged=bool(enlarged))
        # Once the pipeline has answered, a marker goes where that says, and not where it was dropped.
        filtered["layout"] |= {"editrevision": repr((asked, markers)), "uirevision": repr(enlarged)}
        figures = [noise_figure(average, DARK), average_figure(average, DARK), filtered]
        # The fields are rewritten only when the settings change, so that typing in them is never cut short.
        # They are no outputs, since that would close a circle with the commands.
        if settings and showing["settings"] != shown.get("settings"):
            set_props("averaging-target", {"value": settings[0]})
            set_props("averaging-band", {"value": settings[1]})
        return {
            "figures": figures if heard else [no_figure(DARK, "No data")] * len(_GRAPHS),
            "readouts": [part(average) if heard else [] for part in _READOUTS.values()],
            "state": [state, f"averaging-state live {average.state}"],
            "actions": [not heard or average.state not in states for _, _, states in _ACTIONS.values()],
            "saves": [not average.beat.size, not average.noise_curve_uv.size, not average.beat.size],
            "shown": showing,
        }


def _register_commands(app: Dash, beds: list[Bed]) -> None:
    @app.callback(
        Output("averaging-problem", "children"),
        Output("averaging-asked", "data"),
        Input("averaging-target", "value"),
        Input("averaging-band", "value"),
        Input("averaging-filtered", "relayoutData"),
        [Input(f"averaging-{name}", "n_clicks") for name in (*_ACTIONS, *_NUDGES, "automatic")],
        State("bed", "data"),
        prevent_initial_call=True,
    )
    def command(target_uv: float | None, highpass_hz: int, dragged: dict[str, Any] | None, *rest: Any) -> Any:
        bed = beds[rest[-1]]
        average = _average(bed) or Average()
        fields: dict[str, Any] = {}
        try:
            for trigger in ctx.triggered_prop_ids.values():
                name = str(trigger).removeprefix("averaging-")
                fields |= _command(name, average, target_uv, highpass_hz, dragged or {})
            if not fields:
                return no_update, no_update
            bed.ask("averaging", **fields)
        except Refusal as refusal:
            return str(refusal), time.time()
        return None, time.time()


def _command(
    name: str, average: Average, target_uv: float | None, highpass_hz: int, dragged: dict[str, Any]
) -> dict[str, Any]:
    """What to ask of the pipeline when the control `name` changes: nothing, if it only followed the pipeline."""
    if name in _ACTIONS:
        return {"action": name}
    if name in _NUDGES:
        marker, step = _NUDGES[name]
        return {} if getattr(average, marker) is None else {marker: round(getattr(average, marker)) + step}
    if name == "automatic":
        return dict.fromkeys(MARKERS)
    if name == "filtered":
        ends = {marker: [dragged.get(f"shapes[{n}].x{end}") for end in "01"] for n, marker in enumerate(MARKERS)}
        return {
            marker: round((x0 + x1) / 2, 1) for marker, (x0, x1) in ends.items() if x0 is not None and x1 is not None
        }
    if name == "target" and target_uv is None:
        raise Refusal("The target must be a number of microvolts, such as 0.55.")
    if name == "target":
        return {} if target_uv == average.target_uv else {"target_uv": target_uv}
    return {} if highpass_hz == average.highpass_hz else {"highpass_hz": highpass_hz}


def _average(bed: Bed) -> Average | None:
    fields = bed.latest("saecg")
    return Average.from_plain(fields) if fields else None


def _settings_of(average: Average) -> tuple[float, int] | None:
    return (average.target_uv, average.highpass_hz) if average.target_uv and average.highpass_hz else None


def _controls(target_uv: float, highpass_hz: int) -> Component:
    bands: Any = [{"label": f"{hz} Hz", "value": hz} for hz in (25, 40, 60)]
    target = dcc.Input(id="averaging-target", type="number", value=target_uv, step="any", debounce=True)
    band = dcc.RadioItems(bands, highpass_hz, id="averaging-band", inline=True)
    return html.Section(
        [
            html.Strong(id="averaging-state", className="averaging-state", role="status"),
            *(_button(name, label, title=hint, disabled=True) for name, (label, hint, _) in _ACTIONS.items()),
            html.Label(["Target", target, "µV"], className="averaging-setting"),
            html.Div(["Band from", band], className="averaging-setting"),
            html.Div(id="averaging-problem", className="warning", role="alert"),
        ],
        className="panel toolbar averaging-controls",
    )


def _marker_controls() -> Component:
    def nudges(marker: str) -> Component:
        word = marker.removesuffix("_ms").capitalize()
        earlier = _button(f"{marker}-earlier", "◀", title=f"{word} 1 ms earlier")
        later = _button(f"{marker}-later", "▶", title=f"{word} 1 ms later")
        return html.Span([word, earlier, later], className="averaging-setting")

    return html.Div(
        [
            *map(nudges, MARKERS),
            _button("automatic", "Automatic", title="Find both markers again."),
            dcc.Checklist(["Enlarge the tail"], [], id="averaging-enlarge"),
            html.Span("The markers can also be dragged.", className="note"),
        ],
        className="toolbar",
    )


def _saves() -> Component:
    buttons = [_button(f"save-{name}", label, disabled=True) for name, label in readouts.SAVES.items()]
    return html.Div([html.Div("Save as CSV", className="note"), *buttons], className="toolbar averaging-saves")


def _panel(name: str, title: str, *parts: Component) -> Component:
    return panel(title, *parts, style=f"averaging-{name}")


def _graph(name: str, config: Any = GRAPH_CONFIG) -> Component:
    return dcc.Graph(id=f"averaging-{name}", figure=no_figure(DARK, ""), config=config, className="live")


def _readout(name: str) -> Component:
    return html.Div(id=f"averaging-{name}", className="live")


def _button(name: str, label: str, **more: Any) -> Component:
    return html.Button(label, id=f"averaging-{name}", className="button", **more)
