"""Small pieces of layout that the pages share."""

from typing import Any

from dash import html
from dash.development.base_component import Component


def panel(title: Any, *parts: Component, style: str = "") -> Component:
    return html.Section([html.H2(title, className="panel-title"), *parts], className=f"panel {style}".rstrip())


def button(label: str, action: str, **more: Any) -> Component:
    """A button that the script acts on, with no callback between the click and the command."""
    attributes: dict[str, Any] = {"data-action": action, **more}
    return html.Button(label, className="button", **attributes)


def shown(name: str, class_name: str = "") -> Component:
    """A place that the script fills with one part of a bed's state."""
    attributes: dict[str, Any] = {"data-show": name}
    return html.Span(className=class_name, **attributes)


def sweep(*actions: Component, **attributes: Any) -> Component:
    notice = html.Div([shown("notice-title", "notice-title"), shown("notice-detail"), *actions], className="notice")
    return html.Div([html.Canvas(**attributes), notice], className="sweep")
