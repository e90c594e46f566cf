"""What an export carries beside the samples."""

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from heartwire_records.recording.subject import Subject
from heartwire_records.samples import Block, Samples
from heartwire_records.series import Recording
from heartwire_records.wording import one_line

BeatMark = tuple[float, str, bool]  # time, label, and whether a break comes before it
Span = tuple[float, float, str]  # start, end, and `noisy`, `lead_off`, `excluded` or `flagged`


@dataclass(frozen=True)
class Extras:
    out: Path  # the name that the file will have
    beats: Sequence[BeatMark]
    unusable: Sequence[Span]
    subject: Subject
    warn: Callable[[str], None]
    counts_per_mv: float | None = None  # the scale wanted for board words
    zero: float | None = None


def count_range(recording: Recording) -> tuple[Samples, Samples]:
    """The lowest and the highest count of each lead; zeros if there is no sample."""
    ranges = [(b.counts.min(axis=0), b.counts.max(axis=0)) for b in recording.stream() if isinstance(b, Block)]
    extremes = np.array(ranges or np.zeros((1, 2, len(recording.leads))), np.float64)
    return extremes[:, 0].min(axis=0), extremes[:, 1].max(axis=0)


def local_start(recording: Recording) -> datetime | None:
    """EDF and WFDB know no time zones, and are read as local time."""
    started = recording.started
    return started.astimezone().replace(tzinfo=None) if started and started.tzinfo else started


def in_ascii(text: str) -> str:
    """Accents are dropped, and other scripts vanish."""
    return unicodedata.normalize("NFKD", one_line(text)).encode("ascii", "ignore").decode().strip()
