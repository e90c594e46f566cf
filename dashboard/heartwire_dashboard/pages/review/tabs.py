"""The analysis below the Review page's strip. Only the tab on show is built, and only it follows the edits."""

from typing import Any

from dash import Dash, Input, Output, State, html
from dash.development.base_component import Component

from heartwire_dashboard.pages.review import average, hrv, qt
from heartwire_dashboard.review.library import Library
from heartwire_dashboard.review.selection import Selection
from heartwire_records.refusal import Refusal
from heartwire_records.series import Recording


def register(app: Dash, library: Library) -> None:
    hrv.register(app, library)
    qt.register(app, library)
    average.register(app, library)

    @app.callback(Output("review-analysis", "children"), Input("review-tab", "data"), State("review-view", "data"))
    def show(tab: str | None, view: dict[str, Any] | None) -> Component | None:
        try:
            return html.Div(_content(tab, Selection.of(library, view)), key=tab) if tab else None
        except Refusal as refusal:
            return html.P(str(refusal), className="panel warning")


def _content(tab: str, selection: Selection) -> Component | None:
    settings, data = selection.file.reviewed.settings, selection.file.reviewed.data
    match tab:
        case "hrv":
            return hrv.hrv_tab(settings)
        case "filters":
            return hrv.filters_tab(settings)
        case "qt" if isinstance(data, Recording):
            return qt.qt_tab(settings, data.leads)
        case "qtc":
            return qt.qtc_tab(settings)
        case "average":
            return average.average_tab(settings)
    return None  # the script draws the others
