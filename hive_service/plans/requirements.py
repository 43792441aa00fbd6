"""The phase that gives each requirement that is for the solvers to a worker."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from hive_service.plans.strategy import BadFeedback, Checkpoint, Holder, Offer, Strategy, Ticket
from protocol.controller import Controller
from protocol.jobs import Feedback
from protocol.results import Decision
from protocol.runs import RunSpec
from protocol.segments import BlockRef
from protocol.standing import Standing
from protocol.tasks import DecideReport, DecideTask

_SEED_STRIDE = 1_000_003


class Requirements(Strategy):
    """Under `swarm`, an LTL property gets several searches for a cycle, and the first verdict stands.

    A ticket is a requirement's number, the number of its search, and the size that the swarm had then.
    """

    name = "requirements"

    def __init__(self, spec: RunSpec, controller: Controller) -> None:
        self._spec, self._controller = spec, controller
        self._swarm_size = spec.searches or 1
        self._leased: set[tuple[int, int]] = set()
        # By requirement, the searches that gave no verdict. A checkpoint leaves them out, so they are just repeated.
        self._in_vain: dict[int, set[int]] = defaultdict(set)

    def offer(self, worker: int, idle: bool, crew: int) -> Offer | None:
        if self._spec.searches is None:
            self._swarm_size = max(self._swarm_size, crew)
        if not idle or (job := next(self._open_jobs(), None)) is None:
            return None
        self._leased.add(job)
        number, search = job
        seed = (self._spec.seed + search * _SEED_STRIDE) % (1 << 63)
        return Offer(DecideTask(requirement=number, seed=seed), (number, search, self._swarm_size), key=job)

    def withdraw(self, ticket: Ticket) -> None:
        self._leased.discard((ticket[0], ticket[1]))

    def accept(self, ticket: Ticket, feedback: Feedback, blocks: Sequence[BlockRef], holder: Holder | None) -> None:
        assert isinstance(feedback.report, DecideReport)
        decision = feedback.report.decision
        if (decision.verdict == "violated") != (decision.violation is not None):
            raise BadFeedback("a requirement has a counterexample if it is violated, and only then")
        self._decide(ticket, decision)

    def give_up(self, ticket: Ticket, reason: str) -> None:
        self._decide(ticket, Decision(verdict="inconclusive", reason=reason))

    def try_again(self) -> bool:
        """Give the solvers what they have left inconclusive. Says whether there was any."""
        self._in_vain.clear()
        return self._controller.try_again()

    def done(self) -> bool:
        return not self._controller.standing.unsolved

    def open_jobs(self) -> int:
        return len(set(self._controller.standing.unsolved) - {number for number, _ in self._leased})

    def checkpoint(self) -> Checkpoint:
        return self._controller.standing.model_dump()

    def resume(self, checkpoint: Checkpoint) -> None:
        self._controller.resume(Standing.model_validate(checkpoint))

    def _searches_for(self, number: int) -> int:
        is_ltl = self._spec.settings.properties.requirements[number].logic == "ltl"
        return self._swarm_size if is_ltl and self._spec.strategy == "swarm" else 1

    def _open_jobs(self) -> Iterator[tuple[int, int]]:
        """Every requirement gets its first search before any gets a second."""
        numbers, search = self._controller.standing.unsolved, 0
        while numbers:
            for number in numbers:
                if (number, search) not in self._leased and search not in self._in_vain[number]:
                    yield number, search
            search += 1
            numbers = [number for number in numbers if search < self._searches_for(number)]

    def _decide(self, ticket: Ticket, decision: Decision) -> None:
        number, search, swarm_size = ticket
        self.withdraw(ticket)
        self._swarm_size = max(self._swarm_size, swarm_size)
        if decision.verdict == "inconclusive":
            self._in_vain[number].add(search)
            if len(self._in_vain[number]) < self._searches_for(number):
                return
        self._controller.take_decision(number, decision)
