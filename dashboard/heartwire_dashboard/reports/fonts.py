"""Fonts for the PDF. A PDF does not fall back from one font to another by itself, so each character is given one."""

import unicodedata
from contextlib import suppress
from functools import cache
from itertools import groupby
from pathlib import Path
from xml.sax.saxutils import escape

import matplotlib
from matplotlib import font_manager, ft2font
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFError, TTFont

from heartwire_dashboard.reports.bidi import in_visual_order
from heartwire_records.wording import one_line

_DEJAVU = Path(matplotlib.get_data_path()) / "fonts" / "ttf"


def font(bold: bool = False) -> str:
    """The name of the main font, which covers Latin, Greek, Cyrillic, Armenian, Georgian, Hebrew and Arabic."""
    return _registered(str(_DEJAVU / ("DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf")))


def runs(text: str, bold: bool = False) -> list[tuple[str, str]]:
    """One line as (font, piece), from left to right. A character that no font has is spelled out as [U+0E01]."""
    shown = "".join(
        letter if _font_of(letter, bold) else f"[U+{ord(letter):04X}]"
        for letter in in_visual_order(unicodedata.normalize("NFC", text.expandtabs(1)))
        if unicodedata.category(letter) not in ("Cc", "Cf")
    )
    return [(name or "", "".join(piece)) for name, piece in groupby(shown, lambda letter: _font_of(letter, bold))]


def font_warnings(*texts: str) -> list[str]:
    """One warning if some character of the texts is in no font."""
    letters = unicodedata.normalize("NFC", one_line("".join(texts)))
    if all(unicodedata.category(letter) == "Cf" or _font_of(letter, False) for letter in letters):
        return []
    return ["Letters that no installed font has stand as [U+…]. Install a TrueType font for them, or report as HTML."]


def markup(text: str, bold: bool = False) -> str:
    """Plain text in the markup of reportlab's paragraphs, in which it stays text."""
    return "<br/>".join(
        "".join(
            escape(piece) if name == font(bold) else f'<font name="{name}">{escape(piece)}</font>'
            for name, piece in runs(line, bold)
        )
        for line in text.splitlines()
    )


def width(text: str, size: float, bold: bool = False) -> float:
    return sum(pdfmetrics.stringWidth(piece, name, size) for name, piece in runs(text, bold))


def wrapped(text: str, size: float, bold: bool, room: float) -> list[str]:
    """Lines that fit in `room` points, broken between words."""
    lines = []
    for paragraph in text.splitlines():
        lines.append("")
        for word in paragraph.split():
            if lines[-1] and width(f"{lines[-1]} {word}", size, bold) > room - 1:
                lines.append(word)
            else:
                lines[-1] = f"{lines[-1]} {word}".lstrip()
    return lines


@cache
def _font_of(letter: str, bold: bool) -> str | None:
    if ord(letter) in pdfmetrics.getFont(font(bold)).face.charToGlyph:
        return font(bold)
    for path in _other_fonts():
        with suppress(TTFError, OSError, RuntimeError):  # outlines that reportlab cannot embed, or a broken file
            if (
                ord(letter) in _letters_in(path)
                and ord(letter) in pdfmetrics.getFont(_registered(path)).face.charToGlyph
            ):
                return _registered(path)
    return None


@cache
def _other_fonts() -> list[str]:
    """The system's fonts, plain faces first. macOS's LastResort claims every character, and draws a box for each."""
    paths = [path for path in font_manager.findSystemFonts() if "LastResort" not in path]
    return [str(_DEJAVU / "DejaVuSans.ttf"), *sorted(paths, key=lambda path: (len(Path(path).name), path))]


@cache
def _letters_in(path: str) -> frozenset[int]:
    return frozenset(ft2font.FT2Font(path).get_charmap())


@cache
def _registered(path: str) -> str:
    name = "".join(filter(str.isalnum, Path(path).stem))
    pdfmetrics.registerFont(TTFont(name, path))
    return name
