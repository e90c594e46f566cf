"""Every HRV view of a series, with its controls: the body of the live page, and a part of the review page.

Put `views(prefix, settings)` in a layout, and call `register_views(app, prefix, fetch, *dependencies)` once.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from dash import Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from heartwire_dashboard.figures import hrv, hrv_scatter, hrv_sliding, hrv_spectra
from heartwire_dashboard.figures.theme import DARK, GRAPH_CONFIG, Figure, no_figure
from heartwire_dashboard.pages.hrv import tables
from heartwire_dashboard.pages.hrv.controls import controls, register_controls, sliding_controls
from heartwire_pipeline.hrv.detrending import detrended
from heartwire_pipeline.hrv.measures import measure
from heartwire_pipeline.hrv.segments import Segment
from heartwire_pipeline.hrv.series import NnSeries
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_pipeline.hrv.sliding import Window, sliding
from heartwire_pipeline.hrv.turbulence import Turbulence
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Event

_SLOTS = 6  # the tabs share these graphs: a browser is slow to make one, and quick to redraw it
_TABS = {
    "overview": "Overview",
    "beats": "Beat to beat",
    "frequency": "Time and frequency",
    "sliding": "Over time",
    "values": "All values",
}
_MOST_WINDOWS = 120


@dataclass(frozen=True)
class Shown:
    """A series that was cleaned with `settings`, and what to show beside it."""

    series: NnSeries
    settings: HrvSettings
    events: Sequence[Event] = ()
    segments: Sequence[Segment] = ()
    name: str = hrv.NN  # or that of another series, such as QTc, which then shows no heart rate
    turbulence: Turbulence | None = None
    breaths_per_min: float | None = None


def views(prefix: str, settings: HrvSettings, toolbar: Sequence[Component] = ()) -> Component:
    """`toolbar` holds the page's own controls, which go before those of the analysis."""
    slots = [
        html.Section(
            [
                html.H2(id=f"{prefix}-title-{slot}", className="panel-title"),
                dcc.Graph(id=f"{prefix}-graph-{slot}", figure=no_figure(DARK, ""), config=GRAPH_CONFIG),
            ],
            className="panel",
        )
        for slot in range(_SLOTS)
    ]
    return html.Div(
        [
            controls(prefix, settings, list(toolbar)),
            html.Div(id=f"{prefix}-tiles", className="tiles hrv-tiles live"),
            html.Div(
                [
                    dcc.RadioItems(_TABS, "overview", id=f"{prefix}-tab", className="hrv-tabs", inline=True),
                    html.Div(id=f"{prefix}-note", role="status"),
                ],
                className="hrv-bar",
            ),
            sliding_controls(prefix, settings),
            html.Div(html.Div(slots, id=f"{prefix}-grid", className="hrv-grid hrv-overview"), className="live"),
            html.Div(id=f"{prefix}-tables", className="hrv-tables live"),
            html.Div(id=f"{prefix}-segments", className="hrv-segments live"),
        ],
        className="hrv",
    )


def register_views(
    app: Dash, prefix: str, fetch: Callable[..., Shown], *dependencies: Input | State, **options: Any
) -> None:
    """`fetch(changes, *values of the dependencies)` gives what to show, or raises `Refusal` to say why it cannot.

    `changes` is for `HrvSettings.changed`. Other callbacks can read it from the store `PREFIX-changes`.
    `options` go to Dash with the callback.
    """
    register_controls(app, prefix)

    @app.callback(
        [Output(f"{prefix}-graph-{slot}", "figure") for slot in range(_SLOTS)],
        [Output(f"{prefix}-title-{slot}", "children") for slot in range(_SLOTS)],
        Output(f"{prefix}-grid", "className"),
        [Output(f"{prefix}-{part}", "children") for part in ("tiles", "note", "tables", "segments")],
        Input(f"{prefix}-tab", "value"),
        Input(f"{prefix}-changes", "data"),
        Input(f"{prefix}-drawing", "data"),
        *dependencies,
        **options,
    )
    def draw(tab: str, changes: dict[str, Any], drawing: dict[str, Any], *values: Any) -> tuple[Any, ...]:
        blank = no_figure(DARK, "")
        try:
            shown = fetch(changes, *values)
        except Refusal as refusal:
            why = html.P(str(refusal), className="warning")
            return *[blank] * _SLOTS, *[""] * _SLOTS, "hrv-grid hrv-values", [], why, [], []
        windows = sliding(shown.series, shown.settings, _MOST_WINDOWS) if tab == "sliding" else []
        panels = _panels(tab, shown, drawing, windows)
        for title, figure in panels.items():
            figure["layout"]["uirevision"] = f"{title} {drawing} {changes}"  # a zoom outlasts a refresh, not a change
        result = measure(shown.series, shown.settings)
        listed = [tables.window_table(windows, shown.settings)] if windows else []
        if tab == "values":
            listed = tables.value_tables(result, shown.name)
            listed += [tables.turbulence_table(shown.turbulence)] if shown.turbulence else []
        parts = [
            tables.tiles(result, shown.name),
            [tables.cleaning_note(result), *tables.breathing_note(shown.breaths_per_min, shown.settings)],
            listed,
            tables.segment_table(shown.segments) if shown.segments else [],
        ]
        spare = _SLOTS - len(panels)
        return *panels.values(), *[blank] * spare, *panels, *[""] * spare, f"hrv-grid hrv-{tab}", *parts


def _panels(tab: str, shown: Shown, drawing: dict[str, Any], windows: list[Window]) -> dict[str, Figure]:
    series, settings, events = shown.series, shown.settings, shown.events
    steady = detrended(series, settings.detrend_lambda)

    def spectrum() -> Figure:
        overlay = drawing["overlay"] == "show"
        return hrv_spectra.spectrum(series, settings, DARK, drawing["axes"], overlay, shown.breaths_per_min)

    if tab == "overview":
        return {
            "Tachogram (× flagged)": hrv.tachogram(
                series, DARK, events, drawing["by"], drawing["limits"] == "show", shown.name
            ),
            "Trends": hrv.trends(series, DARK, events, shown.name, steady),
            "Spectrum": spectrum(),
            "Poincaré plot": hrv_scatter.poincare(steady, settings, DARK),
            "Histogram": hrv.histogram(steady, DARK, shown.name),
            "Spectrogram": hrv_spectra.spectrogram(series, settings, DARK, "fourier", events),
        }
    if tab == "beats":
        return {
            "Poincaré plot": hrv_scatter.poincare(steady, settings, DARK),
            "Intervals after a percentile": hrv_scatter.percentile_followers(series, settings, DARK),
            "Box plot": hrv.box_plot(series, DARK),
            "Sequential trend": hrv_scatter.sequential_trend(steady, DARK),
            "Central tendency": hrv_scatter.central_tendency(steady, DARK),
            "Detrended fluctuation": hrv_scatter.dfa(steady, settings, DARK),
        }
    if tab == "frequency":
        return {
            "Spectrum": spectrum(),
            "Band powers": hrv_spectra.band_powers(series, settings, DARK, "fourier", events),
            "Fourier spectrogram": hrv_spectra.spectrogram(series, settings, DARK, "fourier", events),
            "Autoregressive spectrogram": hrv_spectra.spectrogram(series, settings, DARK, "ar", events),
            "Wavelet scalogram": hrv_spectra.spectrogram(series, settings, DARK, "wavelet", events),
        }
    if tab == "sliding":
        return {
            "In sliding windows": hrv_sliding.over_time(windows, series, settings, DARK, events),
            "Tachogram (× flagged)": hrv.tachogram(series, DARK, events, name=shown.name),
        }
    return {}
