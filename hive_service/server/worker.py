"""One search process as the Hive sees it: which run it is in, and at what stage.

    free --assign--> loading --ready--> member --release--> releasing --released--> free

A `decline` leads from loading back to free, and a `release` may come while loading too. All that arrives while
releasing is stale and dropped, so no message of one membership can be taken for one of the next.
"""

import asyncio
import time
from enum import Enum, auto
from functools import partial
from typing import Literal, Protocol

from hive_service.server.membership import Membership, Services
from hive_service.server.run import Run
from protocol.connection import Connection
from protocol.framing import ProtocolError
from protocol.jobs import Feedback, Pulse
from protocol.log import Log
from protocol.messages import (
    Ack,
    Assign,
    Crashed,
    Decline,
    Detour,
    Fetch,
    FetchModel,
    Goodbye,
    Leaving,
    Put,
    Ready,
    Release,
    Released,
    Terms,
)
from protocol.record import Record
from protocol.results import Failure
from protocol.status import WorkerStatus
from protocol.tasks import Overflow

_MOVE_SECONDS = 5.0


class Stage(Enum):
    FREE = auto()
    LOADING = auto()
    MEMBER = auto()
    RELEASING = auto()
    GONE = auto()


class Dispatcher(Services, Protocol):
    """What a worker needs of its Hive."""

    log: Log

    def place(self, worker: "Worker") -> None: ...

    def forget(self, worker: "Worker", cause: str) -> None: ...


