"""A search process's main loop: takes a run, does its jobs in the order granted, and drops it when told to."""

import contextlib
import socket
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from protocol.channel import Channel
from protocol.errors import HiveError, InputError
from protocol.framing import Frame, Oversized, ProtocolError
from protocol.jobs import Cost, Feedback, Job, Pulse
from protocol.messages import (
    Assign,
    Decline,
    Detour,
    Fetch,
    Fetched,
    FetchModel,
    ModelPiece,
    Ready,
    Release,
    Released,
    decode,
    vocabulary,
)
from protocol.record import Record
from protocol.results import Failure
from protocol.runs import Assignment
from protocol.tasks import Breakdown
from worker_client.data.carriers import Carrier, DirectoryFailed, ThroughDirectory, ThroughHive
from worker_client.engine.variants import BEST
from worker_client.limits import LimitMet, uninterrupted
from worker_client.machine.memory import restart_peak
from worker_client.pool.head_start import HeadStart
from worker_client.pool.pace import Pacer
from worker_client.pool.renewal import renew, setup_before_renewal
from worker_client.pool.searcher import Searcher, limits_for
from worker_client.pool.setup import Setup
from worker_client.requirements.subject import Subject, load_subject
from worker_client.searches.link import Link, Stopped
from worker_client.text.model_text import source_for

_INCOMING = vocabulary(Assign, ModelPiece, Release, Job, Fetched, Setup)


@dataclass(frozen=True)
class Loaded:
    """A subject, and the digest of its model."""

    digest: str
    subject: Subject


