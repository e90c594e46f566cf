import socket

import pytest

from rig.system import free_ports, heartwire


@pytest.mark.parametrize(
    ("arguments", "cause", "fix"),
    [
        ("run --port /dev/no-such-board --record new.hw", "/dev/no-such-board", "heartwire ports"),
        ("run --simulate --record taken.hw", "already exists", "--resume"),
        ("run --simulate --record taken.hw/under/a.hw", "Cannot record in", "folder"),
        ("run --simulate --record a.edf", "a.edf", ".hw"),
        ("run --simulate --resume", "--resume needs", "--record"),
        ("run --simulate --port /dev/null", "one source", "--port"),
        ("acquire --simulate --record x.bdf", "x.bdf", "ends in .hw"),
        ("run --replay missing.ecg", "missing.ecg", ""),
        ("run --simulate --mains 55", "filters.mains", "'50'"),
        ("run --simulate --speed 0", "speed", "greater"),
        ("run --simulate --config typo.toml", "alarms.bradycardia_bmp", "spelling"),
        ("demo --config missing.toml", "missing.toml", "TOML"),
        ("demo --http nowhere", "nowhere", "127.0.0.1:8050"),
        ("demo --http 127.0.0.1:{busy} ", "in use", "--http"),
        ("demo --bus tcp://127.0.0.1:{busy}", "in use", "--bus"),
        ("demo --http 0.0.0.0:{free}", "open to other machines", "heartwire keys"),
        ("demo --bus tcp://0.0.0.0:{free}", "open to other machines", "heartwire keys"),
        ("acquire --simulate --bus tcp://*:{free}", "open to other machines", "heartwire keys"),
        ("demo --keys nowhere", "nowhere", "heartwire keys"),
        ("mark --bus tcp://127.0.0.1:{free}", "No capture answers", "heartwire run"),
    ],
)
def test_a_refusal_is_one_line_with_the_cause_and_the_fix_and_leaves_nothing_behind(tmp_path, arguments, cause, fix):
    (tmp_path / "taken.hw").write_text("precious")
    (tmp_path / "typo.toml").write_text("[alarms]\nbradycardia_bmp = 40\n")
    port = free_ports(9)
    command, *flags = arguments.format(free=port, busy=port + 5).split()
    pages = ["--http", f"127.0.0.1:{port + 4}", "--no-browser"] if command in ("run", "demo") else []
    with socket.create_server(("127.0.0.1", port + 5)):
        done = heartwire(command, "--bus", f"tcp://127.0.0.1:{port}", *pages, *flags, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    (line,) = done.stderr.splitlines()
    assert cause in line
    assert fix in line
    assert sorted(path.name for path in tmp_path.iterdir()) == ["taken.hw", "typo.toml"]
    assert (tmp_path / "taken.hw").read_text() == "precious"
