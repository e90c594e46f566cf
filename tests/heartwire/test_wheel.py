import os
import subprocess
import sys
import urllib.request
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGES = [ROOT / "heartwire", *ROOT.glob("*/heartwire_*/")]


def test_the_wheel_holds_every_file_and_runs_the_demo_from_a_preset(start, tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    installed = tmp_path / "installed"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(installed)
    assert len(PACKAGES) == 5
    assert [path.name for path in installed.iterdir() if not path.name.startswith("heartwire")] == []
    for package in PACKAGES:
        files = [path for path in package.rglob("*") if path.is_file() and "__pycache__" not in path.parts]
        assert [path for path in files if not (installed / path.relative_to(package.parent)).exists()] == []

    (installed / "heartwire_dashboard/assets/base.css").write_text("/* from the wheel */")
    system = start("demo", "--config", "teaching", env=os.environ | {"PYTHONPATH": str(installed)})
    assert system.heard.wait("beat", lambda beat: beat["label"] == "N")["bed"] == "Teaching lab"
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{system.url}/assets/base.css") as style:
        assert style.read() == b"/* from the wheel */"
