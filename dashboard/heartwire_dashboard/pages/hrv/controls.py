"""The controls of the HRV views: settings of the analysis, and choices of how to draw it."""

from typing import Any

from dash import ALL, Dash, Input, Output, ctx, dcc, html, set_props
from dash.development.base_component import Component

from heartwire_dashboard.figures.hrv_spectra import METHODS
from heartwire_pipeline.hrv.result import CLEANING, QUANTITIES
from heartwire_pipeline.hrv.settings import KUBIOS, HrvSettings

_Choices = dict[str, str] | None  # None for a number

FILTERS = {
    "lipponen": "Lipponen-Tarvainen",
    "quartile": "Quartile",
    "malik": "Malik",
    "wessel": "Wessel",
    "none": "None",
}
_WINDOWS = {name: name.capitalize() for name in ("rectangular", "bartlett", "hann", "hamming", "blackman")}

# A key such as `lf_hz:0` is one end of a band. Keys in DRAWING are no settings: they change only the figures.
_MAIN: list[tuple[str, str, _Choices]] = [
    ("conventions", "Methods", {"heartwire": "Heartwire's", "kubios": "Kubios's"}),
    ("rr_filter", "RR filter", FILTERS),
    ("correction", "Flagged intervals", {"remove": "Remove", "replace": "Replace", "keep": "Keep"}),
    ("spectrum", "Spectrum", METHODS),
]
_MORE: dict[str, list[tuple[str, str, _Choices]]] = {
    "Drawing": [
        ("by", "Tachogram by", {"time": "Time", "beat": "Beat number"}),
        ("limits", "Filter limits", {"hide": "Hide", "show": "Show"}),
        ("axes", "Spectrum axes", {"linear": "Linear", "semilog": "Semi-log", "loglog": "Log-log"}),
        ("overlay", "FFT and AR together", {"hide": "No", "show": "Yes"}),
    ],
    "Filters": [
        ("quartile_window", "Quartile window (0: all)", None),
        ("malik_pct", "Malik limit (%)", None),
        ("wessel_min_ms", "Wessel, shortest (ms)", None),
        ("wessel_max_ms", "Wessel, longest (ms)", None),
    ],
    "Spectrum": [
        ("spectrum_of", "Of", {"period": "Heart period", "rate": "Heart rate"}),
        ("resampling", "Resampling", {"spline": "Cubic spline", "berger": "Berger", "beats": "Beat series"}),
        ("window", "Window", _WINDOWS),
        ("resample_hz", "Resampled at (Hz)", None),
        ("frame_s", "Frame (s)", None),
        ("ar_order", "AR order", None),
        ("spectrogram_s", "Spectrogram (s)", None),
    ],
    "Bands": [
        (f"{band}_hz:{end}", f"{band.upper()} {word} (Hz)", None)
        for band in ("vlf", "lf", "hf")
        for end, word in enumerate(("from", "to"))
    ],
    "Detrending and DFA": [
        ("detrend_lambda", "Detrending λ (0: none)", None),
        *(
            (f"dfa_{scale}_beats:{end}", f"α{number} {word} (beats)", None)
            for number, scale in enumerate(("short", "long"), start=1)
            for end, word in enumerate(("from", "to"))
        ),
    ],
    "Other": [
        ("poincare_axis", "SD2 along", {"identity": "Identity line", "regression": "Regression line"}),
        ("percentile_margin_ms", "Percentile margin (ms)", None),
        ("stationarity_limit_pct", "Stationarity limit (%)", None),
    ],
}
DRAWING = {"by": "time", "limits": "hide", "axes": "linear", "overlay": "hide"}


def controls(prefix: str, settings: HrvSettings, before: list[Component]) -> Component:
    """`before` goes at the head of the first row."""
    values = settings.model_dump() | DRAWING

    def fields(rows: list[tuple[str, str, _Choices]]) -> list[Component]:
        return [_field(prefix, key, label, choices, values) for key, label, choices in rows]

    groups = [html.Fieldset([html.Legend(title), *fields(rows)]) for title, rows in _MORE.items()]
    return html.Div(
        [
            html.Div([*before, *fields(_MAIN)], className="toolbar"),
            html.Details([html.Summary("More settings"), html.Div(groups)], className="hrv-more"),
            dcc.Store(id=f"{prefix}-changes", data={}),
            dcc.Store(id=f"{prefix}-drawing", data=DRAWING),
        ],
        className="panel hrv-controls",
    )


def sliding_controls(prefix: str, settings: HrvSettings) -> Component:
    measures = {key: each.name for key, each in QUANTITIES.items() if each.group != CLEANING}
    measures[settings.sliding_measure] = QUANTITIES[settings.sliding_measure].name
    rows = ("sliding_measure", "Measure", measures), ("sliding_window_s", "Sliding window (s)", None)
    fields = [_field(prefix, key, label, choices, settings.model_dump()) for key, label, choices in rows]
    return html.Div(fields, className="toolbar hrv-slide")


def _shown(key: str, values: dict[str, Any]) -> str:
    name, _, end = key.partition(":")
    value = values[name][int(end)] if end else values[name]
    return value if isinstance(value, str) else f"{value:g}"


def _field(prefix: str, key: str, label: str, choices: _Choices, values: dict[str, Any]) -> Component:
    value, identity = _shown(key, values), {"hrv": prefix, "key": key}
    control = (
        dcc.Input(id=identity, type="text", inputMode="numeric", value=value, debounce=True)
        if choices is None
        else dcc.Dropdown(choices, value, id=identity, clearable=False, searchable=len(choices) > 10)
    )
    return html.Label([html.Span(label), control], className="field")


def register_controls(app: Dash, prefix: str) -> None:
    """Keeps the store `PREFIX-changes` filled with what `HrvSettings.changed` takes."""

    @app.callback(
        Output(f"{prefix}-changes", "data"),
        Output(f"{prefix}-drawing", "data"),
        Input({"hrv": prefix, "key": ALL}, "value"),
        prevent_initial_call=True,
    )
    def collect(values: list[str | None]) -> tuple[dict[str, Any], dict[str, Any]]:
        changes: dict[str, Any] = {}
        given = {control["id"]["key"]: value for control, value in zip(ctx.inputs_list[0], values, strict=True)}
        # Choosing whose methods to follow sets all that the preset does; each can then be changed again.
        preset: dict[str, Any] = {}
        if [each["key"] for each in ctx.triggered_prop_ids.values()] == ["conventions"]:
            preset = KUBIOS if given["conventions"] == "kubios" else HrvSettings().model_dump(include=set(KUBIOS))
        for key, value in given.items():
            name, _, end = key.partition(":")
            text = str(value or "").replace(",", ".").strip()
            if name in preset and text != (text := _shown(key, preset)):
                set_props({"hrv": prefix, "key": key}, {"value": text})
            changes[name] = [*changes.get(name, []), text] if end else text
        return changes, {key: changes.pop(key, default) for key, default in DRAWING.items()}
