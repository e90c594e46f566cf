import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.analysis_inputs import breathing, write_list

PACKAGES = "pipeline", "dashboard", "acquisition"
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


@pytest.mark.parametrize("file", [*(f"{name}.py" for name in PACKAGES), "pipeline/__init__.py"])
def test_the_import_names_a_file_that_hides_a_package_without_running_it(tmp_path, file):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text(TELLTALE)
    done = run(tmp_path, sys.executable, "-c", "import heartwire")
    assert f"ImportError: {tmp_path / file} hides" in done.stderr
    assert not (tmp_path / "ran").exists()


def test_a_script_that_is_itself_named_pipeline_is_told_so(tmp_path):
    (tmp_path / "pipeline.py").write_text("print('once')\nimport heartwire\n")
    done = run(tmp_path, sys.executable, "pipeline.py")
    assert done.stdout == "once\n"
    assert "pipeline.py hides" in done.stderr


def test_a_plain_folder_of_data_with_such_a_name_hides_nothing(tmp_path):
    (tmp_path / "acquisition").mkdir()
    done = run(tmp_path, sys.executable, "-c", "import heartwire; print(heartwire.Refusal.__name__)")
    assert done.stdout == "Refusal\n", done.stderr
