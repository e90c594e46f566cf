import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["records", "acquisition", "pipeline", "dashboard", "heartwire"]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module or ""


def importing(folder, packages):
    paths = list((ROOT / folder).rglob("*.py"))
    assert paths
    return [(path, name) for path in paths for name in imported(path) if name.split(".")[0] in packages]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_go_one_way(layer):
    above = {name if name == "heartwire" else f"heartwire_{name}" for name in LAYERS[LAYERS.index(layer) + 1 :]}
    above |= {"tests", "benchmarks", "training", "rig", "neurokit2", "sleepecg", "torch"}
    assert not importing(layer, above)


@pytest.mark.parametrize(
    ("folder", "barred"),
    [
        ("tests", {"benchmarks"}),
        ("firmware", {"benchmarks"}),
        ("benchmarks", {"tests"}),
        ("training", {"tests", "benchmarks", "rig"}),
        ("rig", {"tests", "benchmarks", "training"}),
    ],
)
def test_tests_and_benchmarks_share_only_the_rig_and_training(folder, barred):
    assert not importing(folder, barred)


def test_only_the_runner_touches_the_bus():
    sockets = ("zmq", "heartwire_acquisition.bus.client", "heartwire_acquisition.bus.hub")
    touching = {path.name for path in (ROOT / "pipeline").rglob("*.py") if set(imported(path)).intersection(sockets)}
    assert touching == {"runner.py"}


@pytest.mark.parametrize(
    ("module", "heavy"),
    [
        ("heartwire.cli", ["numpy", "pydantic", "zmq"]),
        ("heartwire_acquisition.daemon.service, heartwire.supervisor", ["scipy", "dash", "pandas"]),
        ("heartwire_dashboard.server", ["scipy", "pandas", "reportlab", "matplotlib"]),
    ],
)
def test_a_process_starts_without_the_heavy_libraries_that_it_does_not_need(module, heavy):
    code = f"import sys, {module}; print(*[name for name in {heavy} if name in sys.modules])"
    assert subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True, check=True).stdout == "\n"
