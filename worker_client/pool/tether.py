"""The event loop's hold on one search process: passes its frames on, and knows whether it has stopped."""

import asyncio
import contextlib

from protocol.connection import Connection
from protocol.framing import ProtocolError
from protocol.messages import Release, Released, encode
from worker_client.pool.lifetime import SearchProcess
from worker_client.pool.setup import Setup

# A process that has not dropped its run this long after being told to is killed.
STOP_SECONDS = 3.0

_RELEASED = b"".join(encode(Released()))


class Tether:
    def __init__(self, process: SearchProcess) -> None:
        self.process = process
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
        self.connection.send(setup)
        self.relay = asyncio.create_task(self._relay())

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
