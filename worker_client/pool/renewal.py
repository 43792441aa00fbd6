"""A search process starts afresh in place, once a model's tables have filled its memory or been left half changed.

It keeps its process ID and its socket, so neither the client nor the Hive notices.
"""

import os
import socket
import sys
from typing import NoReturn, cast

from protocol.framing import FrameDecoder
from protocol.messages import decode, encode, vocabulary
from worker_client.pool.setup import Setup

# Names the open file that carries the setup across, since the client sends that only once.
_SETUP_DESCRIPTOR = "HIVE_RENEWED_SETUP"


def renew(channel: socket.socket, setup: Setup) -> NoReturn:
    import tempfile

    with tempfile.TemporaryFile() as file:
        file.write(b"".join(encode(setup)))
        file.seek(0)
        os.set_inheritable(file.fileno(), True)
        channel.set_inheritable(True)
        words = [sys.executable, "-P", "-m", "worker_client.pool", str(channel.fileno()), str(os.getppid())]
        os.execve(sys.executable, words, {**os.environ, _SETUP_DESCRIPTOR: str(file.fileno())})


def setup_before_renewal() -> Setup | None:
    if (descriptor := os.environ.pop(_SETUP_DESCRIPTOR, None)) is None:
        return None
    with open(int(descriptor), "rb") as file:
        (frame,) = FrameDecoder().feed(file.read())
    return cast(Setup, decode(frame, vocabulary(Setup)))
