"""A search process's main loop: takes a run, does its jobs in the order granted, and drops it when told to."""

import socket
from collections import deque
from dataclasses import dataclass
from typing import cast

from protocol.channel import Channel
from protocol.errors import HiveError, InputError
from protocol.framing import Frame, Oversized, ProtocolError
from protocol.jobs import Breakdown, Cost, Feedback, Job, Pulse
from protocol.messages import (
    Assign,
    Decline,
    Fetch,
    Fetched,
    FetchModel,
    ModelPiece,
    Put,
    Ready,
    Release,
    Released,
    decode,
    vocabulary,
)
from protocol.record import Record
from protocol.results import Failure
from protocol.runs import Assignment
from worker_client.engine.engine import Engine
from worker_client.limits import LimitMet, uninterrupted
from worker_client.pool.renewal import renew, setup_before_renewal
from worker_client.pool.setup import Setup
from worker_client.searches.link import Stopped
from worker_client.searches.searcher import Searcher, engine_for, limits_for

_INCOMING = vocabulary(Assign, ModelPiece, Release, Job, Fetched)
# Blocks travel in frames of about this size.
_PUT_BYTES = 4 << 20


@dataclass(frozen=True)
class Loaded:
    """An engine, and what it was made from."""

    digest: str
    invariant: str | None
    engine: Engine


class SearchLoop:
    """It is also the `Link` of the job that it runs."""

    def __init__(self, connected: socket.socket, loaded: Loaded | None = None) -> None:
        self._channel = Channel(connected)
        self._loaded = loaded
        self._searcher: Searcher | None = None
        self._lease = 0
        # Jobs that arrived during another one.
        self._jobs: deque[Job] = deque()

    def run(self) -> None:
        """Ends only with `ConnectionError`, when the client has gone."""
        if (setup := setup_before_renewal()) is None:
            setup = cast(Setup, decode(self._channel.receive(), vocabulary(Setup)))
            self._channel.send(Released())
        while True:
            try:
                self._serve(setup)
            except Stopped:
                self._jobs.clear()
                searcher, self._searcher = self._searcher, None
                if searcher is not None and searcher.spent:
                    self._channel.send(Released())
                    renew(self._channel.socket, setup)
                if searcher is not None:
                    searcher.close()
                self._channel.send(Released())

    def fetch(self, start: int) -> list[bytes]:
        with uninterrupted():
            self._channel.send(Fetch(lease=self._lease, start=start))
            while (answer := self._take(self._channel.receive())) is None:
                pass
        if not isinstance(answer, Fetched) or answer.lease != self._lease:
            raise ProtocolError("the Hive did not answer a fetch with the job's blocks")
        return answer.blocks

    def put(self, blocks: list[bytes]) -> None:
        with uninterrupted():
            if rest := self._put_all_but_a_frame(blocks):
                self._channel.send(Put(lease=self._lease, blocks=rest))
            self._listen()

    def pulse(self, cost: Cost) -> None:
        observations = self._searcher.observations() if self._searcher else None
        with uninterrupted():
            self._channel.send(Pulse(lease=self._lease, cost=cost, observations=observations))
            self._listen()

    def _serve(self, setup: Setup) -> None:
        while True:
            if self._jobs:
                self._do(self._jobs.popleft())
            elif isinstance(message := self._take(self._channel.receive()), Assign):
                try:
                    self._channel.send(self._load(message.assignment, setup))
                except LimitMet as limit:
                    self._channel.send(Decline(reason=str(limit), exit_code=2))
                    renew(self._channel.socket, setup)

    def _take(self, frame: Frame) -> Record | None:
        """The message, unless it is dealt with here."""
        message = decode(frame, _INCOMING)
        if isinstance(message, Release):
            raise Stopped
        if isinstance(message, Job):
            self._jobs.append(message)
            return None
        return message

    def _listen(self) -> None:
        while (frame := self._channel.poll()) is not None:
            self._take(frame)

    def _load(self, assignment: Assignment, setup: Setup) -> Ready | Decline:
        model, invariant = assignment.model or setup.model, assignment.settings.properties.invariant
        if model and setup.model and model.stream == setup.model.digest:
            model = setup.model
        try:
            if model is None:
                raise InputError("the run has no model, and neither has this worker")
            if self._loaded is None or (self._loaded.digest, self._loaded.invariant) != (model.digest, invariant):
                self._loaded = None
                limits = limits_for(assignment.settings, setup.memory)
                limits.phase = "loading the model"
                engine = limits.enforce(lambda: engine_for(model, invariant, self._fetch_model))
                self._loaded = Loaded(model.digest, invariant, engine)
            self._searcher = Searcher(assignment, self._loaded.engine, setup.memory)
        except HiveError as error:
            failure = Failure.of(error)
            return Decline(reason=failure.error[:10_000], exit_code=failure.exit_code)
        return Ready(encoding=self._loaded.engine.encoding)

    def _fetch_model(self, number: int) -> bytes:
        with uninterrupted():
            self._channel.send(FetchModel(number=number))
            answer = self._take(self._channel.receive())
        if not isinstance(answer, ModelPiece):
            raise ProtocolError("the Hive did not answer a fetch with a piece of the model")
        return b"".join(answer.blocks)

    def _do(self, job: Job) -> None:
        if self._searcher is None:
            raise ProtocolError("the Hive sent a job before a run")
        self._lease = job.lease
        feedback = self._searcher.run(job, self)
        try:
            rest = self._put_all_but_a_frame(feedback.blocks)
            self._channel.send(feedback if rest is feedback.blocks else feedback.model_copy(update={"blocks": rest}))
        except Oversized as error:
            report = Breakdown(error=f"a job's feedback cannot be sent: {error}", exit_code=4)
            self._channel.send(Feedback(lease=job.lease, report=report, cost=feedback.cost))

    def _put_all_but_a_frame(self, blocks: list[bytes]) -> list[bytes]:
        """Returns the blocks that are left."""
        start = size = 0
        for index, block in enumerate(blocks):
            size += len(block)
            if size > _PUT_BYTES and index > start:
                self._channel.send(Put(lease=self._lease, blocks=blocks[start:index]))
                start, size = index, len(block)
        return blocks[start:] if start else blocks
