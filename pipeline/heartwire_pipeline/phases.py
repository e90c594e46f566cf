"""The phases of a protocol. Each begins at a mark named like `Phase: Rest`, so it survives every export."""

import re
from collections.abc import Iterable

from heartwire_records.samples import Event

END = "end"

_PHASE = re.compile(r"\s*phase\s*:\s*(\S.*?)\s*", re.IGNORECASE | re.DOTALL)


def phase_label(name: str) -> str:
    return f"Phase: {name}"


def phase_marks(events: Iterable[Event]) -> list[tuple[str, float]]:
    """The name and time of each, in order."""
    named = ((_PHASE.fullmatch(event.label), event.time) for event in sorted(events, key=lambda event: event.time))
    return [(found[1], time) for found, time in named if found]
