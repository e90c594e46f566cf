"""An output replaces only what Heartwire wrote, since any other file may be somebody's data."""

import re
from collections.abc import Sequence
from pathlib import Path

from heartwire_records.refusal import Refusal

_LARGEST_BYTES = 2**27
_REPORT = rb"/Creator \(Heartwire\)|<footer>Heartwire [^<]*not a medical device"
_FIGURE = rb"<dc:title>Heartwire</dc:title>|tEXtSoftware\0Heartwire"
_FILTERED = rb"\A(?:(?:# gap \d+\.\d{3} ms|\d+\.\d{3})\r?\n)*+\Z"


def refuse_to_replace(path: Path, flag: str, ours: bool) -> None:
    if not ours and path.is_file() and path.stat().st_size:
        raise Refusal(f"{path} exists and {flag} did not write it, so it may be data. Give {flag} another name.")


def begins_with(path: Path, head: Sequence[str]) -> bool:
    start = ",".join(head).encode()
    return _start(path, len(start)) == start


def check_report(path: Path) -> None:
    refuse_to_replace(path, "--report", bool(re.search(_REPORT, _start(path, _LARGEST_BYTES))))


def check_figure(path: Path) -> None:
    refuse_to_replace(path, "--figures", bool(re.search(_FIGURE, _start(path, 2048))))


def check_filtered(path: Path) -> None:
    """These files hold nothing but numbers, so they are known by their exact form."""
    content = _start(path, _LARGEST_BYTES)
    refuse_to_replace(path, "--filtered", bool(content and re.match(_FILTERED, content)))


def _start(path: Path, size: int) -> bytes:
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(min(size, path.stat().st_size))
    except OSError:
        return b""
