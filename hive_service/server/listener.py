"""The Hive's door: accepts connections, holds them to the handshake and its limits, and keeps the heartbeat."""

import asyncio
import contextlib
import os
import socket

from hive_service.server.hive import Hive
from hive_service.server.session import serve_worker
from protocol import limits
from protocol.connection import Connection
from protocol.endpoint import Address, Endpoint
from protocol.errors import RunError
from protocol.framing import ProtocolError
from protocol.handshake import SILENT_BEATS, HiveHandshake
from protocol.messages import Goodbye, Hello, decode, vocabulary

LEASE_SECONDS = 30.0


class Listener:
    def __init__(
        self,
        hive: Hive,
        endpoint: Endpoint,
        lease_seconds: float = LEASE_SECONDS,
        max_connections: int = limits.MAX_CONNECTIONS,
    ) -> None:
        """A peer that is silent for `lease_seconds` loses its connection, and a worker its leases with it."""
        self._hive, self._endpoint, self._max_connections = hive, endpoint, max_connections
        self._heartbeat = lease_seconds / SILENT_BEATS
        self.address = endpoint.address
        self._sessions: dict[Connection, asyncio.Task[None]] = {}
        # Those still in the handshake, oldest first.
        self._strangers: dict[Connection, None] = {}

    async def start(self) -> None:
        tls = self._endpoint.tls
        try:
            self._server = await asyncio.get_running_loop().create_server(
                lambda: Connection(limits.MAX_HANDSHAKE_BYTES, self._opened),
                *self.address,
                backlog=limits.MAX_HANDSHAKES,
                ssl=tls,
                ssl_handshake_timeout=limits.HANDSHAKE_SECONDS if tls else None,
            )
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and not isinstance(error, socket.gaierror) else error
            raise RunError(f"cannot listen on {self.address}: {cause}") from None
        self.address = Address(*self._server.sockets[0].getsockname()[:2])
        self._clocks = [asyncio.create_task(self._beat()), asyncio.create_task(self._hive.keep_time())]

    def stop_accepting(self) -> None:
        self._server.close()

    async def close(self, goodbye: Goodbye) -> None:
        self._server.close()
        await self._hive.drain(patience=0)
        for connection in self._sessions:
            connection.close(goodbye)
        await asyncio.gather(*(connection.closed.wait() for connection in self._sessions))
        tasks = [*self._clocks, *self._sessions.values()]
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)

    def _opened(self, connection: Connection) -> None:
        # Dropping the oldest stranger, not the newest, means that silent peers cannot keep the others out.
        full = len(self._sessions) >= self._max_connections
        if self._strangers and (full or len(self._strangers) >= limits.MAX_HANDSHAKES):
            oldest = next(iter(self._strangers))
            del self._strangers[oldest]
            oldest.abort("too many connections are in the handshake")
        elif full:
            connection.close(Goodbye(reason=f"the Hive has its {self._max_connections:,} connections", retry=True))
            return
        self._strangers[connection] = None
        self._sessions[connection] = asyncio.create_task(self._serve(connection))

    async def _serve(self, connection: Connection) -> None:
        try:
            with contextlib.suppress(ConnectionError):
                await self._converse(connection)
        except ProtocolError as error:
            self._refuse(connection, Goodbye(reason=str(error)))
        except Exception as error:
            self._hive.log.warning("internal error", peer=connection.peer, exc_info=error)
            connection.close(Goodbye(reason=f"internal error in the Hive, please report it: {error!r}"))
        finally:
            self._strangers.pop(connection, None)
            del self._sessions[connection]
            connection.close()

    async def _converse(self, connection: Connection) -> None:
        handshake = HiveHandshake(self._endpoint.token, self._heartbeat)
        connection.send(handshake.challenge)
        try:
            async with asyncio.timeout(limits.HANDSHAKE_SECONDS):
                hello = decode(await connection.receive(), vocabulary(Hello))
        except TimeoutError:
            self._refuse(connection, Goodbye(reason="the handshake took too long", retry=True))
            return
        assert isinstance(hello, Hello)
        answer = handshake.answer(hello)
        if isinstance(answer, Goodbye):
            self._refuse(connection, answer)
            return
        self._strangers.pop(connection, None)
        connection.decoder.limit = limits.MAX_FRAME_BYTES
        connection.send(answer)
        if hello.worker is not None:
            await serve_worker(self._hive, connection, hello.worker)
        else:
            from hive_service.server.user import serve_user  # `hive check` has no users, and starts sooner so

            await serve_user(self._hive, connection, hello.release)

    def _refuse(self, connection: Connection, goodbye: Goodbye) -> None:
        self._hive.log.warning("connection refused", peer=connection.peer, reason=goodbye.reason)
        connection.close(goodbye)

    async def _beat(self) -> None:
        while True:
            await asyncio.sleep(self._heartbeat)
            for connection in list(self._sessions):
                if connection not in self._strangers:
                    connection.beat()
