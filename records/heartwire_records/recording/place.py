"""What kind of folder a recording is in, and where its file has gone."""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path

import psutil

Identity = tuple[int, int]

_NETWORK = re.compile(
    r"nfs\d?|cifs|smb\w*|afpfs|afs|webdav|davfs\d?|ceph|lustre|gpfs|beegfs|vboxsf|macfuse"
    r"|fuse\.(sshfs|rclone|gvfsd-fuse|glusterfs|s3fs|gcsfuse|vmhgfs-fuse|ceph-fuse)"
)
_SYNCED = re.compile(
    r"(Dropbox|OneDrive|Nextcloud|ownCloud)\b.*|Google Drive|My Drive|Shared drives|iCloud ?Drive|Mobile Documents"
    r"|CloudStorage|Box|Box Sync|Seafile|SynologyDrive"
)
_SYNC_MARKERS = (".stfolder", ".dropbox.cache")
_TRASH = re.compile(r"\.?Trash(es|-\d+)?|\$Recycle\.Bin", re.IGNORECASE)


def on_network(path: Path) -> bool:
    path = path.resolve()
    if path.drive.startswith("\\\\"):  # Windows resolves a mapped letter to its server
        return True
    with suppress(OSError):
        mounts = [mount for mount in psutil.disk_partitions(all=True) if path.is_relative_to(mount.mountpoint)]
        if mount := max(reversed(mounts), key=lambda mount: len(mount.mountpoint), default=None):
            return bool(_NETWORK.fullmatch(mount.fstype)) or "remote" in mount.opts.split(",")
    return False


def is_shared(path: Path) -> bool:
    """Whether other computers reach the folder, over a network or through a sync client."""
    return on_network(path) or any(
        _SYNCED.fullmatch(folder.name) or any(identity(folder / marker) for marker in _SYNC_MARKERS)
        for folder in path.resolve().parents
    )


def beside(path: Path, ending: str) -> Path:
    """One of SQLite's own files, such as `-wal`."""
    return path.with_name(path.name + ending)


def remove_logs(path: Path) -> None:
    for ending in ("-wal", "-shm", "-journal"):
        beside(path, ending).unlink(missing_ok=True)


def identity(path: Path) -> Identity | None:
    """What stays the same when a file is renamed, and changes when it is replaced."""
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_dev, found.st_ino


def renamed_to(file: Identity | None) -> Path | None:
    """The present name of a recording that this process has open. One in the trash counts as deleted."""
    if sys.platform != "win32":  # where an open file cannot be renamed
        with suppress(OSError, psutil.Error):
            for path in (Path(each.path) for each in psutil.Process().open_files()):
                if path.suffix.lower() == ".hw" and identity(path) == file:
                    return None if any(map(_TRASH.fullmatch, path.parts)) else path
    return None


def free_name(path: Path) -> Path:
    """`path`, or the same with a number if it is taken."""
    free, copy = path, 1
    while os.path.lexists(free):
        copy += 1
        free = path.with_stem(f"{path.stem}_{copy}")
    return free
