"""The Hive's end of one search process's connection.

    free --assign--> loading --ready--> member --release--> releasing --released--> free

A `decline` leads from loading back to free, and a `release` may come while loading too. All that arrives while
releasing is stale and dropped, so no message of one membership can be taken for one of the next.
"""

import asyncio
import time
from collections import deque
from collections.abc import Sequence
from enum import Enum, auto
from functools import partial
from typing import TYPE_CHECKING

from hive_service.plans.plan import Lease
from hive_service.plans.strategy import BadFeedback, BlockRef
from hive_service.server.run import Run
from protocol.connection import Connection
from protocol.errors import HiveError
from protocol.framing import ProtocolError
from protocol.jobs import Feedback, Job, Pulse
from protocol.messages import (
    FROM_WORKER,
    Ack,
    Assign,
    Crashed,
    Decline,
    Fetch,
    Fetched,
    FetchModel,
    Goodbye,
    Leaving,
    ModelPiece,
    Put,
    Ready,
    Release,
    Released,
    Terms,
    decode,
)
from protocol.record import Record
from protocol.results import Failure
from protocol.status import WorkerStatus

if TYPE_CHECKING:
    from hive_service.server.hive import Hive

FETCH_BYTES = 2 << 20
_FETCH_BLOCKS = 1 << 14
_MOVE_SECONDS = 5.0


class Stage(Enum):
    FREE = auto()
    LOADING = auto()
    MEMBER = auto()
    RELEASING = auto()
    GONE = auto()


