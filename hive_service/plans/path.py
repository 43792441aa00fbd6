"""The phase that has a worker rebuild a counterexample."""

from collections.abc import Sequence
from typing import Self

from pydantic import TypeAdapter

from hive_service.plans.strategy import BadFeedback, Checkpoint, Holder, Offer, Strategy, Ticket
from protocol.jobs import AnyTask, Feedback
from protocol.results import ViolationKind
from protocol.segments import BlockRef, pack_places, unpack_places
from protocol.tasks import PathReport, Task


class Path(Strategy):
    name = "path"

    def __init__(self, finding: ViolationKind, task: Task, stored: Sequence[BlockRef]) -> None:
        self._finding, self._task, self._stored = finding, task, stored
        self._leased = self._done = False

    @classmethod
    def at_checkpoint(cls, checkpoint: Checkpoint) -> Self:
        """It is still to be resumed."""
        return cls(checkpoint["finding"], TypeAdapter(AnyTask).validate_python(checkpoint["task"]), ())

    def offer(self, worker: int, idle: bool, crew: int) -> Offer | None:
        if self._leased or not idle:
            return None
        self._leased = True
        return Offer(self._task, (), key=None, stored=self._stored)

    def withdraw(self, ticket: Ticket) -> None:
        self._leased = False

    def accept(self, ticket: Ticket, feedback: Feedback, blocks: Sequence[BlockRef], holder: Holder | None) -> None:
        assert isinstance(feedback.report, PathReport)
        if feedback.report.violation.kind != self._finding:
            raise BadFeedback("the counterexample is for another kind of violation")
        self._done = True

    def done(self) -> bool:
        return self._done

    def open_jobs(self) -> int:
        return int(not self._done)

    def checkpoint(self) -> Checkpoint:
        return {
            "finding": self._finding,
            "task": self._task.model_dump(),
            "stored": pack_places(self._stored),
            "done": self._done,
        }

    def resume(self, checkpoint: Checkpoint) -> None:
        self._stored, self._done = unpack_places(checkpoint["stored"]), checkpoint["done"]


class FurtherPath(Path):
    """For each violation after the first, in a run that keeps going."""

    name = "further path"
