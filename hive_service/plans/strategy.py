"""The plan seam: what a strategy answers to, and the values that pass between it and the server."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from protocol.jobs import Feedback
from protocol.segments import BlockRef
from protocol.status import Span
from protocol.tasks import Finding, PathTask, Task

# What a strategy needs to know of a job in order to apply its feedback, also after a restart.
Ticket = Sequence[int]
# What accepted feedback has made of a part of a plan, in values that msgpack can carry. It is stored, so its keys and
# their meaning are part of the state directory's format.
Checkpoint = dict[str, Any]


class BadFeedback(Exception):
    """Feedback that does not answer its lease. Nothing of it was applied; the worker is at fault."""


class Misfit(Exception):
    """Feedback names an action that the subsystem LTS lacks at that point. The run cannot go on."""


@dataclass(frozen=True)
class Offer:
    task: Task
    ticket: Ticket
    # The same whenever the same work is offered again, so that a job that kills its workers is recognised.
    key: Hashable
    # Blocks that go out with the job, and blocks that it may fetch.
    blocks: Sequence[BlockRef] = ()
    stored: Sequence[BlockRef] = ()
    searches: int = 1


@dataclass(frozen=True)
class Counts:
    states: int
    transitions: int
    deadlocks: int
    cut_steps: int = 0


class Holder(NamedTuple):
    """Who did a job. A restored job has none, since workers forget everything when their connection ends."""

    worker: int
    lease: int


class Strategy(ABC):
    """Hands out work until the accepted feedback covers the model.

    What is covered depends only on the sequence of `accept` calls, never on offers, so replaying accepted
    feedback restores a run.
    """

    name: str
    # Leases that one worker may hold. A second one hides the round trip of short jobs.
    depth = 1
    # For the result: the subsystem, and the number of swarm traces in decimal.
    components: Sequence[str] = ()
    swarm_traces: str | None = None
    # The blocks of visited states, where the search stores them anyway. A state's discoverer never comes after it.
    # Without them, every block of a feedback is taken to hold visited states for the audit.
    history: Sequence[BlockRef] | None = None

    @abstractmethod
    def offer(self, worker: int, idle: bool, crew: int) -> Offer | None:
        """Work for a worker, `idle` if it holds no lease, out of `crew` workers.

        An idle worker may be refused only work that another one is sure to get: one that is busy, or `favoured`.
        """

    def offer_to_team(self, worker: int, idle: bool, crew: int, threads: int, all_threads: int) -> Offer | None:
        """As `offer`, for a strategy that needs to know the worker's `threads`, or those of the whole crew."""
        return self.offer(worker, idle, crew)

    @abstractmethod
    def withdraw(self, ticket: Ticket) -> None:
        """An offer came to nothing: its work goes back in the pool."""

    @abstractmethod
    def accept(self, ticket: Ticket, feedback: Feedback, blocks: Sequence[BlockRef], holder: Holder | None) -> None:
        """Apply feedback, whole or not at all. Raises `BadFeedback` or `Misfit`."""

    @abstractmethod
    def done(self) -> bool:
        """Whether no work is left."""

    @abstractmethod
    def open_jobs(self) -> int: ...

    @abstractmethod
    def checkpoint(self) -> Checkpoint:
        """All that `accept` has changed. Work that is leased counts as open."""

    @abstractmethod
    def resume(self, checkpoint: Checkpoint) -> None:
        """Make a new strategy stand where the one of the checkpoint stood."""

    def path_job(self, finding: Finding) -> tuple[Task, Sequence[BlockRef]]:
        """How to rebuild the way to the finding of the feedback that was accepted last: a task, and its blocks."""
        assert self.history is not None
        return PathTask(finding=finding), self.history[::-1]

    def named_blocks(self) -> Iterable[BlockRef]:
        """Every stored block that it may still hand out. All others can be deleted."""
        return ()

    def named_segments(self) -> set[int]:
        """Those in which the `named_blocks` lie."""
        return {block.segment for block in self.named_blocks()}

    def forget(self, worker: int) -> None:  # noqa: B027 - strategies with no affinity have nothing to forget
        """The worker is gone, with all that it held."""

    def note_hive_time(self, seconds: float) -> None:  # noqa: B027 - few strategies size their jobs by it
        """What one feedback has cost the Hive's process."""

    def favoured(self) -> set[int]:
        """Workers for which there is new work of their own, since the last call."""
        return set()

    def shortfall(self) -> str | None:
        """Why `done` does not mean that every state was visited."""
        return None

    def counts(self) -> Counts | None:
        """Exact counts of what has been expanded, where the strategy has them."""
        return None

    def strip(self) -> list[Span]:
        return []
