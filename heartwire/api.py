"""`read`, `analyze` and `subscribe`, as Python programs see them."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from heartwire.arrays import from_array
from heartwire_acquisition.bus.address import Bus
from heartwire_acquisition.bus.client import Subscription
from heartwire_acquisition.settings import DEFAULT_BUS
from heartwire_pipeline.stages import TOPICS
from heartwire_records.formats import read as formats
from heartwire_records.formats.options import ReadOptions
from heartwire_records.refusal import Refusal
from heartwire_records.section import merged
from heartwire_records.series import Intervals, Recording

if TYPE_CHECKING:
    from heartwire_pipeline.analysis import Analysis


def read(
    path: str | PathLike[str],
    *,
    fs: float | None = None,
    leads: Sequence[str] | str | None = None,
    counts_per_mv: float | None = None,
    zero: float | None = None,
    read_as: str | None = None,
) -> Recording | Intervals:
    """The ECG or the intervals in a file. The keywords fill in what the file does not say.

    `read_as` is `--as`: "samples", "intervals" or "beats".
    """
    return formats.read(Path(path), ReadOptions(fs, leads, counts_per_mv, zero, read_as))


def analyze(
    source: str | PathLike[str] | Recording | Intervals | ArrayLike,
    fs: float | None = None,
    *,
    leads: Sequence[str] | str | None = None,
    counts_per_mv: float | None = None,
    zero: float | None = None,
    read_as: str | None = None,
    mains: int | str | None = None,
    rr_filter: str | None = None,
    config: str | PathLike[str] | None = None,
    settings: Mapping[str, Mapping[str, Any]] | None = None,
) -> "Analysis":
    """Beats, rhythm, alarms, HRV, waves, breathing and the signal average, exactly as `heartwire analyze` gives them.

    An array is an ECG in millivolts if `fs` is given, and otherwise a series of intervals. `settings` holds tables
    like those of the `config` file and wins over it, as in `{"hrv": {"correction": "replace"}}`.
    """
    from heartwire.opening import analyzed, opened
    from heartwire.settings import load

    keywords = {"filters": {"mains": mains} if mains else {}, "hrv": {"rr_filter": rr_filter} if rr_filter else {}}
    chosen = load(Path(config) if config else None, merged(dict(settings or {}), keywords))
    options = ReadOptions(fs, leads, counts_per_mv, zero, read_as)
    if isinstance(source, str | PathLike):
        data = opened(Path(source), chosen, options)
    elif isinstance(source, Recording | Intervals):
        if options not in (ReadOptions(), ReadOptions(getattr(source, "fs", None))):
            raise Refusal(f"{source.name} has been read already. Give fs, leads, the scale and read_as to `read`.")
        data = source
    else:
        data = from_array(source, options)
    analysis = analyzed(data, chosen)
    _ = analysis.results, analysis.segments  # now, while the file is there and the array is unchanged
    return analysis


def subscribe(
    topics: str | Iterable[str] | None = None, bus: str = DEFAULT_BUS, *, keys: Path | str | None = None
) -> Subscription:
    """Follows a running capture: one topic, several, or all of them."""
    names = list(TOPICS) if not topics else [topics] if isinstance(topics, str) else list(topics)
    if unknown := [name for name in names if name not in TOPICS]:
        raise Refusal(f"There is no topic '{unknown[0]}'. Choose from {', '.join(TOPICS)}.")
    return Subscription(Bus.at(bus, keys), [TOPICS[name] for name in names])
