"""Runs a command where it can reach nothing but loopback: `python -m rig.confined COMMAND…`. Linux only.

Lab Streaming Layer and BrainFlow discover by multicast, and an LSL outlet listens on every interface.
"""

import os
import socket
import struct
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import psutil

_UNSHARE = ["unshare", "--map-root-user", "--net"]
_INSIDE = "HEARTWIRE_RIG_CONFINED"
_SET_FLAGS, _UP = 0x8914, 1  # SIOCSIFFLAGS and IFF_UP
_LSL_SETTINGS = """
[multicast]
ResolveScope = machine
[lab]
KnownPeers = {127.0.0.1}
SessionID = heartwire-tests
[ports]
IPv6 = disable
MulticastPort = 26571
BasePort = 26572
[log]
level = -2
"""


@cache
def can_confine() -> bool:
    try:
        return not subprocess.run([*_UNSHARE, "--time", "true"], capture_output=True, check=False).returncode
    except OSError:
        return False


def is_confined() -> bool:
    return _INSIDE in os.environ and "LSLAPICFG" in os.environ and _interfaces() == {"lo"}


def _interfaces() -> set[str]:
    return {name for name, interface in psutil.net_if_stats().items() if "up" in interface.flags.split(",")}


def main(command: list[str]) -> int:
    if _INSIDE not in os.environ:
        os.execvpe("unshare", [*_UNSHARE, sys.executable, "-m", "rig.confined", *command], {**os.environ, _INSIDE: "1"})
    if _interfaces() - {"lo"}:
        sys.exit("This is no network namespace of its own.")
    import fcntl

    with socket.socket() as any_socket, tempfile.TemporaryDirectory() as folder:
        fcntl.ioctl(any_socket, _SET_FLAGS, struct.pack("16sH22x", b"lo", _UP))
        settings = Path(folder) / "lsl_api.cfg"
        settings.write_text(_LSL_SETTINGS)
        return subprocess.run(command, env={**os.environ, "LSLAPICFG": str(settings)}, check=False).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
