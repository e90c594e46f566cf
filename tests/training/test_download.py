import hashlib
import os
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
import wfdb

COUNTS = np.arange(-600, 600).reshape(-1, 4)


def publish(project, path, leads, comments=()):
    """Adds a record at 200 counts/mV, whose Frank leads are in a file of their own as PTB's are."""
    record = project / path
    record.parent.mkdir(parents=True, exist_ok=True)
    files = [f"{record.name}.{'xyz' if lead in ('vx', 'vy', 'vz') else 'dat'}" for lead in leads]
    for file in set(files):
        COUNTS[:, [i for i, name in enumerate(files) if name == file]].astype("<i2").tofile(record.parent / file)
    lines = [f"{file} 16 200 16 0 0 0 0 {lead}" for file, lead in zip(files, leads, strict=True)]
    record.with_suffix(".hea").write_text("\n".join([f"{record.name} {len(leads)} 360 300", *lines, *comments, ""]))
    wfdb.wrann(record.name, "atr", np.array([10, 200]), ["N", "V"], write_dir=str(record.parent))
    listed = [file for file in project.rglob("*.*") if file.suffix != ".txt"]
    sums = [f"{hashlib.sha256(f.read_bytes()).hexdigest()} {f.relative_to(project).as_posix()}\n" for f in listed]
    (project / "SHA256SUMS.txt").write_text("".join(sums), newline="\n")


@pytest.fixture
def download(tmp_path):
    """Runs the command against `tmp_path/server` on loopback, into `tmp_path/data`."""
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "server")
    ) as http:
        threading.Thread(target=http.serve_forever, daemon=True).start()
        command = [sys.executable, "-m", "training.download", "--server", f"http://127.0.0.1:{http.server_port}"]
        env = os.environ | {"HEARTWIRE_DATA": str(tmp_path / "data"), "no_proxy": "*"}
        root = Path(__file__).parents[2]
        yield lambda *sets: subprocess.run([*command, *sets], cwd=root, env=env, capture_output=True, text=True)
        http.shutdown()


def test_the_sets_arrive_in_the_layout_that_the_benchmarks_read(download, tmp_path):
    server, data = tmp_path / "server", tmp_path / "data"
    for name in ("100", "old/100", "x_mitdb/x_108"):
        publish(server / "mitdb/1.0.0", name, ["V1"] if "/" in name else ["MLII", "V5"])
    notes = ["# age: 81", "# Reason for admission: Healthy control"]
    publish(server / "ptbdb/1.0.0", "patient166/s0275lre", ["i", "vx", "vy", "vz"], notes)
    publish(server / "aami-ec13/1.0.0", "aami3a", ["ECG"])
    done = download("mitdb", "ptbdb", "ec13")
    assert done.returncode == 0, done.stderr
    assert "cannot make bidmc" in done.stdout
    made = "ec13/aami3a.csv mitdb/100.atr mitdb/100.dat mitdb/100.hea ptbdb/s0275lre.dat ptbdb/s0275lre.hea"
    assert " ".join(sorted(file.relative_to(data).as_posix() for file in data.glob("*/*"))) == made
    np.testing.assert_array_equal(wfdb.rdrecord(str(data / "mitdb/100")).p_signal, COUNTS[:, :1] / 200)
    assert wfdb.rdheader(str(data / "mitdb/100")).sig_name == ["MLII"]
    frank = wfdb.rdrecord(str(data / "ptbdb/s0275lre"))
    np.testing.assert_array_equal(frank.p_signal, COUNTS[:, 1:] / 200)
    assert frank.comments == ["patient166", "Healthy control"]
    np.testing.assert_allclose(np.loadtxt(data / "ec13/aami3a.csv"), COUNTS[:, 0] / 200)


def test_a_damaged_file_leaves_no_set_and_a_second_run_mends_it(download, tmp_path):
    publish(tmp_path / "server/vfdb/1.0.0", "418", ["ECG"])
    served = tmp_path / "server/vfdb/1.0.0/418.dat"
    whole = served.read_bytes()
    served.write_bytes(whole[:-2])
    failed = download("vfdb")
    assert failed.returncode == 1
    assert "418.dat does not match its checksum" in failed.stderr
    assert not (tmp_path / "data/vfdb").exists()
    served.write_bytes(whole)
    assert download("vfdb").returncode == 0
    assert (tmp_path / "data/vfdb/418.dat").read_bytes() == whole


def test_a_set_that_is_there_is_left_alone(download, tmp_path):
    (tmp_path / "data/vfdb").mkdir(parents=True)
    assert "already there" in download("vfdb").stdout
    assert not list((tmp_path / "data/vfdb").iterdir())
