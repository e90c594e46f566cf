"""A report as a PDF of A4 pages, each of which says whose record it is."""

import io
from functools import partial
from typing import Any

from reportlab import platypus
from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas

from heartwire_dashboard.figures.theme import PRINT
from heartwire_dashboard.reports import fonts
from heartwire_dashboard.reports.bidi import in_visual_order
from heartwire_dashboard.reports.document import (
    GUTTER_MM,
    WIDTH_MM,
    Charts,
    Document,
    Facts,
    Part,
    Section,
    Table,
    Text,
)
from heartwire_dashboard.reports.pdf_chart import PdfChart, draw_line

_WIDTH = WIDTH_MM * mm
_LEFT = (A4[0] - _WIDTH) / 2
_HEADING, _RULE, _SHADE = "#1d3c5a", "#e0e5ea", "#eef2f6"


def as_pdf(document: Document) -> bytes:
    file = io.BytesIO()
    frame = platypus.Frame(_LEFT, 17 * mm, _WIDTH, A4[1] - 36 * mm, 0, 0, 0, 0)
    pages = platypus.BaseDocTemplate(
        file,
        pagesize=A4,
        pageTemplates=[platypus.PageTemplate(frames=[frame], onPage=partial(_margins, document))],
        title=f"{document.title}: {document.identity}",
        author="",
        subject="",
        creator="Heartwire",
        lang="en",
        initialFontName=fonts.font(),
    )
    story = [_words(document.title, 17, bold=True)]
    pages.build(
        story + [item for section in document.sections for item in _section(section)], canvasmaker=_NumberedCanvas
    )
    return file.getvalue()


class _NumberedCanvas(Canvas):
    """Every page refers to one drawing of the number of pages, which is filled in at the end."""

    def save(self) -> None:
        count = self.getPageNumber() - 1
        self.beginForm("pages")
        self.setFillColor(HexColor(PRINT.muted))
        draw_line(self, 0, 0, str(count), 7)
        self.endForm()
        super().save()


def _margins(document: Document, canvas: Any, _: Any) -> None:
    top, right = A4[1] - 13 * mm, _LEFT + _WIDTH
    stamp = document.stamp.upper()
    stamp_width = fonts.width(stamp, 8, bold=True)
    canvas.saveState()
    canvas.setFillColor(HexColor(PRINT.red))
    draw_line(canvas, right - stamp_width, top, stamp, 8, bold=True)
    canvas.setFillColor(HexColor(PRINT.text))
    draw_line(canvas, _LEFT, top, _fitted(document.identity, 8, _WIDTH - stamp_width - 5 * mm), 8)
    canvas.setStrokeColor(HexColor("#c5ccd3"))
    canvas.setLineWidth(0.4)
    canvas.lines([(_LEFT, top - 2 * mm, right, top - 2 * mm), (_LEFT, 14 * mm, right, 14 * mm)])
    canvas.setFillColor(HexColor(PRINT.muted))
    draw_line(canvas, _LEFT, 10.5 * mm, document.footer, 7)
    page = f"Page {canvas.getPageNumber()} of "
    draw_line(canvas, right - 3 * mm - fonts.width(page, 7), 10.5 * mm, page, 7)
    canvas.translate(right - 3 * mm, 10.5 * mm)
    canvas.doForm("pages")
    canvas.restoreState()


def _fitted(text: str, size: float, room: float) -> str:
    text = " ".join(text.split())[:200]
    while fonts.width(text, size) > room:
        text = text[:-2] + "…"
    return text


def _words(text: str, size: float = 8, colour: str = PRINT.text, bold: bool = False, **style: Any) -> Any:
    look = ParagraphStyle(
        "", fontName=fonts.font(bold), fontSize=size, leading=1.28 * size, textColor=HexColor(colour), **style
    )
    if in_visual_order(text) != text:
        return _RightToLeft(text, look, bold)
    return platypus.Paragraph(fonts.markup(text, bold), look)


class _RightToLeft(platypus.Paragraph):
    """Breaks its lines before each is turned round, or they would have to be read from the bottom up."""

    def __init__(self, text: str, look: Any, bold: bool) -> None:
        super().__init__("", look)
        self._given = text, bold

    def wrap(self, availWidth: float, availHeight: float) -> Any:
        text, bold = self._given
        lines = fonts.wrapped(text, self.style.fontSize, bold, availWidth)
        super().__init__(fonts.markup("\n".join(lines), bold), self.style)
        return super().wrap(availWidth, availHeight)

    def split(self, availWidth: float, availHeight: float) -> Any:
        self.wrap(availWidth, availHeight)
        return platypus.Paragraph(self.text, self.style).split(availWidth, availHeight)


