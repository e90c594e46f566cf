"""Runs jobs on a Dask cluster whose workers have Heartwire installed and see the same files."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from heartwire_records.refusal import Refusal

Job = TypeVar("Job")
Result = TypeVar("Result")

_CONNECT_S = 10
_FIRST_WORKER_S = 1.0


def on_cluster(
    work: Callable[[Job], Result],
    jobs: Sequence[Job],
    scheduler: str,
    failed: Callable[[Job, str], Result],
    say: Callable[[str], None],
) -> Iterator[tuple[int, Result]]:
    """Each job's index and result, as it finishes. Leaving the loop cancels the rest."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise Refusal('--scheduler needs Dask. In Heartwire\'s folder, run: pip install ".[cluster]"') from None

    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # each failure is reported once, below
    try:
        client = Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise Refusal(
            f"No Dask scheduler answers at {scheduler}. Start one with `dask scheduler`, and give its address."
        ) from None
    with client:
        if not client.nthreads():
            time.sleep(_FIRST_WORKER_S)
        if not client.nthreads():
            say(f"The cluster has no workers yet, so the files wait. Start one with `dask worker {scheduler}`.")
        index_of = {client.submit(work, job, pure=False): index for index, job in enumerate(jobs)}
        for future in as_completed(index_of, loop=client.loop):
            index = index_of.pop(future)
            try:
                result = future.result()
            except Exception as error:  # a killed worker, a lost scheduler, or Heartwire missing there
                cause = f"{type(error).__name__}: {error}".splitlines()[0].rstrip(". ")
                result = failed(jobs[index], f"The cluster could not analyse it ({cause}). See its workers' logs.")
            future.release()
            yield index, result
