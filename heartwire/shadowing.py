"""Keeps a user's own pipeline.py, dashboard.py or acquisition.py from being taken for Heartwire's packages."""

import os
import sys
from importlib.machinery import PathFinder

# This runs at every `import heartwire`, where os.path is already loaded and pathlib is not.
# ruff: noqa: PTH118, PTH120, PTH119

_PACKAGES = ("acquisition", "pipeline", "dashboard")
_HOME = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))


def guard_packages() -> None:
    """A command leaves the user's files out of its search path. A user's program is told which file is in the way."""
    if _is_command():
        sys.path[:] = _without_users_files(sys.path)
        return
    for package in _PACKAGES:
        loaded = getattr(sys.modules.get(package), "__file__", None)
        if file := _foreign(package, loaded or _found(package, sys.path)):
            message = f"{file} hides Heartwire's own '{package}' package. Rename it, or work in another folder."
            raise ImportError(message, name=package, path=file)


def _is_command() -> bool:
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # Python is still looking for the module that follows -m
        return sys.orig_argv[-len(sys.argv)].removeprefix("-m") == "heartwire"
    return os.path.basename(program).lower() in ("heartwire", "heartwire.exe")


def _without_users_files(folders: list[str]) -> list[str]:
    """Drops the working folder that -m put first, and any other folder that would win over Heartwire's own."""
    real = [os.path.realpath(folder) for folder in folders]
    home = real.index(_HOME) if _HOME in real else len(real)
    return [
        folder
        for at, folder in enumerate(folders)
        if at >= home
        or not (
            (at == 0 and sys.argv[0] == "-m" and not sys.flags.safe_path)
            or any(_foreign(package, _found(package, [folder])) for package in _PACKAGES)
        )
    ]


def _found(package: str, folders: list[str]) -> str | None:
    """The file that an import would run. Looking for it runs nothing."""
    spec = PathFinder.find_spec(package, folders)
    return spec.origin if spec else None


def _foreign(package: str, file: str | None) -> str | None:
    ours = os.path.realpath(os.path.join(_HOME, package))
    return file if file and os.path.dirname(os.path.realpath(file)) != ours else None