class SearchLoop:
    """It is also the `Line` of the job that it runs."""

    def __init__(
        self, connected: socket.socket, loaded: Loaded | None = None, head_start: HeadStart | None = None
    ) -> None:
        self._channel = Channel(connected)
        self._loaded, self._head_start = loaded, head_start
        self._searcher: Searcher | None = None
        self._pacer: Pacer | None = None
        self._has_had_a_run = False
        self._carrier: Carrier = ThroughHive(self._channel.send)
        # Jobs that arrived during another one.
        self._jobs: deque[Job] = deque()

    def run(self) -> None:
        """Ends only with `ConnectionError`, when the client has gone."""
        if (setup := setup_before_renewal()) is None:
            setup = cast(Setup, decode(self._channel.receive(), vocabulary(Setup)))
            self._channel.send(Released())
        while True:
            try:
                setup = self._serve(setup)
            except Stopped:
                self._jobs.clear()
                self._carrier.close()
                if self._searcher is not None and self._searcher.spent:
                    self._channel.send(Released())
                    renew(self._channel.socket, setup)
                if self._searcher is not None:
                    self._searcher.close()
                self._searcher = self._pacer = None
                self._channel.send(Released())

    def fetch(self, lease: int, start: int) -> Fetched:
        with uninterrupted():
            self._channel.send(Fetch(lease=lease, start=start))
            while (answer := self._take(self._channel.receive())) is None:
                pass
        if not isinstance(answer, Fetched) or answer.lease != lease:
            raise ProtocolError("the Hive did not answer a fetch with the job's blocks")
        return answer

    def pulse(self, lease: int, cost: Cost) -> None:
        observations = self._searcher.observations() if self._searcher else None
        with uninterrupted():
            try:
                self._channel.send(Pulse(lease=lease, cost=cost, observations=observations))
            except Oversized:
                observations = observations and observations.without_steps()
                self._channel.send(Pulse(lease=lease, cost=cost, observations=observations))

    def listen(self) -> None:
        if self._pacer is not None:
            self._pacer.note()
        with uninterrupted():
            while (frame := self._channel.poll()) is not None:
                self._take(frame)

    def _serve(self, setup: Setup) -> Setup:
        """Gives the setup that replaces this one."""
        while True:
            if self._jobs:
                self._do(self._jobs.popleft())
            elif isinstance(message := self._take(self._channel.receive()), Setup):
                return message
            elif isinstance(message, Assign):
                try:
                    answer = self._load(message, setup)
                    self._channel.send(self._connect(answer, message, setup) if isinstance(answer, Ready) else answer)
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

    def _load(self, assign: Assign, setup: Setup) -> Ready | Decline:
        assignment = _with_shares(assign.assignment, setup.shares)
        model, properties = assignment.model or setup.model, assignment.settings.properties
        if model and setup.model and model.stream == setup.model.digest:
            model = setup.model
        try:
            if model is None:
                raise InputError("the run has no model, and neither has this worker")
            if self._loaded and (self._loaded.digest, self._loaded.subject.properties) != (model.digest, properties):
                self._loaded = None
            head_start, self._head_start = self._head_start, None
            if head_start is not None and self._loaded is None:
                head_start.drop()
                head_start = None
            if self._has_had_a_run:
                restart_peak()
            self._has_had_a_run = True
            if self._loaded is None:
                limits = limits_for(assignment.settings, setup.memory)
                limits.phase = "loading the model"
                # Tuned at once, since later there may be no memory to spare for a compiler.
                source = source_for(model, self._fetch_model)
                subject = limits.enforce(lambda: load_subject(source, model.language, properties, BEST))
                self._loaded = Loaded(model.digest, subject)
            self._searcher = Searcher(assignment, self._loaded.subject, setup.memory, setup.threads, head_start)
        except HiveError as error:
            failure = Failure.of(error)
            return Decline(reason=failure.error[:10_000], exit_code=failure.exit_code)
        engine = self._loaded.subject.engine
        self._pacer = Pacer(engine, assign.run, self._channel.send) if setup.tells_its_pace else None
        return Ready(encoding=engine.encoding)

    def _fetch_model(self, number: int) -> bytes:
        with uninterrupted():
            self._channel.send(FetchModel(number=number))
            answer = self._take(self._channel.receive())
        if not isinstance(answer, ModelPiece):
            raise ProtocolError("the Hive did not answer a fetch with a piece of the model")
        return b"".join(answer.blocks)

    def _connect(self, ready: Ready, assign: Assign, setup: Setup) -> Ready:
        """Choose how this run's blocks travel."""
        if (access := assign.data) is not None:
            directory = Path(setup.data_dir or access.path)
            try:
                self._carrier = carrier = ThroughDirectory(self._channel.send, directory, assign.run, access)
                return ready.model_copy(update={"places": carrier.proof()})
            except DirectoryFailed as failure:
                self._carrier.close()
                ready = ready.model_copy(update={"detour": str(failure)})
        self._carrier = ThroughHive(self._channel.send)
        return ready

    def _do(self, job: Job) -> None:
        if self._searcher is None:
            raise ProtocolError("the Hive sent a job before a run")
        if self._pacer is not None:
            self._pacer.begin(job.task)
        try:
            feedback = self._carrier.finish(self._searcher.run(Link(job, self, self._carrier)))
        except DirectoryFailed as failure:
            self._channel.send(Detour(reason=str(failure)))
            while True:
                self._take(self._channel.receive())
        self._send_feedback(feedback)
        if self._pacer is not None:
            self._pacer.note()

    def _send_feedback(self, feedback: Feedback) -> None:
        with contextlib.suppress(Oversized):
            self._channel.send(feedback)
            return
        try:
            self._channel.send(feedback.without_steps())
        except Oversized as error:
            report = Breakdown(error=f"a job's feedback cannot be sent: {error}", exit_code=4)
            self._channel.send(Feedback(lease=feedback.lease, report=report, cost=feedback.cost))


def _with_shares(assignment: Assignment, shares: int) -> Assignment:
    memory = assignment.settings.memory
    settings = assignment.settings.model_copy(update={"memory": memory and memory * shares})
    return assignment.model_copy(update={"settings": settings})
