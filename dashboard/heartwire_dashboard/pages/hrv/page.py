"""The live HRV page."""

from typing import Any, cast

from dash import Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from heartwire_dashboard.beds import Bed
from heartwire_dashboard.pages.hrv.views import Shown, register_views, views
from heartwire_dashboard.review.library import Library
from heartwire_pipeline.findings import Quality, QualityChange
from heartwire_pipeline.hrv.running import RhythmLog, live_series
from heartwire_pipeline.hrv.segments import Segment, between_events
from heartwire_pipeline.hrv.series import NnSeries
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_pipeline.rhythm.names import EpisodeChange

_WINDOWS_S = (60.0, 120.0, 300.0, 600.0, 1800.0, 3600.0)
_REFRESH_MS = 2000
_MOST_SEGMENTS = 12


def layout(bed: Bed) -> Component:
    settings = bed.settings.hrv
    windows = {str(s): f"Last {s / 60:.3g} min" for s in sorted({*_WINDOWS_S, float(settings.live_window_s)})}
    choice = dcc.Dropdown(
        windows, str(float(settings.live_window_s)), id="hrv-window", clearable=False, searchable=False
    )
    window = html.Label([html.Span("Window"), choice], className="field")
    return html.Div([views("hrv", settings, [window]), dcc.Interval(id="hrv-refresh", interval=_REFRESH_MS)])


def register(app: Dash, beds: list[Bed], library: Library) -> None:
    def fetch(changes: dict[str, Any], window_s: str, _: int | None, index: int) -> Shown:
        bed = beds[index]
        settings = bed.settings.hrv.changed({**changes, "live_window_s": window_s})
        library.page_hrv = changes or library.page_hrv
        series, breaths = recent_series(bed, settings), (bed.latest("vitals") or {}).get("breaths_per_min")
        return Shown(series, settings, bed.events(), _segments(series, bed, settings), breaths_per_min=breaths)

    register_views(
        app,
        "hrv",
        fetch,
        Input("hrv-window", "value"),
        Input("hrv-refresh", "n_intervals"),
        State("bed", "data"),
        # Dash drops an answer once a newer question is out, so on a slow computer the page would never fill.
        running=[(Output("hrv-refresh", "disabled"), True, False)],
    )


def recent_series(bed: Bed, settings: HrvSettings) -> NnSeries:
    """The last `live_window_s` of a bed's beats, cleaned as the pipeline cleans them."""
    summary = bed.latest("hrv", within_s=float("inf"))
    now = summary["time"] if summary else 0
    beats = bed.beats(since=now - settings.live_window_s)
    with bed.lock:
        changes = [QualityChange(time, cast(Quality, quality)) for time, quality in bed.quality]
        alarms, controls = bed.alarms.changes(), bed.latest("controls", float("inf")) or {}
    episodes = [EpisodeChange(each["kind"], each["active"], each["time"]) for each in bed.recent("episode")]
    keep = (controls.get("rhythm") or {}).get("keep_in_hrv", False)
    return live_series(beats, changes, RhythmLog([*episodes, *alarms]), settings, now, keep)


def _segments(series: NnSeries, bed: Bed, settings: HrvSettings) -> list[Segment]:
    """The latest stretches between events, as far as they lie in the window."""
    if not len(series):
        return []
    start, end = float(series.times[0] - series.rr_ms[0] / 1000), float(series.times[-1])
    spans = [span for span in between_events(bed.events(), end) if span[2] > start][-_MOST_SEGMENTS:]
    return [Segment.of(series, label, max(first, start), last, settings) for label, first, last in spans]
