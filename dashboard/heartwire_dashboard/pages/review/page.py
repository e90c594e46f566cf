"""The Review page: a list of recordings, or one of them to look through, correct and report."""

from dataclasses import asdict
from typing import Any

from dash import Dash, Input, Output, dcc, html
from dash.development.base_component import Component

from heartwire_dashboard.figures.theme import DARK
from heartwire_dashboard.pages.review import files, phases, tabs, viewer
from heartwire_dashboard.review import routes
from heartwire_dashboard.review.library import Library
from heartwire_dashboard.review.uploads import MAX_UPLOAD_BYTES, TOO_LARGE
from heartwire_records.refusal import Refusal


def layout(library: Library, file: str | None) -> Component:
    try:
        content = _opened(library, file) if file else files.layout(library)
    except Refusal as refusal:
        content = [html.P(str(refusal), className="panel warning", role="alert"), *files.layout(library)]
    limits: dict[str, Any] = {"data-limit": MAX_UPLOAD_BYTES, "data-too-large": TOO_LARGE}
    upload = html.Div(
        [html.Span(id="review-upload-words", role="status"), html.Progress(id="review-upload-bar")],
        id="review-upload",
        className="panel toolbar",
        hidden=True,
        **limits,
    )
    return html.Div([upload, *content], id="review-page", className="page", key=file or "")


def register(app: Dash, library: Library) -> None:
    routes.add_routes(app.server, library)
    tabs.register(app, library)
    phases.register(app, library)
    files.register(app)
    # Dash runs a callback for a new page only if it has an output there.
    start = "config => { heartwireReview.open(config); return true; }"
    app.clientside_callback(start, Output("review-started", "data"), Input("review-config", "data"))


def _opened(library: Library, name: str) -> list[Component]:
    file = library.file(name)
    file.catch_up()
    return [
        viewer.layout(file.path.name),
        dcc.Store(id="review-config", data={"file": name, "theme": asdict(DARK)}),
        dcc.Store(id="review-view"),  # the script keeps the file's state and the selected stretch here
        dcc.Store(id="review-state"),  # the same without the stretch
        dcc.Store(id="review-tab"),
        dcc.Store(id="review-started"),
        dcc.Store(id="review-beat"),
    ]
