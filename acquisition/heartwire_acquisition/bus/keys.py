"""The folder of keys that protects a bus and a dashboard off loopback."""

import os
import secrets
import threading
from pathlib import Path

import zmq

from heartwire_records.refusal import Refusal

SERVER_PUBLIC, SERVER_SECRET = "server.public", "server.secret"
CLIENT_PUBLIC, CLIENT_SECRET = "client.public", "client.secret"
TOKEN = "dashboard.token"

_KEY_LENGTH = 40


def make(folder: Path) -> None:
    names = (SERVER_PUBLIC, SERVER_SECRET, CLIENT_PUBLIC, CLIENT_SECRET, TOKEN)
    if any((folder / name).exists() for name in names):
        raise Refusal(f"{folder} already holds keys. Use those, or choose another folder.")
    values = (*zmq.curve_keypair(), *zmq.curve_keypair(), secrets.token_hex(_KEY_LENGTH // 2).encode())
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for name, value in zip(names, values, strict=True):
            with os.fdopen(os.open(folder / name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
                file.write(value + b"\n")
    except OSError as error:
        raise Refusal(f"Cannot write keys in {folder}: {error.strerror}. Choose another folder.") from None


def read(folder: Path, name: str) -> bytes:
    fix = "Copy it from the folder that `heartwire keys` made."
    try:
        value = (folder / name).read_bytes().strip()
    except OSError as error:
        raise Refusal(f"Cannot read the key {folder / name}: {error.strerror}. {fix}") from None
    if len(value) != _KEY_LENGTH or not value.isascii():
        raise Refusal(f"{folder / name} is not a key. {fix}")
    return value


class Doorkeeper:
    """Checks each peer's key, without which CURVE admits anyone who knows the server's.

    pyzmq's own thread for this needs an event loop that Windows does not start by default.
    """

    def __init__(self, context: zmq.Context, folder: Path) -> None:
        from zmq.auth import Authenticator

        self._client = read(folder, CLIENT_PUBLIC)
        self._authenticator = Authenticator(context)
        self._authenticator.start()
        self._authenticator.configure_curve_callback("heartwire", self)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._answer, daemon=True)
        self._thread.start()

    def callback(self, domain: str, key: bytes) -> bool:
        return secrets.compare_digest(key, self._client)

    def stop(self) -> None:
        self._stop.set()
        self._thread.join()
        self._authenticator.stop()

    def _answer(self) -> None:
        import asyncio

        requests = self._authenticator.zap_socket
        with asyncio.Runner() as runner:
            while not self._stop.is_set():
                if requests.poll(100):
                    runner.run(self._authenticator.handle_zap_message(requests.recv_multipart()))
