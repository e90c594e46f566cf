"""Runs jobs in worker processes.

The standard pools give up every pending job when one worker dies, and let running jobs finish after Ctrl-C. Here a
file that kills its worker costs only itself, and leaving the loop ends all workers at once.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import wait
from typing import Any, TypeVar

from heartwire.stopping import signals_held

Job = TypeVar("Job")
Result = TypeVar("Result")

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_DIED = "The process that analysed it died, perhaps for want of memory. Try it alone, or with fewer --jobs."


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def limit_threads() -> None:
    """One thread for linear algebra, here and in workers: the matrices are small, and idle threads spin."""
    for name in _THREAD_LIMITS:
        os.environ.setdefault(name, "1")


def in_processes(
    work: Callable[[Job], Result], jobs: Sequence[Job], workers: int, failed: Callable[[Job, str], Result]
) -> Iterator[tuple[int, Result]]:
    """Each job's index and result, as it finishes."""
    if os.name == "nt":
        workers = min(workers, 61)  # Windows waits on no more pipes at once
    waiting = list(enumerate(jobs))[::-1]
    started: list[_Worker] = []
    busy: dict[Any, tuple[_Worker, int]] = {}
    idle: list[_Worker] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                if not idle:
                    with _interrupts_held():
                        started.append(_Worker(work))
                    idle.append(started[-1])
                worker, (index, job) = idle.pop(), waiting.pop()
                busy[worker.pipe] = worker, index
                with suppress(OSError):  # a dead worker shows below, as the end of its pipe
                    worker.pipe.send(job)
            for pipe in wait(list(busy)):
                worker, index = busy.pop(pipe)
                try:
                    result = worker.pipe.recv()
                    idle.append(worker)
                except (EOFError, OSError):
                    result = failed(jobs[index], _DIED)
                yield index, result
    finally:
        for worker in started:
            worker.process.kill()
        for worker in started:
            worker.process.join()
            worker.pipe.close()


class _Worker:
    def __init__(self, work: Callable[[Any], Any]) -> None:
        context = multiprocessing.get_context("spawn")  # a fork would copy the locks of the progress bar's thread
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(work, theirs), daemon=True)
        self.process.start()
        theirs.close()


def _interrupts_held() -> AbstractContextManager[None]:
    if os.name == "posix":
        resource_tracker.ensure_running()  # its first start would lift the mask
    return signals_held("SIGINT")


def _serve(work: Callable[[Any], Any], pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # stdout belongs to the results
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, BrokenPipeError):
        while True:
            pipe.send(work(pipe.recv()))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
