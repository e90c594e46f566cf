"""Notices another program reading the port. The lock is only advisory, and each byte goes to one reader alone."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from heartwire_acquisition.link.receiver import Placed
from heartwire_records.samples import Block, Gap

_CHECK_EVERY_S = 2.0
_SURVEY_S = 8.0
_ENOUGH = 0.9  # of the samples that were due
_REMEMBERED_S = 10.0


class OtherReaders:
    """A program may hold a port open and never read it, so it is blamed only while samples are missing."""

    def __init__(self, path: str, now: float) -> None:
        self.problem: str | None = None
        self._holders = holders(path)
        self._checked_at, self._caught_at = now, -float("inf")
        self._snatched, self._signal_s = 0, 0.0
        self._begun = self._broken = False

    @property
    def suspected(self) -> bool:
        return bool(self._holders) or self._snatched > 0

    def note(self, path: str, placed: Placed, snatched: int, now: float) -> None:
        """Takes what each read gave, and the port's count of bytes that were snatched from it."""
        if placed and not self._begun:
            self._begun, self._checked_at = True, now
        self._signal_s += sum(len(item.counts) / layout.fs for layout, item in placed if isinstance(item, Block))
        self._broken = self._broken or any(isinstance(item, Gap) for _, item in placed)
        if snatched > self._snatched:
            self._snatched, self._caught_at = snatched, now
        if now - self._checked_at < _CHECK_EVERY_S:
            return
        due_s = now - self._checked_at
        short = self._broken or self._signal_s < _ENOUGH * due_s
        # Until the signal begins its samples are held back, which is no sign of a thief unless it lasts.
        if not self._begun and due_s < _SURVEY_S and self._caught_at < self._checked_at:
            return
        self._checked_at, self._signal_s, self._broken = now, 0.0, False
        if short:
            self._holders = holders(path)
        if short and self._holders:
            self._caught_at = now
        if now - self._caught_at < _REMEMBERED_S:
            who = f" ({', '.join(self._holders)})" if self._holders else ""
            self.problem = (
                f"Another program{who} is reading {path} and takes some of its bytes, so times and heart rates are "
                "wrong. Close it, and start again."
            )
        else:
            self.problem = None


def holders(path: str) -> list[str]:
    """The user's other programs that have the port open. Only Linux tells; Windows lets no second one open it."""
    if sys.platform != "linux":
        return []
    device, found = os.path.realpath(path), []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            files = _open_files(process)
            # The program behind a pseudo-terminal often keeps both of its ends.
            plays_it = device.startswith("/dev/pts/") and any(name.endswith("/ptmx") for name in files)
            if device in files and not plays_it and int(process.name) != os.getpid():
                found.append(f"{(process / 'comm').read_text(errors='replace').strip()}, process {process.name}")
    return found


def _open_files(process: Path) -> list[str]:
    names = []
    for descriptor in (process / "fd").iterdir():
        with suppress(OSError):
            names.append(str(descriptor.readlink()))
    return names
