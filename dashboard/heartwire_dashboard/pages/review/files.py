"""The Review page's list of recordings."""

from typing import Any
from urllib.parse import urlencode

from dash import dcc, html
from dash.development.base_component import Component

from heartwire_dashboard.pages.parts import panel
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
                "Heartwire, EDF, WFDB, .ecg, CSV, text and Polar files. Drop the files of one record together, such as "
                f"a .hea with its .dat. They are copied into the recordings folder, up to {LIMIT_IN_WORDS} at a time.",
                className="note",
            ),
        ],
        id="review-drop",
        className="panel",
    )
    return [drop, panel("Recordings", *_table(library))]


def _table(library: Library) -> list[Component]:
    try:
        listed = library.listing()
    except (OSError, Refusal) as error:
        return [html.P(f"The recordings folder cannot be listed: {error}", className="warning")]
    if not listed:
        return [
            html.P(f"There is nothing in {library.folder} yet. Record something, or drop a file.", className="note")
        ]
    head = html.Thead(html.Tr([html.Th(words) for words in ("Name", "Changed", "Size")]))
    rows = html.Tbody([_row(item, item.path == library.opened) for item in listed[:_MAX_ROWS]])
    more = f"These are the newest {_MAX_ROWS:,} of {len(listed):,}. " if len(listed) > _MAX_ROWS else ""
    return [
        html.Table([head, rows], id="review-files", className="values"),
        html.P(f"{more}The recordings folder is {library.folder}", className="note"),
    ]


def _row(item: FileEntry, opened: bool) -> Component:
    link = dcc.Link(item.path.name, href=f"/review?{urlencode({'file': item.name})}")
    place = "opened from the command line" if opened else item.name.removeprefix("./").rpartition("/")[0]
    megabytes = item.size_bytes / 1e6
    size = f"{megabytes:,.1f} MB" if megabytes >= 1 else f"{max(megabytes * 1000, 1):.0f} kB"
    cells: list[Any] = [[link, html.Span(place, className="note")], f"{item.changed:%Y-%m-%d %H:%M}", size]
    return html.Tr([html.Td(cell) for cell in cells])