def _section(section: Section) -> list[Any]:
    first, *rest = map(_part, section.parts)
    # A heading needs room for the first thing under it, or for a good start of it.
    height = first.wrap(_WIDTH, A4[1])[1]
    room = height if height < 140 * mm else 30 * mm
    return [
        platypus.CondPageBreak(room + 15 * mm),
        _words(section.title, 11, _HEADING, bold=True, spaceBefore=5 * mm),
        platypus.HRFlowable(width="100%", thickness=0.9, color=HexColor(_HEADING), spaceBefore=2, spaceAfter=4),
        first,
        *rest,
    ]


def _part(part: Part) -> Any:
    match part:
        case Text(words, "warning"):
            bar = [("BACKGROUND", (0, 0), (0, 0), "#fff6e5"), ("LINEBEFORE", (0, 0), (0, 0), 2, PRINT.amber)]
            return _grid([[_words(words)]], [_WIDTH], [*bar, ("LEFTPADDING", (0, 0), (0, 0), 6)])
        case Text(words, "note"):
            return _words(words, 7.2, PRINT.muted, spaceBefore=2, spaceAfter=3)
        case Text(words):
            return _words(words, spaceBefore=2, spaceAfter=3)
        case Facts():
            return _facts(part)
        case Table():
            return _table(part)
        case Charts():
            return _charts(part)


def _grid(cells: list[list[Any]], widths: list[float], style: list[Any], **more: Any) -> Any:
    every = (0, 0), (-1, -1)
    padding = [(f"{side}PADDING", *every, 1.7) for side in ("TOP", "BOTTOM")]
    padding += [(f"{side}PADDING", *every, 3) for side in ("LEFT", "RIGHT")]
    look = [("VALIGN", *every, "TOP"), ("FONTNAME", *every, fonts.font()), ("FONTSIZE", *every, 8), *padding]
    return platypus.Table(cells, widths, style=[*look, *style], hAlign="LEFT", spaceBefore=2, spaceAfter=4, **more)


def _facts(facts: Facts) -> Any:
    """The pairs run down each column in turn."""
    rows = -(-len(facts.pairs) // facts.columns)
    column_mm = (WIDTH_MM - GUTTER_MM * (facts.columns - 1)) / facts.columns
    widths = ([facts.label_mm * mm, (column_mm - facts.label_mm) * mm, GUTTER_MM * mm] * facts.columns)[:-1]
    cells: list[list[Any]] = [[""] * len(widths) for _ in range(rows)]
    style: list[Any] = [("LEFTPADDING", (0, 0), (-1, -1), 0)]
    size = {"words": 8, "numbers": 7.5, "small": 6.8}[facts.style]
    side = TA_RIGHT if facts.style == "numbers" else TA_LEFT
    for index, (label, value) in enumerate(facts.pairs):
        row, column = index % rows, 3 * (index // rows)
        cells[row][column : column + 2] = _words(label, size, PRINT.muted), _words(value, size, alignment=side)
        style.append(("LINEBELOW", (column, row), (column + 1, row), 0.3, _RULE))
    return _titled(facts.title, _grid(cells, widths, style))


def _titled(title: str, grid: Any) -> Any:
    if not title:
        return grid
    style = [(f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT", "BOTTOM")]
    return _grid([[_words(title, 8.5, _HEADING, bold=True)], [grid]], [_WIDTH], style, splitByRow=False)


def _table(table: Table) -> Any:
    sides = [TA_RIGHT if side == ">" else TA_LEFT for side in table.align]
    cells = [[_words(cell, 7.5, bold=True, alignment=side) for cell, side in zip(table.head, sides, strict=True)]]
    style: list[Any] = [
        ("BACKGROUND", (0, 0), (-1, 0), _SHADE),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        ("LINEBELOW", (0, 0), (-1, -1), 0.3, _RULE),
    ]
    cells += [[_words(cell, alignment=side) for cell, side in zip(row, sides, strict=True)] for row in table.rows]
    widths = [_WIDTH * share / sum(table.shares) for share in table.shares]
    return _grid(cells, widths, style, repeatRows=1, splitByRow=table.splits)


def _charts(row: Charts) -> Any:
    titles = [_words(chart.title, 7.5, bold=True) for chart in row.charts]
    widths = [(chart.width_mm + GUTTER_MM) * mm for chart in row.charts]
    widths[-1] -= GUTTER_MM * mm
    style = [(name, (0, 0), (-1, -1), 0) for name in ("LEFTPADDING", "RIGHTPADDING")]
    return _titled(row.title, _grid([titles, [PdfChart(each) for each in row.charts]], widths, style, splitByRow=False))
