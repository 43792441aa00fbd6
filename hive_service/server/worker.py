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
from typing import TYPE_CHECKING, Literal

from hive_service.plans.plan import Lease
from hive_service.plans.strategy import BadFeedback
from hive_service.server.route import Route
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
    Detour,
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
from protocol.segments import BlockRef
from protocol.status import WorkerStatus

if TYPE_CHECKING:
    from hive_service.server.hive import Hive

FETCH_BYTES = 2 << 20
_JOB_BYTES = 4 << 20
_FETCH_BLOCKS = 1 << 14
_MOVE_SECONDS = 5.0
# A whole crew sends about this many pulses a second at most.
_PULSES_PER_SECOND = 20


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
        # By run: why its blocks go through the Hive, though that has a data directory.
        self._detours: dict[str, str] = {}
        self._route: Route | None = None
        self.assigned_at = self.idle_since = self._called_at = 0.0
        # Its leases, each with the blocks that were put ahead of the feedback.
        self.leases: dict[int, list[BlockRef]] = {}
        self._leaving = False
        # Jobs that wait for blocks from disk, or for an earlier job that does.
        self._outbox: deque[tuple[Job, Sequence[BlockRef]]] = deque()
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
                frame = await connection.receive()
                began = time.thread_time()
                message = decode(frame, FROM_WORKER)
                decoding = time.thread_time() - began
                if isinstance(message, Ready):
                    message = await self._verified(message)
                if isinstance(message, Fetch):
                    await self._fetch(message)
                    continue
                if isinstance(message, FetchModel):
                    await self._fetch_model(message)
                    continue
                async with hive.lock:
                    # While it waited for the lock, this thread worked for others.
                    began = time.thread_time() - decoding
                    self._handle(message)
                    if isinstance(message, Feedback) and self.run is not None:
                        self.run.note_hive_time(time.thread_time() - began)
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
        access = None if run.name in self._detours else run.segments.admit(run.record.spec.disk_limit)
        self._route = Route(run, self._hive.meter, access.writer if access else None)
        message = Assign(run=run.name, assignment=run.record.spec.assignment(), data=access)
        if access is None:
            self._connection.send(message)
        else:
            run.segments.open().add_done_callback(partial(self._offer_the_directory, self._route, message))

    def grant(self, lease: Lease) -> None:
        assert self.run is not None and self._route is not None
        self.leases[lease.id] = []
        places, attached = self._route.ship(lease.offer.blocks, _JOB_BYTES)
        pulse = len(self.run.members) / _PULSES_PER_SECOND
        blocks = None if self._outbox else self._hive.store.cached(self.run.shelf, attached)
        job = Job(lease=lease.id, task=lease.offer.task, pulse_seconds=pulse, places=places, blocks=blocks or [])
        if blocks is not None:
            self._connection.send(job)
            return
        self._outbox.append((job, attached))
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
        path: Literal["data-dir", "hive"] | None = None
        if self._route is not None and self.stage is Stage.MEMBER:
            path = "hive" if self._route.writer is None else "data-dir"
        return WorkerStatus(
            name=self.terms.name,
            address=self._connection.peer,
            run=self.run and self.run.name,
            leases=len(self.leases),
            jobs=self._jobs,
            explored_states=min(self._explored, (1 << 63) - 1),
            peak_bytes=self._peak_bytes,
            path=path,
            detour=self._detours.get(self.run.name) if self.run else None,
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
                self._join(run, message)
            case Detour() if run and self.stage is Stage.MEMBER:
                self._note_detour(run, message.reason)
                self.release()
                # The directory may be full, and all that this worker wrote for its last job is waste.
                run.segments.sweep(at_once=True)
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

    def _offer_the_directory(self, route: Route, message: Assign, opened: asyncio.Future[None]) -> None:
        error = opened.exception()
        if route is not self._route or self.run is None:
            return
        if error is not None:
            route.leave_the_directory()
            self._note_detour(self.run, f"the Hive cannot make the run's folder in the data directory: {error}")
            message = message.model_copy(update={"data": None})
        self._connection.send(message)

    async def _verified(self, ready: Ready) -> Ready:
        """A copy of the data directory looks the same to a worker, so the Hive reads what the worker has written."""
        if self.run is None or self._route is None or self._route.writer is None or ready.detour is not None:
            return ready
        doubt: str | None = "it does not use data directories"
        if proof := self._route.receive(ready.places, []):
            doubt = await self.run.segments.doubt(proof[0])
        return ready.model_copy(update={"detour": doubt})

    def _note_detour(self, run: Run, reason: str) -> None:
        self._detours[run.name] = reason
        self._hive.log.warning("states go through the Hive", worker=self.terms.name, run=run.name, reason=reason)
        run.complain(self.terms.name, reason, "sends its states through the Hive")

    def _join(self, run: Run, ready: Ready) -> None:
        encoding = ready.encoding
        if ready.detour is not None and self._route is not None:
            self._route.leave_the_directory()
            self._note_detour(run, ready.detour)
        # Another worker may have fixed the run's model and encoding while this one was loading.
        if failure := self.obstacle(run):
            self.turn_away(failure)
        elif ready.detour is not None and ready.places:
            # It believes that it shares the directory. Its next assignment offers none.
            self.release()
        elif encoding is not None and run.record.spec.settings.encoding not in (None, encoding):
            # Under two encodings, different sets of states can have one fingerprint, and would be merged.
            reason = "the worker encodes states differently from the run; use one release of Hive for all workers"
            self.turn_away(Failure(error=reason, exit_code=2))
        else:
            self.stage, self.idle_since = Stage.MEMBER, time.monotonic()
            run.join(self, encoding)

    def _feedback(self, run: Run, feedback: Feedback) -> None:
        last = self._leaving or self.destination is not None
        assert self._route is not None
        blocks = self.leases.pop(feedback.lease) + self._route.receive(feedback.places, feedback.blocks)
        self._route.settle(blocks)
        self._jobs += 1
        self._explored += feedback.cost.explored
        self._peak_bytes = max(self._peak_bytes, feedback.cost.peak_bytes)
        self.idle_since = time.monotonic()
        if run.feedback(self, feedback, blocks, last) and self.terms.acks:
            self._hive.store.when_committed(partial(self._acknowledge, Ack(lease=feedback.lease)))
        if blocks:
            run.mind_the_disk()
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
        assert self._route is not None
        self.leases[put.lease] += self._route.receive(put.places, put.blocks)
        run.mind_the_disk()

    async def _fetch(self, fetch: Fetch) -> None:
        run, number = self.run, self.number
        lease = run and run.plan and run.plan.lease(number, fetch.lease)
        if run is None or not lease:
            # An empty answer would say that the blocks are at their end. The `release` is already on its way.
            if self.stage in (Stage.RELEASING, Stage.GONE):
                return
            raise ProtocolError(f"it fetches for lease {fetch.lease}, which it does not hold")
        assert self._route is not None
        places, attached = self._route.ship(lease.offer.stored[fetch.start : fetch.start + _FETCH_BLOCKS], FETCH_BYTES)
        blocks = await self._read(run, attached)
        if blocks is not None and self.stage is Stage.MEMBER and self.number == number:
            self._connection.send(Fetched(lease=fetch.lease, places=places, blocks=blocks))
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

    async def _send_jobs(self, run: Run, outbox: deque[tuple[Job, Sequence[BlockRef]]]) -> None:
        while outbox:
            job, attached = outbox[0]
            blocks = await self._read(run, attached)
            if blocks is None or outbox is not self._outbox:
                return
            try:
                self._connection.send(job.model_copy(update={"blocks": blocks}))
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
        if self._route is not None:
            self._route.leave_the_directory()
            self._route = None
        if run is not None:
            run.leave(self, crashed)

    def _depart(self, cause: str, crashed: bool = False) -> None:
        if self.stage is not Stage.GONE:
            self._hive.forget(self, cause)
            self._detach(Stage.GONE, crashed)
