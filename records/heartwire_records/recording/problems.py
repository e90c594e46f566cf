"""Trouble that was reported during a recording, and the warnings that it becomes when the recording is read."""

from collections.abc import Iterable
from dataclasses import dataclass

from heartwire_records.wording import clock

_TIMES_LISTED = 3


@dataclass(frozen=True, slots=True)
class Problem:
    """One spell of a problem, in seconds on the sample clock."""

    id: int
    kind: str  # source or disk
    message: str  # as the operator last saw it
    start: float
    end: float


def gist(message: str) -> str:
    """What stays the same while the figures in a message change."""
    return "".join(filter(str.isalpha, message))


def problem_warnings(problems: Iterable[Problem]) -> list[str]:
    """One warning for each problem, however often it came and went."""
    spells: dict[str, list[Problem]] = {}
    for problem in problems:
        spells.setdefault(gist(problem.message), []).append(problem)
    return [f"Reported while recording, {_when(same)}: {same[-1].message}" for same in spells.values()]


def _when(spells: list[Problem]) -> str:
    if not spells[-1].end:
        return "before the first sample"
    spans = dict.fromkeys("–".join(dict.fromkeys((clock(each.start), clock(each.end)))) for each in spells)
    more = len(spans) - _TIMES_LISTED
    return f"at {', '.join(list(spans)[:_TIMES_LISTED])}" + (f" and {more} more" if more > 0 else "")
