import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.analysis_inputs import breathing, write_list

PACKAGES = "records", "acquisition", "pipeline", "dashboard"
TELLTALE = "open('ran', 'w')\n"


def run(folder, *command, **environment):
    return subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True, check=False
    )


@pytest.mark.parametrize("way", ["module", "script"])
def test_commands_and_their_workers_never_import_a_users_files(tmp_path, way):
    for name in (*PACKAGES, "numpy") if way == "module" else PACKAGES:
        (tmp_path / f"{name}.py").write_text(TELLTALE)
    files = [write_list(tmp_path / name, breathing(50)) for name in ("a.txt", "b.txt")]
    arguments = "analyze", *files, "--json", "--jobs", "2"
    if way == "module":
        done = run(tmp_path, sys.executable, "-m", "heartwire", *arguments)
    else:
        done = run(tmp_path, shutil.which("heartwire", path=Path(sys.executable).parent), *arguments, PYTHONPATH=".")
    assert done.returncode == 0, done.stderr
    assert [json.loads(line)["hrv"]["mean_nn_ms"] for line in done.stdout.splitlines()] == [800, 800]
    assert not (tmp_path / "ran").exists()


def test_a_script_named_like_one_of_the_folders_can_use_heartwire_beside_others_so_named(tmp_path):
    for name in PACKAGES:
        (tmp_path / f"{name}.py").write_text(TELLTALE)
    script = "import heartwire\nprint(heartwire.analyze([800.0] * 50).hrv.mean_nn_ms, heartwire.mark.__name__)\n"
    (tmp_path / "pipeline.py").write_text(script)
    done = run(tmp_path, sys.executable, "pipeline.py")
    assert done.stdout == "800.0 mark\n", done.stderr
    assert not (tmp_path / "ran").exists()
