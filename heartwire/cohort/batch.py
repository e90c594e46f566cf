"""Runs the jobs wherever they are to run, shows progress, and passes on each outcome in the order of the files."""

import signal
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import partial
from typing import Self

from rich import progress as bars
from rich.console import Console

from heartwire.cohort.cluster import on_cluster
from heartwire.cohort.job import Job, Outcome, failed, run
from heartwire.cohort.plan import for_another_machine
from heartwire.cohort.processes import in_processes

STOPPED = "The run was stopped before this file was done."


def outcomes(jobs: Sequence[Job], workers: int, scheduler: str | None) -> Generator[tuple[Job, Outcome], None, None]:
    """One for every job. After Ctrl-C or SIGTERM, those that were not done say so."""
    done: dict[int, Outcome] = {}
    given = 0
    with _Interrupts() as interrupts:
        with _progress(len(jobs)) as show, closing(_started(jobs, workers, scheduler, show)) as finishing:
            for count, (index, outcome) in enumerate(interrupts.until_asked(finishing), 1):
                done[index] = outcome
                show(count)
                _log(count, len(jobs))
                while given in done:
                    yield jobs[given], done.pop(given)
                    given += 1
        for index in range(given, len(jobs)):
            yield jobs[index], done.get(index) or failed(jobs[index], STOPPED)


class _Interrupts:
    """Lets a first Ctrl-C or SIGTERM break into the work, but not into the writing of a result."""

    def __enter__(self) -> Self:
        self._asked = self._working = False
        self._before = {number: signal.signal(number, self._ask) for number in (signal.SIGINT, signal.SIGTERM)}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def until_asked(self, finishing: Iterator[tuple[int, Outcome]]) -> Iterator[tuple[int, Outcome]]:
        with suppress(KeyboardInterrupt):
            self._working = True
            while not self._asked and (finished := next(finishing, None)):
                self._working = False
                yield finished
                self._working = True
        self._working = False

    def _ask(self, *_: object) -> None:
        again, self._asked = self._asked, True
        if self._working or again:
            raise KeyboardInterrupt


def _started(
    jobs: Sequence[Job], workers: int, scheduler: str | None, show: Callable[[float], None]
) -> Generator[tuple[int, Outcome], None, None]:
    if scheduler:
        say = partial(print, file=sys.stderr)
        yield from on_cluster(run, [for_another_machine(job) for job in jobs], scheduler, failed, say)
    elif min(workers, len(jobs)) > 1:
        yield from in_processes(run, jobs, workers, failed)
    else:
        for index, job in enumerate(jobs):
            yield index, run(job, partial(lambda before, done: show(before + done), index))


@contextmanager
def _progress(total: int) -> Iterator[Callable[[float], None]]:
    """A bar, where stderr is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    count = [bars.MofNCompleteColumn()] if total > 1 else []
    columns = (
        bars.TextColumn("Analysing"),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        *count,
        bars.TimeRemainingColumn(),
    )
    console = Console(stderr=True, soft_wrap=True)
    # Results that go to the same terminal must pass through the bar's console, or it would draw over them.
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task("", total=total)
        yield lambda done: bar.update(task, completed=done)


def _log(done: int, total: int) -> None:
    """In place of the bar, a log gets a line for each tenth of a cohort."""
    if total > 1 and not sys.stderr.isatty() and 10 * done // total > 10 * (done - 1) // total:
        print(f"Analysed {done} of {total} files", file=sys.stderr)
