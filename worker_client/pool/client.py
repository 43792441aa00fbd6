"""The worker client: keeps a pool of search processes alive, and each of them connected to the Hive.

A search process speaks the wire protocol itself, through a socket pair. The client passes its frames on as they
are, and adds what a busy process cannot do: the handshake, heartbeats, reconnecting, and reporting its death.
"""

import asyncio
import random
import signal
import time
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from protocol.connection import Connection
from protocol.endpoint import Endpoint, Unreachable
from protocol.errors import RunError
from protocol.framing import type_of
from protocol.handshake import PeerHandshake, error_of
from protocol.limits import HANDSHAKE_SECONDS
from protocol.log import Log
from protocol.messages import Crashed, Goodbye, Leaving, Terms, decode, vocabulary
from worker_client.pool.division import Division
from worker_client.pool.lifetime import SearchProcess
from worker_client.pool.setup import Pace, Setup, Shape
from worker_client.pool.tether import Tether

FIRST_PATIENCE_SECONDS = 30.0
DRAIN_SECONDS = 10.0
_BACKOFF_SECONDS = (0.05, 10.0)
_MAX_FAILED_STARTS = 5
# A Hive that ends with its run has said goodbye by then, and could not be called again.
_FREE_SECONDS = 5.0


class Client:
    def __init__(self, endpoint: Endpoint, terms: Terms, setup: Setup, log: Log, patience: float | None = None):
        """With no `patience`, it waits half a minute for a Hive at first, and for ever for one that it has seen."""
        self._endpoint, self._terms, self._setup, self._log, self._patience = endpoint, terms, setup, log, patience
        self._seen_hive = False
        self._slots: list[asyncio.Task[None]] = []
        self._processes: set[SearchProcess] = set()
        self._connected: dict[asyncio.Task[None] | None, Connection] = {}
        self._draining = self._ends_at_crash = False
        self._division: Division | None = None
        # The slots that have connected since the shape last changed.
        self._attending: set[int] = set()

    async def run(self, size: int, forked: Sequence[SearchProcess] = (), divided: Shape | None = None) -> None:
        """Returns when the Hive has no more work for it, or when told to. Raises what keeps it from working.

        With `forked` processes it is part of the user's own command, which a crash of native code ends at once.
        It takes the shape `divided` for as long as a run leaves its threads idle.
        """
        self._shape = Shape(size, self._setup)
        self._shapes = self._shape, divided or self._shape
        self._division = divided and Division(self._setup.threads, divided.processes, divided.setup.memory)
        # Done when the shape changes, and then replaced.
        self._reshaped: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._ends_at_crash = bool(forked)
        self._processes.update(forked)
        first = [*forked, *[None] * (max(shape.processes for shape in self._shapes) - len(forked))]
        self._slots = [asyncio.create_task(self._keep(slot, process)) for slot, process in enumerate(first)]
        try:
            await asyncio.wait(self._slots, return_when=asyncio.FIRST_COMPLETED)
            if self._draining:
                await asyncio.wait(self._slots)
        finally:
            for process in self._processes:
                process.kill()
            for slot in self._slots:
                slot.cancel()
            ends = await asyncio.gather(*self._slots, return_exceptions=True)
            for process in self._processes:
                process.reap()
        for end in ends:
            if isinstance(end, Exception):
                raise end

    def drain(self) -> None:
        """Finish the jobs at hand if that is soon, and leave."""
        self._draining = True
        for slot in self._slots:
            if slot in self._connected:
                self._connected[slot].send(Leaving())
            else:
                slot.cancel()
        asyncio.get_running_loop().call_later(DRAIN_SECONDS, self.stop)

    def stop(self) -> None:
        for slot in self._slots:
            slot.cancel()

    async def _keep(self, slot: int, process: SearchProcess | None) -> None:
        name = f"{self._terms.name[:240]}/{slot}"
        failed_starts = 0
        while not self._draining:
            while slot >= self._shape.processes:
                await asyncio.wait([self._reshaped])
            process = process or SearchProcess.spawn()
            self._processes.add(process)
            tether = Tether(process, partial(self._hear, slot))
            await tether.start(self._shape.setup)
            is_spare = False
            try:
                while not (self._draining or is_spare) and await tether.calm():
                    if slot < self._shape.processes and await self._attend(slot, tether, name):
                        return
                    is_spare = slot >= self._shape.processes
                    if not (tether.relay.done() or is_spare):
                        # A Hive that takes connections only to drop them must not be called in a tight loop.
                        await asyncio.sleep(_BACKOFF_SECONDS[0])
            finally:
                tether.relay.cancel()
                tether.connection.abort()
            end, process = await self._bury(process), None
            if is_spare:
                continue
            self._log.warning("search process ended", worker=name, cause=end)
            failed_starts = 0 if tether.started else failed_starts + 1
            if failed_starts == _MAX_FAILED_STARTS:
                raise RunError(f"search processes die as they start, the last one with {end}")

    def _hear(self, slot: int, pace: Pace) -> None:
        if self._division is not None and slot in self._attending:
            self._division.hear(slot, pace)
            self._reshape()

    def _leave_the_run(self, slot: int) -> None:
        if self._division is not None:
            self._division.leave(slot)
            asyncio.get_running_loop().call_later(_FREE_SECONDS, self._unite_if_free)

    def _unite_if_free(self) -> None:
        if self._division is not None:
            self._division.unite_if_free()
            self._reshape()

    def _reshape(self) -> None:
        """Every connection then ends, so that the Hive takes back its jobs, and learns the new number of threads."""
        assert self._division is not None
        if self._draining or (shape := self._shapes[self._division.is_divided]) is self._shape:
            return
        event = "threads stay idle, so processes take over" if self._division.is_divided else "threads take over again"
        self._log.info(event, processes=shape.processes, threads=shape.setup.threads, memory=shape.setup.memory)
        self._shape, self._attending = shape, set()
        self._reshaped.set_result(None)
        self._reshaped = asyncio.get_running_loop().create_future()

    async def _bury(self, process: SearchProcess) -> str:
        process.kill()
        code = await asyncio.to_thread(process.reap)
        self._processes.discard(process)
        # Only `engine/crash.c` ends a search process with this code.
        if code == RunError.exit_code:
            if self._ends_at_crash:
                raise RunError("the native code of a search process crashed")
            return "a crash of native code"
        return f"exit code {code}" if code >= 0 else signal.strsignal(-code) or f"signal {-code}"

    async def _attend(self, slot: int, tether: Tether, name: str) -> bool:
        """One connection, from the handshake to its end. True if the Hive has no more use for this worker."""
        setup, reshaped = self._shape.setup, self._reshaped
        tether.set_up(setup)
        terms = self._terms.model_copy(update={"name": name, "threads": setup.threads})
        hive, heartbeat = await self._connect(terms)
        self._log.info("connected", worker=terms.name, hive=str(self._endpoint.address))
        if tether.relay.done() or reshaped.done():
            hive.close()
            return False
        self._attending.add(slot)
        self._connected[asyncio.current_task()] = tether.upstream = hive
        listening = asyncio.create_task(self._listen(slot, hive, tether))
        try:
            ends: list[asyncio.Future[Any]] = [listening, tether.relay, reshaped]
            while not (await asyncio.wait(ends, timeout=heartbeat, return_when=asyncio.FIRST_COMPLETED))[0]:
                # With no heartbeats, the Hive takes back the leases of a process that was stopped.
                hive.beat(send=not tether.process.is_frozen())
            if not (listening.done() or tether.relay.done()):
                tether.release()
                return False
            if not listening.done():
                hive.close(None if tether.condemned or self._draining else Crashed())
                return False
            goodbye = listening.result()
            if goodbye.exit_code != 0:
                raise error_of(goodbye)
            self._log.info("done", worker=terms.name, reason=goodbye.reason)
            return True
        except (ConnectionError, Unreachable) as error:
            self._log.warning("connection lost", worker=terms.name, cause=str(error))
            tether.release()
            return False
        finally:
            del self._connected[asyncio.current_task()]
            tether.upstream = None
            self._leave_the_run(slot)
            listening.cancel()
            hive.close()

    async def _listen(self, slot: int, hive: Connection, tether: Tether) -> Goodbye:
        while True:
            frame = await hive.receive()
            match type_of(frame):
                case "goodbye":
                    goodbye = decode(frame, vocabulary(Goodbye))
                    assert isinstance(goodbye, Goodbye)
                    return goodbye
                case "release":
                    tether.release()
                    self._leave_the_run(slot)
                case "assign":
                    self._unite_if_free()
                    if slot in self._attending:
                        tether.connection.forward(frame)
                case _ if slot in self._attending:
                    tether.connection.forward(frame)

    async def _connect(self, terms: Terms) -> tuple[Connection, float]:
        began = time.monotonic()
        for attempt, pause in enumerate(_backoff()):
            try:
                async with asyncio.timeout(HANDSHAKE_SECONDS):
                    return await self._shake_hands(terms)
            except (OSError, Unreachable) as error:
                trouble = self._endpoint.trouble(error)
            if not isinstance(trouble, Unreachable):
                raise trouble
            patience = self._patience or (None if self._seen_hive else FIRST_PATIENCE_SECONDS)
            left = pause if patience is None else began + patience - time.monotonic()
            if left <= 0:
                raise trouble
            if attempt == 0:
                self._log.warning("waiting for the Hive", worker=terms.name, cause=str(trouble))
            await asyncio.sleep(min(pause, left))
        raise AssertionError("the back-off has no end")

    async def _shake_hands(self, terms: Terms) -> tuple[Connection, float]:
        address, token, tls = self._endpoint.address, self._endpoint.token, self._endpoint.tls
        _, hive = await asyncio.get_running_loop().create_connection(Connection, *address, ssl=tls)
        try:
            handshake = PeerHandshake(token, terms)
            hive.send(handshake.hello(await hive.receive()))
            welcome = handshake.welcome(await hive.receive())
        except BaseException:
            hive.abort()
            raise
        self._seen_hive = True
        return hive, welcome.heartbeat


def _backoff() -> Iterator[float]:
    pause, longest = _BACKOFF_SECONDS
    while True:
        # The jitter keeps a thousand workers from calling a restarted Hive in step.
        yield pause * random.uniform(0.5, 1)
        pause = min(longest, pause * 1.5)
