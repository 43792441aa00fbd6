"""The event loop's hold on one search process: passes its frames on, and knows whether it has stopped."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import cast

from protocol.connection import Connection
from protocol.framing import ProtocolError, type_of
from protocol.messages import Release, Released, decode, encode, vocabulary
from worker_client.pool.lifetime import SearchProcess
from worker_client.pool.setup import Pace, Setup

# A process that has not dropped its run this long after being told to is killed.
STOP_SECONDS = 3.0

_RELEASED = b"".join(encode(Released()))
_PACE = vocabulary(Pace)


class Tether:
    def __init__(self, process: SearchProcess, on_pace: Callable[[Pace], None]) -> None:
        self.process, self._on_pace = process, on_pace
        self._setup: Setup | None = None
        self.connection = Connection()
        # Where its frames go. With none, they are dropped.
        self.upstream: Connection | None = None
        # Whether it has ever answered, and whether we ended it.
        self.started = self.condemned = False
        # How many `released` answers it owes. `_calm` is set when that is none, or when it has died.
        self._owed = 1
        self._calm = asyncio.Event()
        self._deadline: asyncio.TimerHandle | None = None

    async def start(self, setup: Setup) -> None:
        await asyncio.get_running_loop().create_connection(lambda: self.connection, sock=self.process.socket)
        self.set_up(setup)
        self.relay = asyncio.create_task(self._relay())

    def set_up(self, setup: Setup) -> None:
        """Only while it has no run."""
        if setup is not self._setup:
            self._setup = setup
            self.connection.send(setup)

    async def calm(self) -> bool:
        """Wait until it has no run. False if it has died."""
        await self._calm.wait()
        return not self.relay.done()

    def release(self) -> None:
        if self.relay.done():
            return
        self._owed += 1
        self._calm.clear()
        self.connection.send(Release())
        if self._deadline is None:
            self._deadline = asyncio.get_running_loop().call_later(STOP_SECONDS, self.condemn)

    def condemn(self) -> None:
        self.condemned = True
        self.process.kill()

    async def _relay(self) -> None:
        with contextlib.suppress(ConnectionError, ProtocolError):
            while True:
                frame = await self.connection.receive()
                if type_of(frame) == "pace":
                    if self._calm.is_set():
                        self._on_pace(cast(Pace, decode(frame, _PACE)))
                    continue
                if (upstream := self.upstream) is not None:
                    upstream.forward(frame)
                if frame == _RELEASED:
                    self._answered()
                elif upstream is not None:
                    await upstream.drain()
        self._calm.set()

    def _answered(self) -> None:
        self.started = True
        self._owed -= 1
        if self._owed == 0:
            self._calm.set()
            if self._deadline is not None:
                self._deadline.cancel()
                self._deadline = None
