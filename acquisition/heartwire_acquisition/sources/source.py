"""The one interface behind which every source stands."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from heartwire_records.samples import Event, Item, Layout
from heartwire_records.series import Origin


@dataclass(frozen=True)
class Device:
    """Something that a source could open."""

    source: str  # its name in the table
    target: str | None  # what follows the source's flag
    description: str
    likely: bool = False  # to give an ECG


@dataclass(frozen=True)
class Health:
    """How a source is doing, for `status`."""

    connected: bool
    problem: str | None = None  # a line for the operator: the cause and the fix
    fs_measured: float | None = None
    ended: bool = False  # a replay has reached the end of its file
    battery_pct: int | None = None
    connecting: bool = False  # for the first time, and nothing has gone wrong yet


class Source(Protocol):
    """Counts samples from 0. Its blocks and gaps follow each other with no hole, and never begin with a gap.

    A source with no samples has `Layout.of_intervals`, and gives intervals in place of blocks.

    A source that cannot be opened raises `Refusal` when it is made. After that it never raises: it reports trouble
    in `health` and keeps trying.
    """

    name: str
    origin: Origin
    layout: Layout  # of the blocks last returned; a guess from the settings until a board has described itself

    def read(self, timeout_s: float) -> Sequence[Item | Event]:
        """All that has arrived, waiting at most `timeout_s` for the first of it.

        Events are those of a replayed file. The daemon finds button presses in the blocks by itself.
        """

    def position(self, moment: float) -> float:
        """The index of the sample taken at a recent `moment` of `clock.now()`."""

    def moment(self, position: float) -> float:
        """When, by `clock.now()`, a recent sample was taken."""

    def health(self) -> Health: ...

    def close(self) -> Sequence[Item | Event]:
        """Lets go of the device, and returns whatever was still held back."""
