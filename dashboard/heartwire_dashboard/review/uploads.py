"""Files dropped on the page. Each drop gets a folder of its own, so a record's files keep their names."""

import itertools
import re
import shutil
import tempfile
from collections.abc import AsyncIterator, Sequence
from pathlib import Path

from anyio import to_thread

from heartwire_dashboard.review.library import UPLOADS
from heartwire_records.refusal import Refusal

MAX_UPLOAD_BYTES = 2 * 10**9
MAX_UPLOAD_FILES = 200
LIMIT_IN_WORDS = f"{MAX_UPLOAD_BYTES // 10**9} GB"
TOO_LARGE = f"That is more than the limit of {LIMIT_IN_WORDS}. Open it where it is, with: heartwire review FILE"

_SPARE_BYTES = 500 * 10**6  # left free for a capture that may be running
_MAX_NAME_BYTES = 200
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


class TooLarge(Refusal):
    pass


async def receive(folder: Path, names: Sequence[str], sizes: Sequence[int], body: AsyncIterator[bytes]) -> list[Path]:
    """Streams `body`, which is the files one after another, to disk. Returns a path for each record among them.

    All that can be refused without the body is refused before it is read, and a drop that fails leaves nothing.
    """
    _check(names, sizes)
    try:
        uploads = _uploads_folder(folder, sum(sizes))
        with tempfile.TemporaryDirectory(prefix=".arriving-", dir=uploads.parent) as arriving:
            await _write([Path(arriving, name) for name in names], sizes, body)
            return await to_thread.run_sync(_keep, Path(arriving), uploads)
    except OSError as error:
        raise Refusal(f"Cannot save the upload: {error.strerror}. Check the name and the recordings folder.") from None


def _check(names: Sequence[str], sizes: Sequence[int]) -> None:
    if len(names) != len(sizes) or not 0 < len(names) <= MAX_UPLOAD_FILES or min(sizes) < 0:
        raise Refusal(f"Upload 1 to {MAX_UPLOAD_FILES} files at a time, each with its name and size.")
    if sum(sizes) > MAX_UPLOAD_BYTES:
        raise TooLarge(TOO_LARGE)
    for name in names:
        unsafe = re.search(r"[/\\:\x00-\x1f]|^\.|[. ]$|^$", name) or _RESERVED.match(name)
        if unsafe or len(name.encode(errors="replace")) > _MAX_NAME_BYTES:
            raise Refusal(f"{name[:60]!r} cannot be a file's name here. Rename the file, and drop it again.")
    if len({name.casefold() for name in names}) < len(names):
        raise Refusal("Two of the files have one name. Drop them one at a time.")


def _uploads_folder(folder: Path, size: int) -> Path:
    uploads = folder.resolve() / UPLOADS
    if uploads.is_symlink():
        raise Refusal(f"'{UPLOADS}' in the recordings folder is a link. Make it a plain folder.")
    uploads.mkdir(parents=True, exist_ok=True)
    if shutil.disk_usage(uploads).free < size + _SPARE_BYTES:
        raise Refusal("The upload would leave too little room on the disk for recording. Free some space first.")
    return folder / UPLOADS


async def _write(paths: Sequence[Path], sizes: Sequence[int], body: AsyncIterator[bytes]) -> None:
    chunk = b""
    for path, missing in zip(paths, sizes, strict=True):
        with path.open("xb") as file:
            while missing:
                chunk = chunk or await anext(body, b"")
                if not chunk:
                    raise Refusal(f"The upload of {path.name} was cut short. Drop it again.")
                written = await to_thread.run_sync(file.write, chunk[:missing])
                chunk, missing = chunk[written:], missing - written
    if chunk or await anext(body, b""):
        raise Refusal("The upload is longer than it said. Drop it again.")


def _keep(arrived: Path, uploads: Path) -> list[Path]:
    from heartwire_records.formats.read import files_in

    files = sorted(arrived.iterdir())
    # The content decides what a file is, so one with an unknown suffix is given its chance.
    records = files_in(arrived) or files[:1]
    for number in itertools.count(1):
        home = uploads / (records[0].stem.rstrip(". ") + (f"-{number}" if number > 1 else ""))
        try:
            home.mkdir()
            break
        except FileExistsError:
            continue
    for file in files:
        file.rename(home / file.name)
    return [home / record.name for record in records]
