"""Many files, in real processes and on a real Dask cluster."""

import csv
import json
import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from rig.system import HEARTWIRE, free_ports, heartwire, wait_for
from tests.support.analysis_inputs import breathing, write_list

MEANS = {"a.txt": 700, "b.txt": None, "c.txt": 900, "d.txt": 1000}


@pytest.fixture
def cohort(tmp_path):
    for name, mean_ms in MEANS.items():
        path = write_list(tmp_path / "cohort" / name, breathing(200, mean_ms or 800))
        if mean_ms is None:
            path.write_text("Dear diary, no numbers today.")
    return tmp_path


def check_results(done, table):
    results = [json.loads(line) for line in done.stdout.splitlines()]
    assert [each["source"] for each in results] == list(MEANS), done.stderr
    assert [each.get("hrv", {}).get("mean_nn_ms") for each in results] == list(MEANS.values())
    assert set(results[1]) == {"source", "error"}
    assert results[1]["error"] in done.stderr
    assert "Analysed 4 of 4 files" in done.stderr
    assert "Traceback" not in done.stderr
    assert done.returncode == 1
    with table.open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["source"], row["segment"], bool(row["error"])) for row in rows] == [
        (name, segment, mean_ms is None)
        for name, mean_ms in MEANS.items()
        for segment in ([""] if mean_ms is None else ["", "0–60 s"])
    ]


def test_a_cohort_keeps_its_order_and_goes_on_past_a_bad_file(cohort):
    done = heartwire("analyze", "cohort", "--json", "--csv", "out.csv", "--segment", "0-60", "--jobs", 2, cwd=cohort)
    check_results(done, cohort / "out.csv")


def test_a_terminal_gets_a_progress_bar_that_stays_out_of_the_results(cohort):
    ours, theirs = pty.openpty()
    command = [*HEARTWIRE, "analyze", "cohort", "--json", "--jobs", "1"]
    environment = os.environ | {"TERM": "xterm"}
    with (cohort / "out").open("wb") as out:
        process = subprocess.Popen(command, cwd=cohort, stdout=out, stderr=theirs, env=environment)
    os.close(theirs)
    shown = b""
    with suppress(OSError):  # how a terminal says that its last user has gone
        while chunk := os.read(ours, 4096):
            shown += chunk
    os.close(ours)
    process.wait()
    assert b"4/4" in shown
    assert [json.loads(line)["source"] for line in (cohort / "out").read_text().splitlines()] == list(MEANS)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_stopping_ends_every_worker_and_the_table_says_which_files_were_not_done(tmp_path, how):
    path = write_list(tmp_path / "rr.txt", breathing(5000))
    command = [*HEARTWIRE, "analyze", *[path.name] * 500, "--csv", "out.csv", "--jobs", "2"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True, **pipes) as process:
        try:
            wait_for(lambda: (tmp_path / "out.csv").exists() and "rr.txt" in (tmp_path / "out.csv").read_text())
            children = psutil.Process(process.pid).children()
            os.killpg(process.pid, how) if how == signal.SIGINT else process.terminate()
            _, err = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == 0
    assert "files not done" in err
    assert "Traceback" not in err
    assert len(children) >= 2
    wait_for(lambda: not any(map(is_alive, children)))
    with (tmp_path / "out.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert (len(rows), float(rows[0]["mean_nn_ms"])) == (500, 800)
    assert "stopped" in rows[-1]["error"]


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture
def scheduler(tmp_path):
    """As the docs say to start one, in a folder that is not the user's."""
    (folder := tmp_path / "cluster").mkdir()
    port = free_ports(1)
    address, quiet = f"tcp://127.0.0.1:{port}", ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [["scheduler", "--port", str(port)], ["worker", address, "--nthreads", "1", "--no-nanny"]]
    started = [
        subprocess.Popen([sys.executable, "-m", "dask", *command, "--host", "127.0.0.1", *quiet], cwd=folder)
        for command in commands
    ]
    try:
        wait_for(lambda: any(each.laddr.port == port for each in psutil.Process(started[0].pid).net_connections()))
        yield address, started[1]
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_dask_cluster_does_the_same_work(cohort, scheduler):
    address, worker = scheduler
    flags = "--json", "--csv", "out.csv", "--segment", "0-60", "--filtered", "clean", "--scheduler", address
    check_results(heartwire("analyze", "cohort", *flags, cwd=cohort), cohort / "out.csv")
    assert len(list((cohort / "clean").iterdir())) == 3
    assert any("pydantic_core" in each.path for each in psutil.Process(worker.pid).memory_maps()), (
        "the worker did no work"
    )


def test_a_scheduler_that_is_not_there_is_refused(monkeypatch):
    from heartwire.cohort import cluster
    from heartwire_records.refusal import Refusal

    monkeypatch.setattr(cluster, "_CONNECT_S", 0.2)
    with pytest.raises(Refusal, match="dask scheduler"):
        list(cluster.on_cluster(abs, [1], f"tcp://127.0.0.1:{free_ports(1)}", max, print))
