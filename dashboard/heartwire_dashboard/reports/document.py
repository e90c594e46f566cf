"""What a report says, apart from its format. All strings are plain text."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from heartwire_dashboard.figures.theme import Figure

WIDTH_MM = 185.0  # of the content on an A4 page: a 1 mV mark and seven seconds at 25 mm/s
GUTTER_MM = 5.0


@dataclass(frozen=True)
class Text:
    words: str
    style: Literal["body", "note", "warning"] = "body"


@dataclass(frozen=True)
class Facts:
    """Labelled values, set in `columns` side by side."""

    pairs: Sequence[tuple[str, str]]
    columns: int = 2
    label_mm: float = 28.0
    title: str = ""
    style: Literal["words", "numbers", "small"] = "words"


@dataclass(frozen=True)
class Table:
    """`shares` are the columns' relative widths. `align` holds `<` or `>` for each."""

    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    shares: Sequence[float]
    align: str
    splits: bool = True  # whether it may run on to the next page


@dataclass(frozen=True)
class Chart:
    title: str
    figure: Figure
    width_mm: float = WIDTH_MM
    height_mm: float = 48.0


@dataclass(frozen=True)
class Charts:
    """One row of charts."""

    charts: Sequence[Chart]
    title: str = ""


Part = Text | Facts | Table | Charts


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Part]


@dataclass(frozen=True)
class Document:
    title: str
    identity: str  # whose record it is; heads every page
    stamp: str  # "Simulated" or "Replayed" on every page of such a record, else empty
    footer: str
    sections: Sequence[Section]


def side_by_side(
    titled: Sequence[tuple[str, Figure]], height_mm: float, shares: Sequence[float], title: str = ""
) -> Charts:
    unit_mm = (WIDTH_MM - GUTTER_MM * (len(titled) - 1)) / sum(shares)
    return Charts([Chart(*each, share * unit_mm, height_mm) for each, share in zip(titled, shares, strict=True)], title)
