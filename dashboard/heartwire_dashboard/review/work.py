"""What a file's long work has got to, for the page's progress bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from heartwire_records.refusal import Refusal
from heartwire_records.samples import Block
from heartwire_records.series import Recording


class Superseded(Refusal):
    """Nobody waits for this work any more: its file was closed, or was edited since."""


@dataclass(eq=False)
class Task:
    doing: str
    wanted: Callable[[], bool]
    fraction: float | None = None

    def report(self, fraction: float) -> None:
        if not self.wanted():
            raise Superseded("The file changed while Heartwire was working on it. Try again.")
        self.fraction = min(max(fraction, 0.0), 1.0)

    def watching(self, recording: Recording, start: float = 0.0, end: float | None = None) -> Recording:
        """The same recording, which reports how far it has been read: that is the progress of any pass over it."""
        seconds = max((recording.duration if end is None else end) - start, 1e-9)

        def fetch(first: int, stop: int) -> Block:
            self.report((first / recording.fs - start) / seconds)
            return recording.fetch(first, stop)

        return replace(recording, fetch=fetch)


class Work:
    def __init__(self) -> None:
        self._tasks: list[Task] = []

    @property
    def current(self) -> Task | None:
        return next(iter(self._tasks[:1]), None)

    @contextmanager
    def task(self, doing: str, wanted: Callable[[], bool] = lambda: True) -> Iterator[Task]:
        self._tasks.append(task := Task(doing, wanted))
        try:
            yield task
        finally:
            self._tasks.remove(task)
