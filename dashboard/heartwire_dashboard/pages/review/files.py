"""The Review page's list of recordings."""

from typing import Any
from urllib.parse import urlencode

from dash import Dash, Input, Output, dcc, html
from dash.development.base_component import Component

from heartwire_dashboard.pages.hrv.controls import controls, register_controls
from heartwire_dashboard.pages.parts import button, panel
from heartwire_dashboard.review.library import FileEntry, Library
from heartwire_dashboard.review.uploads import LIMIT_IN_WORDS
from heartwire_records.refusal import Refusal

_MAX_ROWS = 1000


def layout(library: Library) -> list[Component]:
    drop = html.Section(
        [
            html.Strong("Drop a recording or an RR list here"),
            html.Button("Choose files", id="review-choose", className="button"),
            html.P(
                "Heartwire, EDF, WFDB, XDF, Excel, text and more. Drop the files of one record together, such as "
                f"a .hea with its .dat. They are copied into the recordings folder, up to {LIMIT_IN_WORDS} at a time.",
                className="note",
            ),
        ],
        id="review-drop",
        className="panel",
    )
    return [panel(["Recordings", html.Span(id="review-search")], *_table(library)), _table_maker(library), drop]


def register(app: Dash) -> None:
    register_controls(app, "review-table")
    app.clientside_callback(
        "(changes, first) => { heartwireReview.list({...first, ...changes}); return true; }",
        Output("review-table-started", "data"),
        Input("review-table-changes", "data"),
        Input("review-table-first", "data"),
    )


def _table(library: Library) -> list[Component]:
    try:
        listed = library.listing()
    except (OSError, Refusal) as error:
        return [html.P(f"The recordings folder cannot be listed: {error}", className="warning")]
    if not listed:
        return [
            html.P(f"There is nothing in {library.folder} yet. Record something, or drop a file.", className="note")
        ]
    head = html.Thead(
        html.Tr([html.Th(words) for words in ("", "Name", "Subject", "Date", "Length", "Size", "Warnings")])
    )
    rows = html.Tbody([_row(item, item.path == library.opened) for item in listed[:_MAX_ROWS]])
    more = f"These are the newest {_MAX_ROWS:,} of {len(listed):,}. " if len(listed) > _MAX_ROWS else ""
    return [
        html.Div(html.Table([head, rows], id="review-files", className="values"), className="review-listed"),
        html.P(f"{more}The recordings folder is {library.folder}", className="note"),
    ]


def _row(item: FileEntry, opened: bool) -> Component:
    """The script ticks it, and fills in what takes a reading of the file."""
    link = dcc.Link(item.path.name, href=f"/review?{urlencode({'file': item.name})}")
    place = "opened from the command line" if opened else item.name.removeprefix("./").rpartition("/")[0]
    megabytes = item.size_bytes / 1e6
    size = f"{megabytes:,.1f} MB" if megabytes >= 1 else f"{max(megabytes * 1000, 1):.0f} kB"
    cells: list[Any] = [None, [link, html.Span(place, className="note")], None, None, None, size, None]
    facts: dict[str, Any] = {"data-file": item.name, "data-changed": item.changed.isoformat()}
    return html.Tr([html.Td(cell) for cell in cells], **facts)


def _table_maker(library: Library) -> Component:
    saves = [button("Download CSV", "csv"), button("Download Excel", "xlsx")]
    try:
        settings = library.settings.hrv.changed(library.page_hrv)
    except Refusal:
        settings = library.settings.hrv
    return html.Div(
        [
            html.Div(
                [html.Strong(id="review-ticked"), *saves, html.Span(id="review-table-status")], className="toolbar"
            ),
            controls("review-table", settings, []),
            dcc.Store(id="review-table-first", data=settings.model_dump(mode="json")),
            dcc.Store(id="review-table-started"),
        ],
        id="review-table-maker",
        className="panel",
    )
