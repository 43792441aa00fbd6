"""Frames over an asyncio transport, with flow control and heartbeats."""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import cast

from protocol.endpoint import Address
from protocol.framing import HEARTBEAT, Frame, FrameDecoder, ProtocolError
from protocol.handshake import SILENT_BEATS
from protocol.limits import MAX_FRAME_BYTES
from protocol.messages import encode
from protocol.record import Record

# Reading pauses while frames of more than this wait to be received.
_BACKLOG_BYTES = 1 << 19
# How long a peer gets to read our last words.
_LINGER_SECONDS = 2.0


class Connection(asyncio.Protocol):
    """One task receives; any may send. Sending on a connection that has ended does nothing."""

    _transport: asyncio.Transport

    def __init__(self, limit: int = MAX_FRAME_BYTES, opened: Callable[["Connection"], None] | None = None) -> None:
        self.decoder = FrameDecoder(limit)
        self.peer = ""
        self.closed = asyncio.Event()
        self._opened = opened
        self._frames: deque[Frame] = deque()
        self._backlog = 0
        self._deferred: list[bytes] = []
        self._reading = True
        self._closing = False
        self._arrival: asyncio.Future[None] | None = None
        self._writable = asyncio.Event()
        self._writable.set()
        self._end: Exception | None = None
        self._silent_beats = 0

    async def receive(self) -> Frame:
        """Raises `ConnectionError` or `ProtocolError` after the last good frame."""
        while not self._frames:
            if self._end is not None:
                raise self._end
            self._arrival = asyncio.get_running_loop().create_future()
            await self._arrival
        frame = self._frames.popleft()
        self._backlog -= len(frame)
        if not self._reading and not self._frames and not self._transport.is_closing():
            self._reading = True
            self._transport.resume_reading()
        return frame

    def send(self, message: Record) -> None:
        if self._is_open():
            pieces, self._deferred = self._deferred + encode(message), []
            self._transport.writelines(pieces)

    def defer(self, message: Record) -> None:
        """Send it with the next message or heartbeat, which saves a system call."""
        self._deferred += encode(message)

    def forward(self, frame: Frame | bytes) -> None:
        if self._is_open():
            self._transport.write(frame)

    async def drain(self) -> None:
        """Wait while the peer is behind with reading."""
        await self._writable.wait()

    def beat(self, send: bool = True) -> None:
        """Call once per heartbeat interval. Beats are counted, not timed, so a pause of our own costs no peer."""
        if self._reading or not self._writable.is_set():
            self._silent_beats += 1
        if self._silent_beats > SILENT_BEATS:
            self.abort("its heartbeats stopped")
        elif send:
            self.forward(b"".join(self._deferred) or HEARTBEAT)
            self._deferred = []

    def close(self, last: Record | None = None) -> None:
        """Send what is left, and end the connection when the peer does, or soon in any case."""
        self._frames.clear()
        self._finish(ConnectionAbortedError("the connection was closed"))
        if not self._is_open():
            return
        if last is not None:
            self.send(last)
        self._closing = True
        asyncio.get_running_loop().call_later(_LINGER_SECONDS, self.abort)
        if last is None:
            self._transport.close()
        elif not self._reading:
            # Closing with unread input resets the connection, and the peer might never see the last message.
            self._reading = True
            self._transport.resume_reading()

    def abort(self, reason: str = "the connection was closed") -> None:
        self._finish(ConnectionAbortedError(reason))
        if not self.closed.is_set():
            self._transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        peer = transport.get_extra_info("peername")
        self.peer = str(Address(*peer[:2])) if isinstance(peer, tuple) else ""
        if self._opened is not None:
            self._opened(self)

    def data_received(self, data: bytes) -> None:
        if self._end is not None:
            return
        self._silent_beats = 0
        try:
            frames = self.decoder.feed(data)
        except ProtocolError as error:
            self._finish(error)
            return
        if frames:
            self._frames += frames
            self._backlog += sum(map(len, frames))
            if self._backlog > _BACKLOG_BYTES and len(self._frames) > 1 and self._reading:
                self._reading = False
                self._transport.pause_reading()
            self._wake()

    def connection_lost(self, exc: Exception | None) -> None:
        self._finish(ConnectionResetError(getattr(exc, "strerror", None) or "the connection was closed"))
        self.closed.set()

    def pause_writing(self) -> None:
        if self._end is None:
            self._writable.clear()

    def resume_writing(self) -> None:
        self._silent_beats = 0
        self._writable.set()

    def _is_open(self) -> bool:
        return not (self._closing or self._transport.is_closing())

    def _finish(self, end: Exception) -> None:
        self._end = self._end or end
        self._writable.set()
        self._wake()

    def _wake(self) -> None:
        if self._arrival is not None and not self._arrival.done():
            self._arrival.set_result(None)
