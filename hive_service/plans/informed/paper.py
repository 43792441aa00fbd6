"""The paper's method unchanged (`--no-merge`): a random swarm trace per job, and feedback for each position."""

from collections.abc import Sequence

from hive_service.plans.informed.numbering import Numbering, Prefix
from hive_service.plans.informed.traces import Informed
from hive_service.plans.strategy import BadFeedback, Checkpoint, Holder, Offer, Ticket
from protocol.jobs import Feedback
from protocol.segments import BlockRef
from protocol.status import Span
from protocol.strategies.informed import TraceReport, TraceTask
from protocol.subsystem import Subsystem

_PICKS = 8


class Paper(Informed):
    """A ticket is a numbering's id, then the symbols of a trace within it."""

    def __init__(self, subsystem: Subsystem, seed: int) -> None:
        super().__init__(subsystem, seed)
        # The symbols that lead to each numbering.
        self._lead: dict[int, list[int]] = {self.first.id: []}
        self._leased: dict[tuple[int, ...], Prefix] = {}
        self._cut = False

    def offer(self, worker: int, idle: bool, crew: int) -> Offer | None:
        numberings = list(self._numberings.values())
        for _ in range(_PICKS if numberings else 0):
            numbering = self._random.choice(numberings)
            steps = self.numberer.trace(numbering, numbering.explored.pick(self._random))
            ticket = (numbering.id, *(symbol for symbol, _ in steps))
            if ticket not in self._leased:
                self._leased[ticket] = steps[-1][1] if steps else numbering.root
                # Traces are drawn afresh, so the same job seldom comes back; deaths in a row count together.
                return Offer(TraceTask(trace=[*self._lead[numbering.id], *ticket[1:]]), ticket, key=None)
        return None

    def withdraw(self, ticket: Ticket) -> None:
        self._leased.pop(tuple(ticket), None)

    def accept(self, ticket: Ticket, feedback: Feedback, blocks: Sequence[BlockRef], holder: Holder | None) -> None:
        assert isinstance(feedback.report, TraceReport)
        enabled, lead = feedback.report.enabled, self._lead[ticket[0]]
        trace = self.finding_trace = [*lead, *ticket[1:]]
        if not _is_search_along(trace, len(lead), enabled, may_stop_early=feedback.finding is not None):
            raise BadFeedback("the feedback's positions are not those of a search along its swarm trace")
        self.withdraw(ticket)
        if numbering := self._numberings.get(ticket[0]):
            self._prune(numbering, trace, enabled)

    def open_jobs(self) -> int:
        return sum(max(1, len(numbering.explored)) for numbering in self._numberings.values())

    def shortfall(self) -> str | None:
        return self._cut_short() if self._cut else None

    def strip(self) -> list[Span]:
        return self._strip(self._leased.values())

    def checkpoint(self) -> Checkpoint:
        # A job that is out may belong to a numbering that has become full since.
        return super().checkpoint() | {"leads": list(self._lead.items()), "cut": self._cut}

    def resume(self, checkpoint: Checkpoint) -> None:
        super().resume(checkpoint)
        self._lead, self._cut = dict(checkpoint["leads"]), checkpoint["cut"]

    def _prune(self, numbering: Numbering, trace: list[int], enabled: list[list[int]]) -> None:
        prefix: Prefix | None = numbering.root
        for depth in range(numbering.depth, len(enabled)):
            # Other feedback may have settled this range already, and a continuation must be opened only once.
            if prefix is None or numbering.explored.covers(prefix.start, prefix.end):
                return
            self._check_fit(prefix, enabled[depth])
            self._cut |= depth == self.bound and bool(enabled[depth])
            children = self._advance(prefix, enabled[depth])
            for child in children.values():
                self._lead.setdefault(child.numbering.id, trace)
            prefix = children.get(trace[depth]) if depth < len(trace) else None


def _is_search_along(trace: list[int], lead: int, enabled: list[list[int]], may_stop_early: bool) -> bool:
    """`lead` is the number of symbols that are known to be feasible."""
    positions = len(enabled)
    if positions > len(trace) + 1:
        return False
    if not all(symbol in symbols for symbol, symbols in zip(trace, enabled[:-1], strict=False)):
        return False
    if positions > len(trace) or may_stop_early:
        return True
    # It stopped within the trace, so the next symbol must have been disabled.
    return positions > lead and trace[positions - 1] not in enabled[-1]
