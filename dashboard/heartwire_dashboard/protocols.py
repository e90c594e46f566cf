"""A protocol is a list of phases. Which one is running is read from the marks, so every browser agrees."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from heartwire_pipeline.phases import END, phase_marks
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Event
from heartwire_records.wording import one_line

PRESETS = {
    "Rest": ("Settling 5:00", "Rest 5:00"),
    "Orthostatic test": ("Lying 5:00", "Standing up 1:00", "Standing 5:00"),
    "Paced breathing": ("Rest 5:00", "Paced breathing 5:00 at 6/min", "Recovery 5:00"),
}
MOST_PHASES = 50

_LONGEST_NAME = 80
_PACE = re.compile(r"(?:^|\s)(?:at|@)\s*(\d{1,3}(?:[.,]\d{1,3})?)\s*(?:/|a|per)\s*min(?:ute)?$", re.IGNORECASE)
_LENGTH = re.compile(
    r"(?:^|\s)(?:(\d{1,4}(?::[0-5]\d){1,2})|(\d{1,5}(?:[.,]\d{1,3})?)\s*(s|sec|min|h))$", re.IGNORECASE
)
_UNIT_S = {"s": 1, "sec": 1, "min": 60, "h": 3600}


@dataclass(frozen=True)
class Phase:
    name: str
    seconds: float | None = None
    breaths_per_min: float | None = None  # of the pacer


def phases_of(lines: Sequence[str]) -> list[Phase]:
    """Each line is a name, then perhaps a length and a pace, as in `Paced breathing 5:00 at 6/min`."""
    phases = [_phase(text) for line in lines if (text := " ".join(one_line(line[:200]).split()))]
    if not 0 < len(phases) <= MOST_PHASES:
        raise Refusal(f"A protocol has from 1 to {MOST_PHASES} phases. Write one on each line, such as: Rest 5:00")
    return phases


def place_in(phases: Sequence[Phase], events: Sequence[Event]) -> tuple[int, float | None]:
    """The phase that is running and when it began. -1 is before the first, and `len(phases)` after the last."""
    index, began = -1, None
    for name, time in phase_marks(events):
        following = (index + 1) % (len(phases) + 1)
        if name.lower() == END:
            index, began = len(phases), time
        elif following < len(phases) and name == phases[following].name:
            index, began = following, time
    return index, began


def protocol_of(protocols: dict[str, tuple[str, ...]], events: Sequence[Event]) -> str | None:
    """The one protocol that these marks follow, for a dashboard that starts in the middle of it."""
    marked = [name for name, _ in phase_marks(events)]
    following = [
        name for name, lines in protocols.items() if [p.name for p in phases_of(lines)][: len(marked)] == marked
    ]
    return following[0] if marked and len(following) == 1 else None


def _phase(line: str) -> Phase:
    text, pace, seconds = line, None, None
    if found := _PACE.search(text):
        text, pace = text[: found.start()].rstrip(" ,"), float(found[1].replace(",", "."))
    if found := _LENGTH.search(text):
        text, parts = text[: found.start()].rstrip(" ,"), (found[1] or found[2].replace(",", ".")).split(":")
        unit_s = 1 if found[1] else _UNIT_S[found[3].lower()]
        seconds = unit_s * sum(float(part) * 60**place for place, part in enumerate(reversed(parts)))
    if not 0 < len(text) <= _LONGEST_NAME or text.lower() == END:
        raise Refusal(f"The phase “{line[:40]}” needs a name of up to {_LONGEST_NAME} letters, other than “{END}”.")
    if pace is not None and not 2 <= pace <= 60:
        raise Refusal(f"The pacer goes from 2 to 60 breaths a minute, and “{text}” asks for {pace:g}.")
    return Phase(text, seconds or None, pace)
