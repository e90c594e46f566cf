import json
import struct
import subprocess

import numpy as np
import pytest

from rig.system import HEARTWIRE
from tests.extending import extended


def test_the_format_in_the_docs_is_listed_analysed_and_exported(tmp_path):
    environment = extended(tmp_path, "adding-a-format.md")

    def run(*arguments):
        done = subprocess.run(
            [*HEARTWIRE, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True, check=False
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    rr_ms = np.tile([780.0, 820.0], 50)
    rows = np.column_stack([np.cumsum(rr_ms) / 1000, rr_ms])
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "a.rrb").write_bytes(b"RRB1" + b"".join(struct.pack("<2d", *row) for row in rows))
    result = json.loads(run("analyze", "study", "--json", "--jobs", "1", "--rr-filter", "none"))
    assert result["kind"] == "RRB intervals"
    assert result["hrv"]["rmssd_ms"] == pytest.approx(40)

    (tmp_path / "b.txt").write_text("780\n820\n" * 50)
    run("export", "b.txt", "b.rrb")
    written = (tmp_path / "b.rrb").read_bytes()
    assert written[:4] == b"RRB1"
    assert np.array(list(struct.iter_unpack("<2d", written[4:]))) == pytest.approx(rows)
    assert ".rrb" in run("export", "--help")
