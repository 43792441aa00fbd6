"""One pass. A job fires all that it can in some parts, and gives their new marks. Marks only ever grow.

A part is *stale* until it has had a job that was offered after the last change of every part that it waits for. When
none is stale, each gets a check, which finds for itself that nothing more can fire.

A pass that has a `patience` is stopped once its jobs look at too many vertices for each that fires.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from hive_service.plans.strategy import BadFeedback, Ticket
from protocol.goals import Pass
from protocol.graph_jobs import PartReport
from protocol.segments import BlockRef

# A vertex that fires is worth so many looks at one that does not, since later passes need not look at it.
_LOOKS_PER_FIRING = 32


class PassTally(NamedTuple):
    """For each unknown of a pass: in how many states it has fired, and whether in the initial one."""

    counts: list[int]
    at_initial: list[bool]
    is_stopped: bool = False


@dataclass
class PartState:
    left: int
    marks: BlockRef | None = None
    # The pass's clock at its last change, and at the offer of its last job.
    version: int = 0
    seen: int | None = None
    awaited: list[int] = field(default_factory=list)
    is_cut_short: bool = False
    tally: PassTally | None = None


@dataclass
class PassState:
    parts: list[PartState]
    # Counts the changes.
    clock: int = 0
    # Over all jobs: the vertices that have fired, and those that were left.
    fired: int = 0
    looked_at: int = 0
    is_stopped: bool = False
    # Each with its chunk.
    witnesses: list[tuple[int, BlockRef]] = field(default_factory=list)

    def tally(self) -> PassTally:
        """Of a pass that is done."""
        tallies = [part.tally for part in self.parts if part.tally]
        counts = list(map(sum, zip(*(tally.counts for tally in tallies), strict=True)))
        at_initial = list(map(any, zip(*(tally.at_initial for tally in tallies), strict=True)))
        return PassTally(counts, at_initial, self.is_stopped)

    def named_blocks(self) -> Iterator[BlockRef]:
        yield from (part.marks for part in self.parts if part.marks)
        yield from (block for _, block in self.witnesses)


class Fixpoint:
    """A ticket is the clock, and then some parts."""

    def __init__(self, state: PassState, equations: Pass) -> None:
        self.state, self._unknowns, self._patience = state, len(equations.rules), equations.patience
        self._leased: set[int] = set()
        self._stale = {number for number in range(len(state.parts)) if self._is_stale(number)}
        self._unchecked = {number for number, part in enumerate(state.parts) if part.tally is None}
        self._waiting_for: dict[int, set[int]] = defaultdict(set)
        for number, part in enumerate(state.parts):
            for other in part.awaited:
                self._waiting_for[other].add(number)

    @property
    def is_checking(self) -> bool:
        """A part that is with a worker stays stale until its feedback is accepted."""
        return not self._stale

    def free_parts(self) -> set[int]:
        return (self._stale or self._unchecked) - self._leased

    def lease(self, parts: Sequence[int]) -> Ticket:
        self._leased.update(parts)
        return self.state.clock, *parts

    def withdraw(self, ticket: Ticket) -> None:
        self._leased.difference_update(ticket[1:])

    def accept(self, ticket: Ticket, reports: Sequence[PartReport], blocks: Sequence[BlockRef]) -> None:
        seen, *numbers = ticket
        if self.state.is_stopped and seen < self.state.clock:
            self.withdraw(ticket)
            return
        self._validate(numbers, reports, blocks)
        self.withdraw(ticket)
        if self.is_checking:
            for number, report in zip(numbers, reports, strict=True):
                self.state.parts[number].tally = PassTally(report.counts, report.at_initial)
            self._unchecked.difference_update(numbers)
            return
        rest = iter(blocks)
        for number, report in zip(numbers, reports, strict=True):
            self._take(number, seen, report, rest)
        for number in numbers:
            (self._stale.add if self._is_stale(number) else self._stale.discard)(number)
        if self._stale and self._is_out_of_patience():
            # The jobs that are still out then have an earlier clock than any check.
            self.state.is_stopped, self.state.clock = True, self.state.clock + 1
            self._stale.clear()

    def done(self) -> bool:
        return not self._unchecked

    def _is_out_of_patience(self) -> bool:
        state = self.state
        if self._patience is None or not state.fired:
            return False
        left = sum(part.left for part in state.parts)
        return state.looked_at > self._patience * (left + _LOOKS_PER_FIRING * state.fired)

    def _is_stale(self, number: int) -> bool:
        parts = self.state.parts
        seen = parts[number].seen
        return not self.state.is_stopped and (
            seen is None
            or parts[number].is_cut_short
            or any(parts[one].version > seen for one in parts[number].awaited)
        )

    def _take(self, number: int, seen: int, report: PartReport, blocks: Iterator[BlockRef]) -> None:
        state, part = self.state, self.state.parts[number]
        for other in part.awaited:
            self._waiting_for[other].discard(number)
        for other in report.awaited:
            self._waiting_for[other].add(number)
        part.seen, part.left, part.awaited, part.is_cut_short = seen, report.left, report.awaited, report.is_cut_short
        state.witnesses += [(chunk, next(blocks)) for chunk in report.witnessed]
        state.fired, state.looked_at = state.fired + report.fired, state.looked_at + report.left
        if report.fired:
            state.clock += 1
            part.marks, part.version = next(blocks), state.clock
            self._stale |= self._waiting_for[number]

    def _validate(self, numbers: Sequence[int], reports: Sequence[PartReport], blocks: Sequence[BlockRef]) -> None:
        if len(reports) != len(numbers) or len(blocks) != sum(bool(one.fired) + len(one.witnessed) for one in reports):
            raise BadFeedback("the feedback is of other parts or blocks than its job")
        sizes = {len(values) for one in reports for values in (one.counts, one.at_initial)}
        if sizes != {self._unknowns * self.is_checking}:
            raise BadFeedback("the feedback has a tally where no check was asked for, or none where one was")
        if any(other >= len(self.state.parts) for one in reports for other in one.awaited):
            raise BadFeedback("the feedback waits for a part that does not exist")
        if any(one.is_cut_short and not one.fired for one in reports):
            raise BadFeedback("the job did nothing")
