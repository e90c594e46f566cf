"""What happens to a recording's file in a lab, with real processes. Each ends whole, or says what is missing."""

import os
import shutil
import sqlite3
import subprocess
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
import pytest

import heartwire
from heartwire_records.recording import edit_log
from heartwire_records.recording.reader import open_recording
from rig.system import HEARTWIRE, Listener, free_ports, wait_for
from tests.support.signals import all_counts, board_words

pytestmark = pytest.mark.posix
EDIT = {"op": "add_event", "time": 0.1, "label": "edited"}


def stored(path):
    return open_recording(path).length


def is_whole(path, samples):
    recording = open_recording(path)
    words = board_words(samples / 500)
    return not recording.gaps and np.array_equal(all_counts(recording).ravel(), words)


def replace_by_a_copy(path):
    Path(shutil.copy(path, path.with_name("copy"))).replace(path)


def copy_an_older_state_into_it(path):
    older = path.read_bytes()
    wait_for(lambda: path.read_bytes() != older)
    time.sleep(0.1)
    path.write_bytes(older)


def rename_its_folder(path):
    return path.parent.rename(path.parent.with_name("renamed")) / path.name


def rename_it(path):
    return path.rename(path.with_name("b.hw"))


def delete_its_folder(path):
    shutil.rmtree(path.parent)


def put_it_in_the_trash(path):
    (trash := path.parent.with_name(".Trash")).mkdir()
    path.rename(trash / path.name)


def delete_its_log(path):
    Path(f"{path}-wal").unlink()


def put_another_file_in_its_place(path):
    path.unlink()
    path.write_text("precious")
    return path.with_stem(f"{path.stem}_2")


ACCIDENTS = [replace_by_a_copy, copy_an_older_state_into_it, rename_its_folder, rename_it, delete_its_folder]
ACCIDENTS += [put_it_in_the_trash, delete_its_log, put_another_file_in_its_place]


@pytest.mark.parametrize("folder", ["local", "Dropbox/ecg"])
def test_whatever_befalls_the_file_the_status_names_one_that_holds_everything(start, tmp_path, folder):
    path = tmp_path / folder / "a.hw"
    daemon = start("acquire", "--simulate", "--speed", 10, "--record", path)
    daemon.heard.wait("raw")
    daemon.ask("mark", label="marked")
    edit_log.append(path, tmp_path, EDIT)
    for accident in ACCIDENTS:
        if accident is delete_its_log and folder != "local":
            continue
        inode = path.stat().st_ino
        path = accident(path) or path
        wait_for(lambda at=path, old=inode: at.exists() and at.stat().st_ino != old, what=accident.__name__)
        wait_for(lambda at=path: daemon.ask("state")["status"]["recording_path"] == str(at), what=accident.__name__)
        samples = daemon.ask("state")["status"]["samples"] + 500
        wait_for(lambda at=path, sent=samples: stored(at) > sent, what=accident.__name__)
    assert daemon.stop() == 0

    last = daemon.heard.wait("status", lambda status: status["ended"])
    assert is_whole(path, last["samples"])
    assert f"Saved {last['samples'] / 500:.1f} s in {path}" in daemon.output
    assert sorted(file.name for file in path.parent.iterdir()) == ["b.hw", "b_2.hw"]
    assert path.with_name("b.hw").read_text() == "precious"
    assert not daemon.heard.of("alarm")
    found = heartwire.analyze(path)
    assert {event.label for event in found.events} == {"marked", "edited"}
    assert any("was deleted while it was being recorded" in warning for warning in found.warnings)


@pytest.mark.parametrize("holds", ["SELECT 1", "BEGIN", "BEGIN IMMEDIATE"], ids=["open", "reading", "writing"])
def test_after_a_clean_stop_the_file_alone_is_whole_though_another_program_has_it(start, tmp_path, holds):
    daemon = start("acquire", "--simulate", "--speed", 10, "--record", "a.hw")
    daemon.heard.wait("raw")
    with closing(sqlite3.connect(tmp_path / "a.hw")) as other:
        other.execute(holds)
        other.execute("SELECT count(*) FROM blocks").fetchall()
        daemon.heard.wait("raw", since=time.monotonic() + 0.5)
        assert daemon.stop() == 0
        subprocess.run(["cp", "a.hw", "copy.hw"], cwd=tmp_path, check=True)
    samples = daemon.heard.wait("status", lambda status: status["ended"])["samples"]
    assert is_whole(tmp_path / "copy.hw", samples)
    assert is_whole(tmp_path / "a.hw", samples)
    assert open_recording(tmp_path / "copy.hw").warnings == ()


