import multiprocessing

from heartwire.cohort.processes import in_processes
from tests.support.cohort_work import square


def failed(job, reason):
    return reason, None


def test_every_job_is_done_once_and_the_workers_are_reused():
    results = dict(in_processes(square, range(20), 2, failed))
    assert [results[index][0] for index in range(20)] == [number**2 for number in range(20)]
    assert len({pid for _, pid in results.values()}) == 2


def test_a_job_that_kills_its_worker_costs_only_itself():
    results = dict(in_processes(square, [2, "die", 3, "die", 4], 2, failed))
    assert [results[index][0] for index in (0, 2, 4)] == [4, 9, 16]
    assert all("died" in results[index][0] for index in (1, 3))


def test_leaving_the_loop_ends_every_worker():
    before = set(multiprocessing.active_children())
    results = in_processes(square, range(1000), 2, failed)
    next(results)
    assert len(set(multiprocessing.active_children()) - before) == 2
    results.close()
    assert set(multiprocessing.active_children()) <= before
