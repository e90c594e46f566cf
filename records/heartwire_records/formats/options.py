"""What the user says about a file that does not say it itself."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from heartwire_records.refusal import Refusal

READINGS = ("samples", "intervals", "beats")


@dataclass(frozen=True)
class ReadOptions:
    """`fs`, `counts_per_mv` and `zero` fill in what a file leaves out; only a recording's rate can be overruled."""

    fs: float | None = None
    leads: Sequence[str] | str | None = None  # names or columns from 1; in one string, commas part them
    counts_per_mv: float | None = None
    zero: float | None = None
    read_as: str | None = None  # one of READINGS: what the numbers are

    def __post_init__(self) -> None:
        if self.read_as not in (None, *READINGS):
            raise Refusal(f"--as {self.read_as!r:.40} is no kind of data. Give samples, intervals or beats.")
        if self.fs is not None and not 0 < self.fs < math.inf:
            raise Refusal(f"--fs {self.fs} is not a rate. Give the number of samples a second, such as 500.")
        if self.counts_per_mv is not None and not 1e-9 <= abs(self.counts_per_mv) <= 1e12:
            raise Refusal(f"--counts-per-mv {self.counts_per_mv} is not a gain. Give the value that stands for 1 mV.")
        if self.zero is not None and not abs(self.zero) <= 1e12:
            raise Refusal(f"--zero {self.zero} is not a count. Give the value that stands for 0 mV.")

    @property
    def wanted_leads(self) -> tuple[str, ...]:
        items = self.leads.split(",") if isinstance(self.leads, str) else self.leads or ()
        return tuple(filter(None, (str(item).strip() for item in items)))
