"""Windows' own Python under Wine, with Heartwire installed from a wheel.

`python -m rig.wine ARGUMENTS` runs that Python here, with the development tools: `python -m rig.wine -m pytest`.
"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

ROOT = Path(__file__).parents[1]
HOME = Path(os.environ.get("HEARTWIRE_WINE") or ROOT / "build" / "wine").resolve()
PYTHON, PREFIX = HOME / "python", HOME / "prefix"
# Under any other name, Hypothesis would take the libraries for ours and spend minutes reading them.
LIBRARIES, TOOLS = HOME / "site-packages" / "libraries", HOME / "site-packages" / "tools"
VERSION = "3.12"
_PROGRAMS = {
    "wine": "Debian's packages wine and wine64",
    "x86_64-w64-mingw32-ld": "Debian's package binutils-mingw-w64-x86-64",
    "micromamba": "micromamba (https://mamba.readthedocs.io), to fetch Windows' Python from conda-forge",
}

# The manager of drives makes every look at a file seven times slower, and the debugger turns a crash into a hang.
_LEFT_OUT = "mscoree,mshtml,winemenubuilder.exe,mountmgr.sys,winebus.sys,wineusb.sys,winedbg.exe"
# Wine 8 has no CM_MapCrToWin32Err, which pyserial binds on import.
_MISSING_FUNCTION = "CM_MapCrToWin32Err = cfgmgr32.CM_MapCrToWin32Err"


def windows_path(path: Path) -> str:
    return "Z:" + str(path).replace("/", "\\")


def environment(tools: bool = False) -> dict[str, str]:
    """Without `tools`, Python finds only what a user's `pip install` would give it."""
    sites = [HOME / "wheel", LIBRARIES, *([TOOLS] if tools else [])]
    # CI forbids skipping, which tests that need Linux must do here. Without bytecode, every start would compile anew.
    unwanted = re.compile(r"CI|(WAYLAND_)?DISPLAY|PYTHON.*")
    inherited = {name: value for name, value in os.environ.items() if not unwanted.fullmatch(name)}
    return inherited | {
        "LC_ALL": "C.UTF-8",
        "PYTHONPATH": ";".join(map(windows_path, sites)),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": f"ucrtbase=n,b;{_LEFT_OUT}=",
        "WINEPATH": f"{windows_path(PYTHON)};{windows_path(PYTHON / 'Library' / 'bin')}",
        "WINEPREFIX": str(PREFIX),
    }


def python(*arguments: str) -> list[str]:
    """Its output goes through pipes, since it cannot write to a file or a terminal of ours."""
    piped = 'exec "$@" > >(cat) 2> >(cat >&2)'
    return ["bash", "-c", piped, "-", "wine", str(PYTHON / "python.exe"), *arguments]


@contextmanager
def running() -> Iterator[None]:
    """Installs what is missing or out of date, and keeps Wine's services up meanwhile."""
    if missing := [what for tool, what in _PROGRAMS.items() if not shutil.which(tool)]:
        raise SystemExit(f"The Windows tests need {'; and '.join(missing)}.")
    locked = (ROOT / "requirements.lock").read_text() + (ROOT / "pyproject.toml").read_text()
    _cached(PYTHON, VERSION, _install_python)
    _cached(LIBRARIES, VERSION + locked, _install_libraries)
    _cached(TOOLS, VERSION + locked, partial(_install_libraries, extra="dev"))
    _install_wheel(HOME / "wheel")
    _cached(PREFIX, VERSION, _make_prefix)
    # Started by a test, the services would inherit its pipes and hold them open.
    _wine("wineserver", "--persistent", check=False)
    try:
        _wine("wine", "wineboot")
        yield
    finally:
        _wine("wineserver", "--kill", check=False)  # that of this prefix only
        _wine("wineserver", "--wait")


def _cached(folder: Path, recipe: str, make: Callable[[Path], None]) -> None:
    stamp, digest = folder.with_suffix(".made"), hashlib.sha256(recipe.encode()).hexdigest()
    if not (folder.is_dir() and stamp.exists() and stamp.read_text() == digest):
        print(f"Making {folder}", file=sys.stderr)
        stamp.unlink(missing_ok=True)
        shutil.rmtree(folder, ignore_errors=True)
        folder.parent.mkdir(parents=True, exist_ok=True)
        make(folder)
        stamp.write_text(digest)


def _install_python(folder: Path) -> None:
    flags = ["--yes", "--quiet", "--platform", "win-64", "--override-channels", "--channel", "conda-forge"]
    subprocess.run(["micromamba", "create", *flags, "--prefix", str(folder), f"python={VERSION}"], check=True)
    shutil.rmtree(folder / "lib", ignore_errors=True)  # Wine would take it for Lib
    (folder / "DLLs" / "_wmi.pyd").unlink(missing_ok=True)  # it calls a function that Wine 8 lacks
    # It lacks CopyFile2 as well, which shutil can do without.
    (folder / "Lib" / "site-packages" / "wine.pth").write_text("import _winapi; del _winapi.CopyFile2\n")


def _install_libraries(folder: Path, extra: str | None = None) -> None:
    target = ["--python-platform", "windows", "--python-version", VERSION, "--target", str(folder)]
    wanted = ["-r", "pyproject.toml", "-c", "requirements.lock", *(["--extra", extra] if extra else [])]
    uv = [sys.executable, "-m", "uv", "pip", "install", "--quiet", "--python", sys.executable]
    subprocess.run([*uv, *target, *wanted], cwd=ROOT, env=os.environ | {"UV_NATIVE_TLS": "1"}, check=True)
    ports = folder / "serial" / "tools" / "list_ports_windows.py"
    text = ports.read_text(encoding="utf-8")
    ports.unlink()  # it may be a hard link into uv's cache
    ports.write_text(text.replace(_MISSING_FUNCTION, "CM_MapCrToWin32Err = lambda code, default: default"), "utf-8")


def _install_wheel(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    with tempfile.TemporaryDirectory() as built:
        build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", built]
        subprocess.run(build, cwd=ROOT, check=True)
        with zipfile.ZipFile(next(Path(built).glob("*.whl"))) as wheel:
            wheel.extractall(folder)


def _make_prefix(folder: Path) -> None:
    _wine("wine", "wineboot", "--init")
    _wine("wine", "winecfg", "-v", "win10")
    # As some programs' installers leave a real registry.
    _wine("wine", "reg", "add", r"HKCR\.js", "/v", "Content Type", "/d", "text/plain", "/f")
    _wine("wineserver", "--wait")
    # Libraries written in Rust take random numbers from ProcessPrng, which Wine 8 has only under its older name.
    library = folder / "drive_c" / "windows" / "system32" / "bcryptprimitives.dll"
    if not library.exists():
        exports = folder / "bcryptprimitives.def"
        exports.write_text("LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n")
        empty = folder / "empty.o"
        subprocess.run(["x86_64-w64-mingw32-as", "-o", empty, os.devnull], check=True)
        subprocess.run(["x86_64-w64-mingw32-ld", "--shared", "-e", "0", "-o", library, empty, exports], check=True)


def _wine(*command: str, check: bool = True) -> None:
    nothing = subprocess.DEVNULL
    subprocess.run(command, env=environment(), stdin=nothing, stdout=nothing, stderr=nothing, timeout=600, check=check)


def main() -> int:
    with running():
        command = python(*sys.argv[1:])
        return subprocess.run(command, env=environment(tools=True), stdin=subprocess.DEVNULL, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
