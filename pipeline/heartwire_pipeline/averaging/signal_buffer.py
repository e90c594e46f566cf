"""The last seconds of raw signal, from which beats that are reported late can still be cut."""

import numpy as np

from heartwire_records.samples import Samples


class SignalBuffer:
    """Blocks are kept as they came, so a push with no beat due costs next to nothing."""

    def __init__(self, columns: list[int], keep: int) -> None:
        self._columns, self._keep = columns, keep
        self._blocks: list[tuple[int, Samples]] = []  # the first index and the samples of each, with holes at gaps
        self.end = 0

    def add(self, first: int, mv: Samples) -> None:
        if len(mv):
            self._blocks.append((first, mv[:, self._columns]))
            self.end = first + len(mv)

    def cut(self, start: int, stop: int) -> Samples:
        """The samples [start, stop), with NaN for those that never came."""
        cut = np.full((stop - start, len(self._columns)), np.nan, order="F")  # numpy is quickest along a lead
        for first, mv in self._blocks:
            low, high = max(first, start), min(first + len(mv), stop)
            if low < high:
                cut[low - start : high - start] = mv[low - first : high - first]
        return cut

    def forget(self) -> None:
        """Lets go of the blocks that no beat can need any more."""
        while self._blocks and self._blocks[0][0] + len(self._blocks[0][1]) < self.end - self._keep:
            del self._blocks[0]
