"""One worker's part in one run: its leases, and the jobs, blocks and model that it is sent."""

import asyncio
from collections import deque
from collections.abc import Sequence
from functools import partial
from typing import Protocol

from hive_service.plans.leases import Lease
from hive_service.server.meter import Meter
from hive_service.server.route import Route
from hive_service.server.run import Run
from hive_service.store.shelf import Shelf
from hive_service.store.store import Store
from protocol.connection import Connection
from protocol.errors import HiveError
from protocol.framing import ProtocolError
from protocol.jobs import Feedback, Job
from protocol.messages import Fetch, Fetched, FetchModel, ModelPiece, Put, Ready
from protocol.results import Failure
from protocol.segments import BlockRef

_FETCH_BYTES = 2 << 20
_JOB_BYTES = 4 << 20
_FETCH_BLOCKS = 1 << 14
# A whole crew sends about this many pulses a second at most.
_PULSES_PER_SECOND = 20


class Services(Protocol):
    """What all memberships of a Hive share."""

    lock: asyncio.Lock
    store: Store
    meter: Meter


class Membership:
    """Nothing is sent after `end`, so what was still being read from disk then cannot reach the next run."""

    def __init__(self, hive: Services, connection: Connection, run: Run, number: int, writer: int | None) -> None:
        """`number` is the plan's name for the worker, and `writer` its number in the data directory."""
        self._hive, self._connection = hive, connection
        self.run, self.number = run, number
        self.route = Route(run, hive.meter, writer)
        # Each with the blocks that were put ahead of the feedback.
        self.leases: dict[int, list[BlockRef]] = {}
        self._has_ended = False
        # Jobs that wait for blocks from disk, or for an earlier job that does.
        self._outbox: deque[tuple[Job, Sequence[BlockRef]]] = deque()
        # The loop holds a task only weakly.
        self._sender: asyncio.Task[None] | None = None
        if not run.resumable:
            run.shelf.give_up = partial(_give_up, hive.lock, run, run.shelf)
        run.enlist(number)

    def end(self, crashed: bool) -> None:
        self._has_ended = True
        self.route.leave_the_directory()
        self.run.leave(self.number, crashed)

    async def verified(self, ready: Ready) -> Ready:
        """A copy of the data directory looks the same to a worker, so the Hive reads what the worker has written."""
        if self.route.writer is None or ready.detour is not None:
            return ready
        doubt: str | None = "it does not use data directories"
        if proof := self.route.receive(ready.places, []):
            doubt = await self.run.segments.doubt(proof[0])
        return ready.model_copy(update={"detour": doubt})

    def grant(self, lease: Lease) -> None:
        self.leases[lease.id] = []
        places, attached = self.route.ship(lease.offer.blocks, _JOB_BYTES)
        pulse = len(self.run.members) / _PULSES_PER_SECOND
        blocks = None if self._outbox else self._hive.store.cached(self.run.shelf, attached)
        task = lease.offer.task
        job = Job(lease=lease.id, task=task, round=lease.round, pulse_seconds=pulse, places=places, blocks=blocks or [])
        if blocks is not None:
            self._connection.send(job)
            return
        self._outbox.append((job, attached))
        if len(self._outbox) == 1:
            self._sender = asyncio.create_task(self._send_jobs())

    def put(self, put: Put) -> None:
        self.leases[put.lease] += self.route.receive(put.places, put.blocks)
        self.mind_the_disks()

    def mind_the_disks(self) -> None:
        """Call when blocks have been added. The run's limit may be one for a far larger disk than the Hive's own."""
        self.run.mind_the_disk()
        if self.route.writer is None and (lack := self._hive.store.lack_of_room(self.run.shelf)):
            self.run.stop(_with_cause(self.run, lack))

    def close_lease(self, feedback: Feedback) -> list[BlockRef]:
        """All blocks of the job, which the plan is to be given now."""
        blocks = self.leases.pop(feedback.lease) + self.route.receive(feedback.places, feedback.blocks)
        self.route.settle(blocks)
        return blocks

    async def fetch(self, fetch: Fetch) -> None:
        lease = self.run.plan and self.run.plan.lease(self.number, fetch.lease)
        if not lease:
            raise ProtocolError(f"it fetches for lease {fetch.lease}, which it does not hold")
        wanted = lease.offer.stored[fetch.start : fetch.start + _FETCH_BLOCKS]
        places, attached = self.route.ship(wanted, _FETCH_BYTES)
        blocks = await self._read(attached)
        if blocks is not None and not self._has_ended:
            self._connection.send(Fetched(lease=fetch.lease, places=places, blocks=blocks))

    async def fetch_model(self, fetch: FetchModel) -> None:
        if self.run.model_file is None:
            raise ProtocolError("it fetches a model that the Hive does not have")
        try:
            piece = await asyncio.to_thread(self.run.model_file.read, fetch.number)
        except HiveError as error:
            await self._fail(error, keep=True)
            return
        if not self._has_ended:
            self._connection.send(ModelPiece(blocks=[piece] if piece else []))

    async def _send_jobs(self) -> None:
        while self._outbox:
            job, attached = self._outbox[0]
            blocks = await self._read(attached)
            if blocks is None or self._has_ended:
                return
            try:
                self._connection.send(job.model_copy(update={"blocks": blocks}))
            except HiveError as error:
                await self._fail(error, keep=False)
            self._outbox.popleft()

    async def _read(self, refs: Sequence[BlockRef]) -> list[bytes] | None:
        try:
            return await self._hive.store.read(self.run.shelf, refs)
        except HiveError as error:
            await self._fail(error, keep=True)
            return None

    async def _fail(self, error: HiveError, keep: bool) -> None:
        async with self._hive.lock:
            self.run.fail(Failure.of(error), keep)


async def _give_up(lock: asyncio.Lock, run: Run, shelf: Shelf, lack: str) -> None:
    async with lock:
        # A run that has ended, or has started again, needs those blocks no more.
        if run.shelf is shelf:
            run.stop(_with_cause(run, lack))
        if run.shelf is shelf:
            run.fail(Failure(error=_with_cause(run, lack)))


def _with_cause(run: Run, lack: str) -> str:
    if run.segments.detour is None:
        return f"{lack}; make room there, or give the Hive a --data-dir"
    return f"{lack}; they went there because a worker could not use the data directory: {run.segments.detour}"
