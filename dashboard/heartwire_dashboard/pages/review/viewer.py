"""The frame of a file under review. The scripts in assets/review/ draw in it, and act on its buttons."""

from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from heartwire_dashboard.pages.parts import button, panel
from heartwire_dashboard.pages.review.parts import aria, group, sign
from heartwire_records.formats.table import WRITABLE

_TABS = {
    "hrv": "HRV",
    "filters": "RR filters",
    "groups": "Beat groups",
    "episodes": "Episodes",
    "qt": "QT and waves",
    "qtc": "QTc variability",
    "average": "Signal average",
    "events": "Events and edits",
    "subject": "Subject",
}
_KEYS = {
    "← →": "Previous or next beat",
    "Shift ← →": "Previous or next screen",
    "E, A, U, I": "Next event, alarm, unusual beat or flagged interval; Shift goes back",
    "N, S, V, Q": "Relabel the chosen beat, or add one at the chosen place",
    "Delete": "Delete the chosen beat or event",
    ", .": "Move the chosen beat by a sample",
    "F": "Flag or restore the interval before the chosen beat",
    "M": "Add an event, and name it",
    "[ ]": "Start or end the selection here; or drag with Shift",
    "X, W": "Exclude the selection; select the whole record",
    "C": "Callipers",
    "+ −": "Zoom",
    "Ctrl Z, Ctrl Y": "Undo, redo",
}


def layout(name: str) -> Component:
    return html.Div(
        [
            _heading(name),
            html.P(id="review-error", className="panel warning", role="alert"),
            html.Details(html.Summary("Rate, leads and gain of this file"), id="review-options", hidden=True),
            html.Div(id="review-warnings"),
            html.Div([_phases(), _overview(), _strip(), _tabs(), *_panes()], className="review-body"),
            html.Div(id="review-message", role="alert", hidden=True),
            html.Div(
                [html.Span(id="review-doing"), html.Progress(id="review-bar")],
                id="review-progress",
                role="status",
                hidden=True,
            ),
        ],
        id="review-viewer",
    )


def _heading(name: str) -> Component:
    title = [html.H1(name), html.Span(id="review-who"), html.Span(id="review-origin")]
    about = "Of the selection, with the settings that are shown"
    reports = [button("PDF report", "report pdf", title=about), button("HTML report", "report html", title=about)]
    exports = [button(format.name, f"export {suffix[1:]}") for suffix, format in WRITABLE.items()]
    personal = button("Include name and birth date", "personal", id="review-personal", **aria(pressed="false"))
    return html.Div(
        [
            dcc.Link("‹ Recordings", href="/review", className="button"),
            html.Div(
                [html.Div(title, className="review-title"), html.Div(id="review-facts", className="note")],
                className="review-about",
            ),
            button("It has grown: load the rest", "reopen", id="review-reopen", hidden=True),
            html.Div([*reports, _menu("Export", [*exports, personal])], className="toolbar review-out"),
        ],
        className="toolbar",
    )


def _phases() -> Component:
    title = html.Summary("Phases side by side", className="panel-title")
    return html.Details([title, html.Div(id="review-phases")], className="panel review-phases", open=True)


def _overview() -> Component:
    marks = {"rate": "Heart rate, bpm", "S": "S", "V": "V", "event": "Event", "alarm": "Alarm"}
    marks |= {"poor": "Poor signal", "gap": "Gap", "excluded": "Excluded"}
    legend = [html.Span(words, className=f"review-key review-key-{kind}") for kind, words in marks.items()]
    about = "The whole record. Click to go to a place, or drag to select a part."
    return html.Section(
        [
            html.Div([*legend, html.Span(id="review-counts")], className="review-legend note"),
            html.Canvas(id="review-overview", role="img", title=about),
        ],
        className="panel",
    )


def _strip() -> Component:
    def steps(words: str, action: str, what: str, key: str) -> Component:
        back = sign("‹", f"{action} -1", f"Previous {what} (Shift+{key})")
        return group(back, button(f"{words} ›", f"{action} 1", title=f"Next {what} ({key})"))

    keys = html.Table(html.Tbody([html.Tr([html.Th(key), html.Td(does)]) for key, does in _KEYS.items()]))
    filters = {"notch": "Mains", "highpass": "Baseline", "lowpass": "Muscle"}
    tools = [
        steps("Event", "event", "event", "E"),
        steps("Alarm", "alarm", "alarm or gap", "A"),
        steps("Unusual", "unusual", "beat that is not normal", "U"),
        steps("Flagged", "flagged", "interval that the RR filter or you flagged", "I"),
        group(sign("−", "zoom 0.5", "Show more time (−)"), sign("+", "zoom 2", "Show less time (+)"), name="Zoom"),
        group(sign("−", "gain 0.5", "Smaller"), sign("+", "gain 2", "Taller"), name="Gain", ecg=True),
        group(*(button(words, f"filter {name}") for name, words in filters.items()), name="Filters", ecg=True),
        html.Select(id="review-lead", title="Lead", hidden=True),
        group(button("Callipers", "tool callipers", title="C"), button("Select", "tool stretch", title="Shift+drag")),
        group(button("Print", "print", title="The selection, or else what is in sight, to scale"), ecg=True),
    ]
    return html.Section(
        [
            html.Div(tools, className="toolbar"),
            html.Canvas(
                id="review-strip", tabIndex=0, role="img", **aria(label="The strip. Arrow keys choose a beat.")
            ),
            html.Div(
                [
                    html.Div(id="review-picked", className="toolbar"),
                    group(button("Undo", "undo"), button("Redo", "redo")),
                    _menu("Keys", [keys]),
                ],
                className="review-editing",
            ),
        ],
        className="panel",
    )


def _tabs() -> Component:
    stretch = [
        html.Select(id="review-segment", title="The part that is analysed below, and reported"),
        html.Span(id="review-edges", className="note"),
        button("Exclude", "stretch exclude", title="Leave the selection out of HRV, QT and the average (X)"),
        button("Include again", "stretch include"),
    ]
    tabs = [button(words, f"tab {name}") for name, words in _TABS.items()]
    return html.Div(
        [html.Div(tabs, className="review-tabs"), html.Div(stretch, className="toolbar")], className="review-choices"
    )


def _panes() -> list[Component]:
    lists = {"events": "Events", "alarms": "Alarms", "stretches": "Unusable signal", "edits": "Edits, newest first"}
    subject = [
        html.P(
            "Kept with the recording and shown in reports. Exports leave out the name and birth date.", className="note"
        ),
        html.Div(id="review-subject"),
    ]
    events = [panel(title, html.Div(id=f"review-{name}")) for name, title in lists.items()]
    return [
        html.Div(id="review-analysis"),
        _pane("groups", html.Div(id="review-groups"), "panel"),
        _pane("episodes", html.Div(id="review-episodes"), ""),
        _pane("events", events, "review-lists"),
        _pane("subject", subject, "panel"),
    ]


def _pane(tab: str, children: Any, style: str) -> Component:
    attributes: dict[str, Any] = {"data-tab": tab}
    return html.Div(children, className=style, hidden=True, **attributes)


def _menu(title: str, items: list[Component]) -> Component:
    summary = html.Summary(f"{title} ▾", className="button")
    return html.Details([summary, html.Div(items)], className=f"review-menu review-{title.lower()}")
