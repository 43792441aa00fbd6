"""The phase that counts the distinct states among all that the workers visited (`--audit`)."""

from collections.abc import Sequence

from hive_service.plans.strategy import Checkpoint, Holder, Offer, Strategy, Ticket
from protocol.jobs import Feedback
from protocol.segments import BlockRef
from protocol.tasks import AuditReport, AuditTask

_MOST_SHARES = 1 << 16


class Audit(Strategy):
    """A ticket is a share of the digests and the number of shares. One that outgrows a worker is halved."""

    name = "audit"

    def __init__(self, visits: Sequence[BlockRef]) -> None:
        self.states = 0
        self._visits = visits
        # Whether each open share is leased.
        self._open = {(0, 1): False}

    def offer(self, worker: int, idle: bool, crew: int) -> Offer | None:
        ticket = next((ticket for ticket, out in self._open.items() if not out), None)
        if ticket is None or not idle:
            return None
        self._open[ticket] = True
        return Offer(AuditTask(share=ticket[0], shares=ticket[1]), ticket, key=ticket, stored=self._visits)

    def withdraw(self, ticket: Ticket) -> None:
        self._open[ticket[0], ticket[1]] = False

    def accept(self, ticket: Ticket, feedback: Feedback, blocks: Sequence[BlockRef], holder: Holder | None) -> None:
        assert isinstance(feedback.report, AuditReport)
        del self._open[ticket[0], ticket[1]]
        self.states += feedback.report.states

    def halve(self, ticket: Ticket) -> bool:
        share, shares = ticket
        if shares >= _MOST_SHARES:
            return False
        del self._open[share, shares]
        self._open |= {(share, 2 * shares): False, (share + shares, 2 * shares): False}
        return True

    def done(self) -> bool:
        return not self._open

    def open_jobs(self) -> int:
        return len(self._open)

    def checkpoint(self) -> Checkpoint:
        return {"states": self.states, "open": list(self._open)}

    def resume(self, checkpoint: Checkpoint) -> None:
        self.states = checkpoint["states"]
        self._open = dict.fromkeys(map(tuple, checkpoint["open"]), False)
