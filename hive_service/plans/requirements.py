"""The phase that keeps a run's requirements, and gives each one that is for the solvers to a worker."""

from collections.abc import Sequence

from hive_service.plans.strategy import Checkpoint, Holder, Offer, Strategy, Ticket
from protocol.jobs import Feedback
from protocol.results import Decision
from protocol.segments import BlockRef
from protocol.standing import Standing
from protocol.tasks import DecideReport, DecideTask


class Requirements(Strategy):
    """A ticket is a requirement's number."""

    name = "requirements"

    def __init__(self, standing: Standing) -> None:
        self.standing = standing
        self._leased: set[int] = set()

    def offer(self, worker: int, idle: bool, crew: int) -> Offer | None:
        number = next((number for number in self.standing.unsolved if number not in self._leased), None)
        if number is None or not idle:
            return None
        self._leased.add(number)
        return Offer(DecideTask(requirement=number), (number,), key=number)

    def withdraw(self, ticket: Ticket) -> None:
        self._leased.discard(ticket[0])

    def accept(self, ticket: Ticket, feedback: Feedback, blocks: Sequence[BlockRef], holder: Holder | None) -> None:
        assert isinstance(feedback.report, DecideReport)
        self._decide(ticket, feedback.report.decision)

    def give_up(self, ticket: Ticket, reason: str) -> None:
        self._decide(ticket, Decision(verdict="inconclusive", reason=reason))

    def done(self) -> bool:
        return not self.standing.unsolved

    def open_jobs(self) -> int:
        return len(self.standing.unsolved) - len(self._leased)

    def checkpoint(self) -> Checkpoint:
        return self.standing.model_dump()

    def resume(self, checkpoint: Checkpoint) -> None:
        self.standing = Standing.model_validate(checkpoint)

    def _decide(self, ticket: Ticket, decision: Decision) -> None:
        self.withdraw(ticket)
        self.standing = self.standing.with_decision(ticket[0], decision)
