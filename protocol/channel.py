"""Frames over a blocking socket, for processes that have no event loop."""

import select
import socket
from collections import deque

from protocol.framing import HEARTBEAT, Frame, FrameDecoder
from protocol.messages import encode
from protocol.record import Record

_READ_BYTES = 1 << 18


class Channel:
    """Raises `OSError` when the connection has ended."""

    def __init__(self, connected: socket.socket) -> None:
        self.socket = connected
        self._decoder = FrameDecoder()
        self._frames: deque[Frame] = deque()
        self._poll = select.poll()
        self._poll.register(connected, select.POLLIN)

    def send(self, message: Record) -> None:
        self.socket.sendall(b"".join(encode(message)))

    def receive(self, answer_heartbeats: bool = False) -> Frame:
        """A process with no clock of its own stays connected by answering whatever arrives with a heartbeat."""
        while not self._frames:
            self._read()
            if answer_heartbeats and not self._frames:
                self.socket.sendall(HEARTBEAT)
        return self._frames.popleft()

    def poll(self) -> Frame | None:
        """The next frame, if it has arrived. Not for TLS, whose own buffer the system cannot see."""
        while not self._frames and self._poll.poll(0):
            self._read()
        return self._frames.popleft() if self._frames else None

    def _read(self) -> None:
        data = self.socket.recv(_READ_BYTES)
        if not data:
            raise ConnectionResetError("the connection was closed")
        self._frames += self._decoder.feed(data)
