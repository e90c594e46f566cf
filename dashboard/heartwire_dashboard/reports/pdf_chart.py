"""Puts a chart on a PDF page as vectors and real text, by giving matplotlib the page to draw on."""

from typing import Any

import numpy as np
from matplotlib.backend_bases import RendererBase
from matplotlib.path import Path
from PIL import Image
from reportlab.lib.units import mm
from reportlab.lib.utils import ImageReader
from reportlab.platypus import Flowable

from heartwire_dashboard.reports import fonts
from heartwire_dashboard.reports.document import Chart
from heartwire_dashboard.reports.drawing import drawn

_IMAGE_SCALE = 200 / 72


class PdfChart(Flowable):
    def __init__(self, chart: Chart) -> None:
        super().__init__()
        self.chart = chart
        self.width, self.height = chart.width_mm * mm, chart.height_mm * mm

    def draw(self) -> None:
        with drawn(self.chart) as picture:
            picture.draw(_Page(self.canv, self.width, self.height))


def draw_line(canvas: Any, x: float, y: float, text: str, size: float, bold: bool = False) -> None:
    line = canvas.beginText(x, y)
    for font, piece in fonts.runs(text, bold):
        line.setFont(font, size)
        line.textOut(piece)
    canvas.drawText(line)


class _Page(RendererBase):
    """matplotlib's pixels are the page's points, since charts are made at 72 to the inch."""

    def __init__(self, canvas: Any, width: float, height: float) -> None:
        super().__init__()
        self._canvas, self._size = canvas, (width, height)

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self._size

    def get_image_magnification(self) -> float:
        return _IMAGE_SCALE

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> tuple[float, float, float]:
        size = prop.get_size_in_points()
        return fonts.width(s, size), 0.96 * size, 0.2 * size

    def draw_text(  # type: ignore[override]
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, **_: Any
    ) -> None:
        self._begin(gc)
        self._canvas.setFillColorRGB(*gc.get_rgb())
        self._canvas.translate(x, y)
        self._canvas.rotate(angle)
        draw_line(self._canvas, 0, 0, s, prop.get_size_in_points())
        self._canvas.restoreState()

    def draw_image(self, gc: Any, x: float, y: float, im: Any, transform: Any = None) -> None:
        self._begin(gc)
        image = Image.fromarray(np.ascontiguousarray(im[::-1]))
        size = image.width / _IMAGE_SCALE, image.height / _IMAGE_SCALE
        self._canvas.drawImage(ImageReader(image), x, y, *size, mask="auto")
        self._canvas.restoreState()

    def draw_path(self, gc: Any, path: Any, transform: Any, rgbFace: Any = None) -> None:
        if outline := self._outline(path, transform, clipped=rgbFace is None):
            self._paint(gc, rgbFace, [outline])

    def draw_markers(
        self, gc: Any, marker_path: Any, marker_trans: Any, path: Any, trans: Any, rgbFace: Any = None
    ) -> None:
        """The same few operators for each, which compress well."""
        outline = self._outline(marker_path, marker_trans, clipped=False)
        places = trans.transform(path.vertices)
        places = places[np.isfinite(places).all(axis=1)]
        self._paint(gc, rgbFace, [f"1 0 0 1 {x:.2f} {y:.2f} cm {outline}" for x, y in places] if outline else [])

    def _paint(self, gc: Any, face: Any, outlines: list[str]) -> None:
        canvas, stroke = self._canvas, gc.get_linewidth() > 0 and gc.get_rgb()[3] > 0
        if not stroke and face is None:
            return
        self._begin(gc)
        if face is not None:
            canvas.setFillColorRGB(*face[:3], gc.get_alpha() if gc.get_forced_alpha() or len(face) < 4 else face[3])
        if stroke:
            offset, dashes = gc.get_dashes()
            canvas.setStrokeColorRGB(*gc.get_rgb())
            canvas.setLineWidth(gc.get_linewidth())
            canvas.setLineJoin(1)
            canvas.setDash([] if dashes is None else list(dashes), offset or 0)
        operator = "S" if face is None else "B" if stroke else "f"
        canvas.addLiteral("\n".join(f"q {outline} {operator} Q" for outline in outlines))
        canvas.restoreState()

    def _outline(self, path: Any, transform: Any, clipped: bool) -> str:
        """The path in PDF's operators. Long traces lose the points that would not show."""
        operators = {Path.MOVETO: "m", Path.LINETO: "l", Path.CURVE4: "c"}
        within = (0, 0, *self._size) if clipped else None
        return " ".join(
            "h" if code == Path.CLOSEPOLY else " ".join([*(f"{value:.2f}" for value in points), operators[code]])
            for points, code in path.iter_segments(transform, clip=within, simplify=path.should_simplify and clipped)
        )

    def _begin(self, gc: Any) -> None:
        self._canvas.saveState()
        if box := gc.get_clip_rectangle():
            self._canvas.addLiteral("{:.2f} {:.2f} {:.2f} {:.2f} re W n".format(*box.bounds))
