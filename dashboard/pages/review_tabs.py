"""The analysis below the Review page's strip. Only the tab on show is built, and only it follows the edits."""

from typing import Any

from dash import Dash, Input, Output, State, html
from dash.development.base_component import Component

from acquisition.refusal import Refusal
from dashboard.pages import review_average, review_hrv, review_qt
from dashboard.review.library import Library
from dashboard.review.selection import Selection


def register(app: Dash, library: Library) -> None:
    review_hrv.register(app, library)
    review_qt.register(app, library)
    review_average.register(app, library)
    tabs = {
        "hrv": review_hrv.hrv_tab,
        "filters": review_hrv.filters_tab,
        "qt": review_qt.qt_tab,
        "qtc": review_qt.qtc_tab,
        "average": review_average.average_tab,
    }

    @app.callback(Output("review-analysis", "children"), Input("review-tab", "data"), State("review-view", "data"))
    def show(tab: str | None, view: dict[str, Any] | None) -> Component | None:
        if tab not in tabs:
            return None
        try:
            return html.Div(tabs[tab](Selection.of(library, view).file.reviewed.settings), key=tab)
        except Refusal as refusal:
            return html.P(str(refusal), className="panel warning")