class Worker:
    def __init__(self, hive: "Hive", connection: Connection, terms: Terms) -> None:
        self._hive, self._connection, self.terms = hive, connection, terms
        self.stage = Stage.FREE
        self.run: Run | None = None
        # The plan's name for it, new with every membership.
        self.number = 0
        # The run that it moves to once its job is done.
        self.destination: Run | None = None
        self.declined: dict[str, Failure] = {}
        self.assigned_at = self.idle_since = self._called_at = 0.0
        # Its leases, each with the blocks that were put ahead of the feedback.
        self.leases: dict[int, list[BlockRef]] = {}
        self._leaving = False
        # Jobs that wait for blocks from disk, or for an earlier job that does.
        self._outbox: deque[Lease] = deque()
        # The loop holds a task only weakly.
        self._sender: asyncio.Task[None] | None = None
        self._jobs = self._explored = self._peak_bytes = 0

    async def serve(self) -> None:
        hive, connection = self._hive, self._connection
        cause = "the Hive closed the connection"
        try:
            async with hive.lock:
                hive.admit(self)
            while True:
                message = decode(await connection.receive(), FROM_WORKER)
                if isinstance(message, Fetch):
                    await self._fetch(message)
                    continue
                if isinstance(message, FetchModel):
                    await self._fetch_model(message)
                    continue
                async with hive.lock:
                    self._handle(message)
                    if hive.is_behind():
                        # The other workers now queue for the lock, and the loop gets a turn between any two.
                        await asyncio.sleep(0)
                if hive.store.congested:
                    await hive.store.committed()
                await connection.drain()
        except (ProtocolError, BadFeedback) as error:
            async with hive.lock:
                self.turn_away(Failure(error=f"the Hive cannot accept what this worker sent: {error}"))
        except ConnectionError as error:
            cause = str(error)
        finally:
            async with hive.lock:
                self._depart(cause)

    def obstacle(self, run: Run) -> Failure | None:
        """Why it cannot take part in the run."""
        terms, spec = self.terms, run.record.spec
        reason = None
        if terms.model is None and spec.model is None:
            reason = "this Hive was started on subsystem files, so its workers must be given the MODEL"
        elif terms.model is None and spec.model and spec.model.stream and run.model_file is None:
            reason = "the Hive does not have the text of this large model, so its workers must be given the MODEL"
        elif terms.model is not None and run.record.model_digest not in (None, terms.model):
            reason = "the worker's model differs from the run's"
        elif terms.alphabet is not None and terms.alphabet != run.alphabet_digest:
            reason = "the worker's action list (the .swh file) differs from the run's"
        return self.declined.get(run.name) if reason is None else Failure(error=reason, exit_code=2)

    def assign(self, run: Run, number: int) -> None:
        self.stage, self.run, self.number, self.destination = Stage.LOADING, run, number, None
        self.assigned_at = time.monotonic()
        run.enlist(self)
        self._connection.send(Assign(run=run.name, assignment=run.record.spec.assignment()))

    def grant(self, lease: Lease) -> None:
        assert self.run is not None
        self.leases[lease.id] = []
        blocks = None if self._outbox else self._hive.store.cached(self.run.shelf, lease.offer.blocks)
        if blocks is not None:
            self._connection.send(Job(lease=lease.id, task=lease.offer.task, blocks=blocks))
            return
        self._outbox.append(lease)
        if len(self._outbox) == 1:
            self._sender = asyncio.create_task(self._send_jobs(self.run, self._outbox))

    def move(self, destination: Run) -> None:
        """Change runs, but never in mid-job, which would throw work away."""
        self.destination, self._called_at = destination, time.monotonic()
        if not self.leases:
            self.release()

    def counts_for(self, now: float) -> Run | None:
        """The run that it is on its way to, unless its job keeps it so long that another should go instead."""
        return self.destination if self.destination and now - self._called_at < _MOVE_SECONDS else self.run

    def release(self) -> None:
        if self.stage in (Stage.LOADING, Stage.MEMBER):
            self._detach(Stage.RELEASING)
            self._connection.send(Release())

    def dismiss(self, goodbye: Goodbye) -> None:
        self._connection.close(goodbye)
        self._depart(goodbye.reason)

    def turn_away(self, failure: Failure) -> None:
        self._hive.log.warning("worker turned away", worker=self.terms.name, reason=failure.error)
        self.dismiss(Goodbye(reason=failure.error, exit_code=failure.exit_code))

    def status(self) -> WorkerStatus:
        return WorkerStatus(
            name=self.terms.name,
            address=self._connection.peer,
            run=self.run and self.run.name,
            leases=len(self.leases),
            jobs=self._jobs,
            explored_states=min(self._explored, (1 << 63) - 1),
            peak_bytes=self._peak_bytes,
        )

    def _handle(self, message: Record) -> None:
        run = self.run
        match message:
            case Feedback() if run and message.lease in self.leases:
                self._feedback(run, message)
            case Put() if run and message.lease in self.leases:
                self._put(run, message)
            case Pulse() if run and message.lease in self.leases:
                self._peak_bytes = max(self._peak_bytes, message.cost.peak_bytes)
                run.pulse(self, message)
            case Ready() if run and self.stage is Stage.LOADING:
                self._join(run, message.encoding)
            case Decline() if run and self.stage is Stage.LOADING:
                self.declined[run.name] = Failure(error=message.reason, exit_code=message.exit_code)
                self._hive.log.warning("worker declined", worker=self.terms.name, run=run.name, reason=message.reason)
                self._detach(Stage.FREE)
                self._hive.place(self)
            case Released() if self.stage is Stage.RELEASING:
                self.stage = Stage.FREE
                self._hive.place(self)
            case Leaving():
                self._leaving = True
                if not self.leases:
                    self.dismiss(Goodbye(reason="the worker left", exit_code=0))
            case Crashed():
                self._hive.log.warning("search process died", worker=self.terms.name, run=run and run.name)
                self._connection.close()
                self._depart("its search process died", crashed=True)

    def _join(self, run: Run, encoding: str | None) -> None:
        # Another worker may have fixed the run's model and encoding while this one was loading.
        if failure := self.obstacle(run):
            self.turn_away(failure)
        elif encoding is not None and run.record.spec.settings.encoding not in (None, encoding):
            # Under two encodings, different sets of states can have one fingerprint, and would be merged.
            reason = "the worker encodes states differently from the run; use one release of Hive for all workers"
            self.turn_away(Failure(error=reason, exit_code=2))
        else:
            self.stage, self.idle_since = Stage.MEMBER, time.monotonic()
            run.join(self, encoding)

    def _feedback(self, run: Run, feedback: Feedback) -> None:
        last = self._leaving or self.destination is not None
        blocks = self.leases.pop(feedback.lease) + run.keep(feedback.blocks)
        self._jobs += 1
        self._explored += feedback.cost.explored
        self._peak_bytes = max(self._peak_bytes, feedback.cost.peak_bytes)
        self.idle_since = time.monotonic()
        if run.feedback(self, feedback, blocks, last) and self.terms.acks:
            self._hive.store.when_committed(partial(self._acknowledge, Ack(lease=feedback.lease)))
        if self._leaving:
            self.dismiss(Goodbye(reason="the worker left", exit_code=0))
        elif last:
            self.release()

    def _acknowledge(self, ack: Ack) -> None:
        if self.leases:
            self._connection.defer(ack)
        else:
            self._connection.send(ack)

    def _put(self, run: Run, put: Put) -> None:
        refs = self.leases[put.lease]
        refs += run.keep(put.blocks)
        # The plan sees these blocks only with the feedback, which may be too late for the disk.
        limit = run.record.spec.disk_limit
        if limit is not None and run.shelf.length > limit:
            run.stop(f"the stored states passed the disk limit of {limit:,} bytes; raise --disk")

    async def _fetch(self, fetch: Fetch) -> None:
        run, number = self.run, self.number
        lease = run and run.plan and run.plan.lease(number, fetch.lease)
        if run is None or not lease:
            # An empty answer would say that the blocks are at their end. The `release` is already on its way.
            if self.stage in (Stage.RELEASING, Stage.GONE):
                return
            raise ProtocolError(f"it fetches for lease {fetch.lease}, which it does not hold")
        blocks = await self._read(run, _batch(lease.offer.stored, fetch.start))
        if blocks is not None and self.stage is Stage.MEMBER and self.number == number:
            self._connection.send(Fetched(lease=fetch.lease, blocks=blocks))
            await self._connection.drain()

    async def _fetch_model(self, fetch: FetchModel) -> None:
        run, number = self.run, self.number
        if self.stage in (Stage.RELEASING, Stage.GONE):
            return
        if self.stage is not Stage.LOADING or run is None or run.model_file is None:
            raise ProtocolError("it fetches a model that it was not assigned, or that the Hive does not have")
        try:
            piece = await asyncio.to_thread(run.model_file.read, fetch.number)
        except HiveError as error:
            async with self._hive.lock:
                run.fail(Failure.of(error), keep=True)
            return
        if self.stage is Stage.LOADING and self.number == number:
            self._connection.send(ModelPiece(blocks=[piece] if piece else []))
            await self._connection.drain()

    async def _send_jobs(self, run: Run, outbox: deque[Lease]) -> None:
        while outbox:
            lease = outbox[0]
            blocks = await self._read(run, lease.offer.blocks)
            if blocks is None or outbox is not self._outbox:
                return
            try:
                self._connection.send(Job(lease=lease.id, task=lease.offer.task, blocks=blocks))
            except HiveError as error:
                async with self._hive.lock:
                    run.fail(Failure.of(error))
            outbox.popleft()

    async def _read(self, run: Run, refs: Sequence[BlockRef]) -> list[bytes] | None:
        try:
            return await self._hive.store.read(run.shelf, refs)
        except HiveError as error:
            async with self._hive.lock:
                run.fail(Failure.of(error), keep=True)
            return None

    def _detach(self, stage: Stage, crashed: bool = False) -> None:
        run, self.run, self.stage = self.run, None, stage
        self.leases, self._outbox = {}, deque()
        if run is not None:
            run.leave(self, crashed)

    def _depart(self, cause: str, crashed: bool = False) -> None:
        if self.stage is not Stage.GONE:
            self._hive.forget(self, cause)
            self._detach(Stage.GONE, crashed)


def _batch(stored: Sequence[BlockRef], start: int) -> list[BlockRef]:
    batch: list[BlockRef] = []
    size = 0
    for position in range(start, min(len(stored), start + _FETCH_BLOCKS)):
        size += stored[position].size
        if batch and size > FETCH_BYTES:
            break
        batch.append(stored[position])
    return batch
