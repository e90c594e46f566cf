"""A report as one HTML file that loads nothing and runs nothing."""

import io
import re
from pathlib import Path

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from heartwire_dashboard.reports.document import GUTTER_MM, WIDTH_MM, Chart, Document
from heartwire_dashboard.reports.drawing import drawn


def as_html(document: Document) -> bytes:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"svg": _svg, "kind": lambda part: type(part).__name__}
    template = environment.from_string(Path(__file__).with_name("report.html").read_text(encoding="utf-8"))
    return template.render(document=document, width_mm=WIDTH_MM, gutter_mm=GUTTER_MM).encode(errors="replace")


def _svg(chart: Chart) -> Markup:
    file = io.StringIO()
    with drawn(chart) as picture:
        picture.savefig(file, format="svg", dpi=200, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    # Within a page, the prologue and the namespaces are not needed, and the groups' ids would repeat.
    body = file.getvalue().partition("<svg")[2].partition(">")[2]
    body = re.sub(r'<g id="[^"]*"', "<g", body)
    return Markup(f'<svg viewBox="0 0 {picture.bbox.width:.3f} {picture.bbox.height:.3f}">{body}')