def test_a_copy_without_its_log_after_a_crash_says_where_it_ends(start, tmp_path):
    daemon = start("acquire", "--simulate", "--speed", 10, "--record", "a.hw")
    daemon.heard.wait("raw")
    wait_for(lambda: stored(tmp_path / "a.hw") > 5_000)
    daemon.kill()
    shutil.copy(tmp_path / "a.hw", tmp_path / "copy.hw")
    for _ in range(2):  # reading and editing leave an empty log
        copy = open_recording(tmp_path / "copy.hw")
        assert f"without copy.hw-wal, which holds its end. Whatever was recorded after {copy.duration:.1f} s" in str(
            copy.warnings
        )
        assert open_recording(tmp_path / "a.hw").warnings == ()
        for name in ("a.hw", "copy.hw"):
            edit_log.append(tmp_path / name, tmp_path, EDIT)


@pytest.mark.linux
@pytest.mark.parametrize("mended", [True, False])
def test_samples_that_no_disk_took_are_stated_and_the_exit_status_is_not_0(wire, tmp_path, mended):
    bus = f"tcp://127.0.0.1:{free_ports(4)}"
    heard = Listener(bus, ["status"])
    command = [*HEARTWIRE, "acquire", "--port", wire.port, "--record", "a.hw", "--bus", bus]
    elsewhere = os.environ | {"HOME": str(tmp_path), "TMPDIR": str(tmp_path)}
    words = board_words(720)
    with closing(heard), psutil.Popen(command, cwd=tmp_path, env=elsewhere, stderr=subprocess.PIPE) as daemon:
        try:
            heard.wait("status")
            wire.play(words[:10_000], fs=1e6)
            wait_for(lambda: stored(tmp_path / "a.hw") == 10_000)
            unlimited = daemon.rlimit(psutil.RLIMIT_FSIZE)
            daemon.rlimit(psutil.RLIMIT_FSIZE, (2_000, unlimited[1]))
            wire.play(words[10_000:], fs=1e6)
            heard.wait("status", lambda status: status["samples"] == len(words) and status["recording_problem"])
            if mended:
                heard.wait("status", since=time.monotonic() + 1.5)
                daemon.rlimit(psutil.RLIMIT_FSIZE, unlimited)
                wait_for(lambda: stored(tmp_path / "a.hw") == len(words))
        finally:
            daemon.terminate()
        said = daemon.communicate(timeout=60)[1].decode()
    assert daemon.returncode == 1
    assert ("lacks 100.0 s, at 20.0–120.0 s" if mended else "lacks 700.0 s, at 20.0–720.0 s") in said
    kept = np.r_[words[:10_000], words[60_000:]] if mended else words[:10_000]
    assert np.array_equal(all_counts(open_recording(tmp_path / "a.hw")).ravel(), kept)


def test_a_frozen_terminal_holds_up_no_sample(tmp_path):
    import termios

    screen, terminal = os.openpty()
    termios.tcflow(terminal, termios.TCOOFF)  # as Ctrl-S does
    (tmp_path / "warns.toml").write_text("[recording]\nlow_space_mb = 1e12")
    command = [*HEARTWIRE, "acquire", "--simulate", "--speed", "10", "--record", "a.hw", "--config", "warns.toml"]
    command += ["--bus", f"tcp://127.0.0.1:{free_ports(4)}"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=terminal, stderr=terminal) as daemon:
        try:
            wait_for(lambda: (tmp_path / "a.hw-wal").exists())
            wait_for(lambda: stored(tmp_path / "a.hw") > 12_000)
            termios.tcflow(terminal, termios.TCOON)
        finally:
            daemon.terminate()
    assert (daemon.returncode, b"MB is free" in os.read(screen, 10_000)) == (0, True)
    os.close(screen)
    os.close(terminal)
    assert is_whole(tmp_path / "a.hw", stored(tmp_path / "a.hw"))
    assert "Reported while recording, at 0:00:00–" in str(open_recording(tmp_path / "a.hw").warnings)
