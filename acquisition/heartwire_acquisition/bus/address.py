"""Where a bus is, and how its sockets are opened: in the clear on loopback, and with CURVE anywhere else."""

import errno
import ipaddress
import re
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

import zmq

from heartwire_acquisition.bus import keys
from heartwire_records.refusal import Refusal

QUEUE_MESSAGES = 4000  # about half a minute of a live bus, for each subscriber
MAX_MESSAGE_BYTES = 4 * 2**20


class Port(IntEnum):
    """Offsets from the bus's port. The daemon binds all four."""

    SUBSCRIBE = 0
    PUBLISH = 1
    COMMANDS = 2
    PIPELINE = 3


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def reachable(host: str) -> str:
    """Where, on this machine, to find something that listens at `host`."""
    return {"0.0.0.0": "127.0.0.1", "[::]": "[::1]"}.get(host, host)


@dataclass(frozen=True)
class Bus:
    host: str
    port: int
    keys: Path | None = None

    @classmethod
    def at(cls, address: str, keys: Path | str | None = None) -> "Bus":
        found = re.fullmatch(r"(?:tcp://)?(\[[0-9a-fA-F:]+\]|[\w.*-]+):(\d{1,5})", address.strip())
        if not found or not 0 < int(found[2]) <= 65535 - max(Port):
            raise Refusal(f"'{address}' is not a bus address. Write it like tcp://127.0.0.1:5601.")
        host = {"localhost": "127.0.0.1", "*": "0.0.0.0"}.get(found[1], found[1])
        if keys is None and not is_loopback(host):
            raise Refusal(
                f"The bus at {address} would be open to other machines. "
                "Make keys with `heartwire keys FOLDER` and add --keys FOLDER, or use 127.0.0.1."
            )
        return cls(host, int(found[2]), None if keys is None else Path(keys))

    def __str__(self) -> str:
        return f"tcp://{self.host}:{self.port}"

    def bind(self, context: zmq.Context, kind: int, port: Port, queue: int = QUEUE_MESSAGES) -> zmq.Socket:
        socket = self._socket(context, kind, queue)
        # With a domain set, ZeroMQ refuses its first, unversioned protocol, which a web page's POST could pass for.
        socket.zap_domain = b"heartwire"
        socket.maxmsgsize = MAX_MESSAGE_BYTES
        if self.keys:
            socket.curve_secretkey = keys.read(self.keys, keys.SERVER_SECRET)
            socket.curve_server = True
        try:
            socket.bind(f"tcp://{self.host}:{self.port + port}")
        except zmq.ZMQError as error:
            socket.close()
            if error.errno in (errno.EADDRINUSE, zmq.EADDRINUSE):
                raise Refusal(
                    f"Port {self.port + port} is in use, perhaps by another Heartwire. "
                    "Stop that, or choose four free ports with --bus."
                ) from None
            raise Refusal(f"Cannot open the bus at {self}: {error.strerror}. Choose another with --bus.") from None
        return socket

    def connect(self, context: zmq.Context, kind: int, port: Port, queue: int = QUEUE_MESSAGES) -> zmq.Socket:
        socket = self._socket(context, kind, queue)
        socket.reconnect_ivl = 50
        if self.keys:
            socket.curve_serverkey = keys.read(self.keys, keys.SERVER_PUBLIC)
            socket.curve_publickey = keys.read(self.keys, keys.CLIENT_PUBLIC)
            socket.curve_secretkey = keys.read(self.keys, keys.CLIENT_SECRET)
        socket.connect(f"tcp://{reachable(self.host)}:{self.port + port}")
        return socket

    def _socket(self, context: zmq.Context, kind: int, queue: int) -> zmq.Socket:
        socket = context.socket(kind)
        socket.linger = 0
        socket.sndhwm = socket.rcvhwm = queue
        socket.ipv6 = self.host.startswith("[")
        # A machine that loses power sends no goodbye; without probes its peers would never reconnect.
        socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl = 1, 5, 2
        return socket
