"""What a logic has to tell the passes about one of its requirements."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

from protocol.goals import Goal
from protocol.graph_jobs import GoalTask
from protocol.results import Decision, Violation
from worker_client.engine.engine import Engine
from worker_client.engine.states import StateSet


class TooLarge(Decision):
    """From a solver in one process: inconclusive only for want of memory."""


class Spelled(NamedTuple):
    # A buffer with a letter for each edge, and `SPARE_BYTES`.
    letters: Any
    width: int
    # The number of a fault that bears on them, or 0.
    fault: int = 0


class TrailPoint(NamedTuple):
    # Of the goal's node.
    name: str
    state: bytes
    # Of the edge that leads here, if one does; and whether that is the last of its state.
    letter: bytes | None = None
    is_last_edge: bool = False


class Trail(NamedTuple):
    visits: list[TrailPoint]
    # For a lasso, the earlier visit that equals the last one.
    loop_start: int | None

    def steps(self) -> tuple[list[TrailPoint], int | None]:
        """The first visit and those after a step, and the number of steps before the loop."""
        before = None if self.loop_start is None else self.visits[1 : self.loop_start + 1]
        steps = [self.visits[0], *(visit for visit in self.visits[1:] if visit.letter is not None)]
        return steps, None if before is None else sum(visit.letter is not None for visit in before)


class Question(ABC):
    """All that have the same graph give its edges the same letters. The methods may raise `Undecided`."""

    # Which states have an edge to themselves besides their steps, as in `edges_t`.
    staying: str
    # Whether a letter is the number of a move, and is stored as its label.
    has_labels = False

    def __init__(self, engine: Engine) -> None:
        self.engine = engine

    def in_force(self) -> contextlib.AbstractContextManager[object]:
        """Within the block, the engine has this graph."""
        return contextlib.nullcontext()

    def learn_moves(self) -> None:  # noqa: B027 - not all letters depend on them
        """Called before `spelled`, since the model may have added some."""

    @abstractmethod
    def spelled(self, states: StateSet, edges: Any) -> Spelled:
        """For a finished `edges_t`. Threads may call it at once."""

    @abstractmethod
    def goal(self, task: GoalTask, labels: Sequence[str]) -> tuple[Goal, dict[bytes, bytes] | None]:
        """If it `has_labels`, also the letter of each."""

    @abstractmethod
    def violation(self, task: GoalTask, labels: Sequence[str], trail: Trail) -> Violation | list[int]:
        """It has been replayed. For a tentative goal, it may give the assumptions that are needed instead."""