class Worker:
    def __init__(self, hive: Dispatcher, connection: Connection, terms: Terms) -> None:
        self._hive, self._connection, self.terms = hive, connection, terms
        self.stage = Stage.FREE
        # Set while it is loading or a member.
        self.membership: Membership | None = None
        # The run that it moves to once its job is done.
        self.destination: Run | None = None
        self.declined: dict[str, Failure] = {}
        # By run: why its blocks go through the Hive, though that has a data directory.
        self._detours: dict[str, str] = {}
        self.assigned_at = self.idle_since = self._called_at = 0.0
        self._leaving = False
        self._jobs = self._explored = self._peak_bytes = 0
        self._unshared_seconds = self._shared_seconds = 0.0

    @property
    def run(self) -> Run | None:
        return self.membership.run if self.membership else None

    @property
    def is_busy(self) -> bool:
        return self.membership is not None and bool(self.membership.leases)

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
        """`number` is the plan's name for it, new with every membership."""
        self.stage, self.destination, self.assigned_at = Stage.LOADING, None, time.monotonic()
        access = None if run.name in self._detours else run.segments.admit(run.record.spec.disk_limit)
        self.membership = Membership(self._hive, self._connection, run, number, access.writer if access else None)
        message = Assign(run=run.name, assignment=run.record.spec.assignment(), data=access)
        if access is None:
            self._connection.send(message)
        else:
            run.segments.open().add_done_callback(partial(self._offer_the_directory, self.membership, message))

    def move(self, destination: Run) -> None:
        """Change runs, but never in mid-job, which would throw work away."""
        self.destination, self._called_at = destination, time.monotonic()
        if not self.is_busy:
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
        self.depart(goodbye.reason)

    def turn_away(self, failure: Failure) -> None:
        self._hive.log.warning("worker turned away", worker=self.terms.name, reason=failure.error)
        self.dismiss(Goodbye(reason=failure.error, exit_code=failure.exit_code))

    def depart(self, cause: str, crashed: bool = False) -> None:
        if self.stage is not Stage.GONE:
            self._hive.forget(self, cause)
            self._detach(Stage.GONE, crashed)

    def status(self) -> WorkerStatus:
        membership = self.membership
        path: Literal["data-dir", "hive"] | None = None
        if membership is not None and self.stage is Stage.MEMBER:
            path = "hive" if membership.route.writer is None else "data-dir"
        return WorkerStatus(
            name=self.terms.name,
            address=self._connection.peer,
            run=self.run and self.run.name,
            leases=len(membership.leases) if membership else 0,
            jobs=self._jobs,
            explored_states=min(self._explored, (1 << 63) - 1),
            peak_bytes=self._peak_bytes,
            unshared_seconds=self._unshared_seconds,
            shared_seconds=self._shared_seconds,
            threads=self.terms.threads,
            path=path,
            detour=self._detours.get(self.run.name) if self.run else None,
        )

    def handle(self, message: Record) -> None:
        match message:
            case Released() if self.stage is Stage.RELEASING:
                self.stage = Stage.FREE
                self._hive.place(self)
            case Leaving():
                self._leaving = True
                if not self.is_busy:
                    self.dismiss(Goodbye(reason="the worker left", exit_code=0))
            case Crashed():
                self._hive.log.warning("search process died", worker=self.terms.name, run=self.run and self.run.name)
                self._connection.close()
                self.depart("its search process died", crashed=True)
            case _ if self.membership is not None:
                self._handle_in_run(self.membership, message)

    async def fetch(self, fetch: Fetch | FetchModel) -> None:
        """It changes nothing, so it needs no lock."""
        if self.stage in (Stage.RELEASING, Stage.GONE):
            # An empty answer would say that the blocks are at their end. The `release` is already on its way.
            return
        if self.membership is None:
            raise ProtocolError("it fetches, though it was assigned no run")
        if isinstance(fetch, Fetch):
            await self.membership.fetch(fetch)
        elif self.stage is Stage.LOADING:
            await self.membership.fetch_model(fetch)
        else:
            raise ProtocolError("it fetches a model that it has loaded already")

    def _handle_in_run(self, membership: Membership, message: Record) -> None:
        run = membership.run
        match message:
            case Feedback() if message.lease in membership.leases:
                self._feedback(membership, message)
            case Put() if message.lease in membership.leases:
                membership.put(message)
            case Pulse() if message.lease in membership.leases:
                self._peak_bytes = max(self._peak_bytes, message.cost.peak_bytes)
                run.pulse(membership.number, message)
            case Ready() if self.stage is Stage.LOADING:
                self._join(membership, message)
            case Detour() if self.stage is Stage.MEMBER:
                self._note_detour(run, message.reason)
                self.release()
                # The directory may be full, and all that this worker wrote for its last job is waste.
                run.segments.sweep(at_once=True)
            case Decline() if self.stage is Stage.LOADING:
                self.declined[run.name] = Failure(error=message.reason, exit_code=message.exit_code)
                self._hive.log.warning("worker declined", worker=self.terms.name, run=run.name, reason=message.reason)
                self._detach(Stage.FREE)
                self._hive.place(self)

    def _offer_the_directory(self, membership: Membership, message: Assign, opened: asyncio.Future[None]) -> None:
        error = opened.exception()
        if membership is not self.membership:
            return
        if error is not None:
            membership.route.leave_the_directory()
            self._note_detour(membership.run, f"the Hive cannot make the run's folder in the data directory: {error}")
            message = message.model_copy(update={"data": None})
        self._connection.send(message)

    def _note_detour(self, run: Run, reason: str) -> None:
        self._detours[run.name] = run.segments.detour = reason
        self._hive.log.warning("states go through the Hive", worker=self.terms.name, run=run.name, reason=reason)
        run.complain(self.terms.name, reason, "sends its states through the Hive")

    def _join(self, membership: Membership, ready: Ready) -> None:
        run, encoding = membership.run, ready.encoding
        if ready.detour is not None:
            membership.route.leave_the_directory()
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
            run.join(membership.number, membership.grant, self.terms, encoding)

    def _feedback(self, membership: Membership, feedback: Feedback) -> None:
        needs_release = isinstance(feedback.report, Overflow) and feedback.report.needs_release
        last = self._leaving or self.destination is not None or needs_release
        run, blocks = membership.run, membership.close_lease(feedback)
        self._jobs += 1
        self._explored += feedback.cost.explored
        self._unshared_seconds += feedback.cost.unshared_seconds
        self._shared_seconds += feedback.cost.shared_seconds
        self._peak_bytes = max(self._peak_bytes, feedback.cost.peak_bytes)
        self.idle_since = time.monotonic()
        if run.feedback(membership.number, feedback, blocks, last) and self.terms.acks:
            self._hive.store.when_committed(partial(self._acknowledge, Ack(lease=feedback.lease)))
        if blocks:
            membership.mind_the_disks()
        if self._leaving:
            self.dismiss(Goodbye(reason="the worker left", exit_code=0))
        elif last:
            self.release()

    def _acknowledge(self, ack: Ack) -> None:
        if self.is_busy:
            self._connection.defer(ack)
        else:
            self._connection.send(ack)

    def _detach(self, stage: Stage, crashed: bool = False) -> None:
        membership, self.membership, self.stage = self.membership, None, stage
        if membership is not None:
            membership.end(crashed)
