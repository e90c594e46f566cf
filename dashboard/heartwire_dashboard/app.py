"""The Dash app: the frame that every page shares, and the choice of page."""

import logging
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs

from dash import Dash, Input, Output, dcc, html
from dash.development.base_component import Component

from heartwire_dashboard import commands
from heartwire_dashboard.beds import Bed
from heartwire_dashboard.pages import monitor, source, trends, ward
from heartwire_dashboard.pages.averaging import page as averaging
from heartwire_dashboard.pages.hrv import page as hrv
from heartwire_dashboard.pages.parts import button
from heartwire_dashboard.pages.review import page as review
from heartwire_dashboard.review.library import Library

_BED_PAGES = {
    "/": ("Monitor", monitor),
    "/hrv": ("HRV", hrv),
    "/trends": ("Trends", trends),
    "/averaging": ("Averaging", averaging),
    "/source": ("Source", source),
}


def build(beds: list[Bed], library: Library) -> Dash:
    """With no beds there is only the review page."""
    app = Dash(
        "heartwire",
        backend="fastapi",
        assets_folder=str(Path(__file__).parent / "assets"),
        title="Heartwire",
        update_title="",
        suppress_callback_exceptions=True,
        on_error=_report,
    )
    app.index_string = _INDEX
    app.layout = html.Div(
        [
            dcc.Location(id="url"),
            dcc.Store(id="bed", data=0),
            _header(bool(beds)),
            *([_alarm_bar(), _protocol_bar()] if beds else []),
            html.Main(id="page"),
            html.Footer(
                [
                    html.Button("Save settings for next time", id="save-settings", className="link"),
                    "Heartwire is for research and teaching. It is not a medical device.",
                ]
            ),
            html.Div(id="toast", role="status"),
        ],
        id="shell",
    )
    if beds:
        commands.add_routes(app.server, beds, library)
        hrv.register(app, beds, library)
        for page in (monitor, trends, averaging):
            page.register(app, beds)
    commands.add_settings_routes(app.server, beds, library)
    review.register(app, library)

    @app.callback(
        Output("page", "children"),
        Output("nav", "children"),
        Output("bed", "data"),
        Input("url", "pathname"),
        Input("url", "search"),
    )
    def route(path: str | None, search: str | None) -> tuple[Component, list[Component], int]:
        query = {key: values[0] for key, values in parse_qs((search or "").lstrip("?")).items()}
        index = next((index for index in range(len(beds)) if str(index) == query.get("bed")), None)
        path = _page_at(path or "/", len(beds), index is not None)
        if path == "/review":
            content = review.layout(library, query.get("file"))
        elif path == "/ward":
            content = ward.layout(beds)
        else:
            content = _BED_PAGES[path][1].layout(beds[index or 0])
        # The script follows this element, to know which page and which bed are on show.
        shown: dict[str, Any] = {"data-page": path.strip("/") or "monitor", "data-bed": index or 0}
        return (
            html.Div(content, id="view", key=f"{path}{index}", **shown),
            _links(path, len(beds), index or 0),
            index or 0,
        )

    return app


_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="/assets/icon.svg">{%css%}</head>
<body>{%app_entry%}{%config%}{%scripts%}{%renderer%}</body>
</html>"""


def _report(error: Exception) -> None:
    """Without this, Dash answers a callback's fault with an error page and tells nobody."""
    logging.getLogger(__name__).error("A page could not be updated.", exc_info=error)
    raise error


def _page_at(path: str, beds: int, bed_chosen: bool) -> str:
    if not beds or path == "/review":
        return "/review"
    if path == "/ward" or (beds > 1 and not bed_chosen):
        return "/ward"
    return path if path in _BED_PAGES else "/"


def _links(current: str, beds: int, index: int) -> list[Component]:
    query = f"?bed={index}" if beds > 1 else ""
    pages = [("/ward", "Ward")] if beds > 1 else []
    if beds and not (beds > 1 and current == "/ward"):
        pages += [(path, name) for path, (name, _) in _BED_PAGES.items()]
    return [
        dcc.Link(name, href=path + ("" if path == "/ward" else query), className="current" if path == current else "")
        for path, name in [*pages, ("/review", "Review")]
    ]


def _header(live: bool) -> Component:
    bedside = html.Div(
        [
            html.Strong(id="bed-name"),
            html.Span(id="subject"),
            html.Span(id="origin"),
            html.Span(id="recording", role="status"),
            button("Record", "record", id="record"),
            button("Stop", "stop", id="stop"),
            button("New subject", "new-subject"),
            button("Protocol", "protocol"),
        ],
        id="bedside",
    )
    return html.Header([html.Span("Heartwire", id="brand"), html.Nav(id="nav"), *([bedside] if live else [])])


def _alarm_bar() -> Component:
    return html.Div(
        [
            html.Div(id="alarms", role="alert"),
            button("Sound is blocked: click to allow", "allow-sound", id="sound-blocked"),
            button("Acknowledge", "acknowledge", id="acknowledge"),
            button("Silence 2 min", "silence", id="silence"),
            html.Time(id="clock"),
        ],
        id="alarm-bar",
    )


def _protocol_bar() -> Component:
    """The script fills it while a protocol is chosen."""
    return html.Div(id="protocol-bar", hidden=True)
