"""The formula seam: a modal formula as equations over nodes, with no trace of its language or its data.

A node is a subformula with values for its data. Nodes are small numbers, given out in the order in which they are
needed. A node holds in a state of the model if all of its successors hold (a conjunctive node) or if one does (a
disjunctive node). A junction's successors are its children, in the same state. A modality has one successor for
each transition: `after(node, move)`, in the transition's target.

Successors may form cycles, also within one state. An endless chain of them holds if the highest priority that it
meets again and again is even.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

# The conjunction and the disjunction of no children.
TRUE = 0
FALSE = 1


class Undecided(Exception):
    """The formula has met a limit, so that its verdict is inconclusive. The message is the reason."""


class Untried(Undecided):
    """It depends on the values of a quantifier that were not tried. Those that were may still give a verdict."""


class Labelled(Protocol):
    """All that a formula sees of a model's `Move`."""

    @property
    def label(self) -> str: ...


class Label(NamedTuple):
    """Stands for all moves that have it."""

    label: str


@dataclass(frozen=True)
class Node:
    is_conjunctive: bool
    # On a cycle, the highest is that of the outermost fixpoint: even for a greatest one, and odd for a least one.
    priority: int
    # `None` for a modality: a box if it is conjunctive, and else a diamond.
    children: tuple[int, ...] | None
    # Whether the moves that leave a state decide it there. `after` gives only TRUE or FALSE for a local modality.
    # A local junction has only local children, and is on no cycle.
    is_local: bool = False


class Equations(ABC):
    """One formula, for one model. `initial`, `node`, `after` and `node_of` may raise `Undecided`."""

    # Every cycle holds, and a disjunctive node is local or is a junction with at most one child that is not.
    # So the formula fails only if a finite path shows it.
    is_safety: bool
    # The priorities on any one strongly connected set of nodes are all even or all odd.
    is_alternation_free: bool
    # A quantifier takes its values from the labels of the whole state space, so `know_all_moves` has to be called
    # before any node is asked for. Such a formula does not count as safety.
    needs_all_moves: bool = False
    # What a user should know of how the formula was read, whatever its verdict.
    reading_notes: Sequence[str] = ()

    def know_all_moves(self, moves: Collection[Labelled]) -> None:
        """Take every move that `after` will be asked about. More than those do no harm."""
        return

    @abstractmethod
    def initial(self) -> int:
        """The node that has to hold in the initial state."""

    @abstractmethod
    def node(self, number: int) -> Node:
        """May give out new numbers, for the children. Data can make that go on until `Undecided` is raised."""

    @abstractmethod
    def after(self, number: int, move: Labelled) -> int:
        """What a modality asks of the target of a move: TRUE for a box that does not match, FALSE for a diamond.

        Where a box that is not local fails at once, this may be a node with no children that describes the cause.
        The answer is cached for each label.
        """

    @abstractmethod
    def describe(self, number: int) -> str:
        """The subformula and its values, on one line, for people."""

    @abstractmethod
    def key(self, number: int) -> str:
        """A name that no other node has, and that is the same in every process."""

    @abstractmethod
    def node_of(self, key: str) -> int:
        """The node that has this key, which may come from another process."""

    @abstractmethod
    def notes(self, moves: Collection[Labelled]) -> Sequence[str]:
        """For a formula that holds, given all moves that happen: a sentence for each action of it that never does."""

    def growth(self) -> str | None:
        """A clause, which starts with "the formula's", on a parameter that has lately taken ever new values."""
        return None

    def holds_locally(self, number: int, moves: Collection[Labelled]) -> bool:
        """Whether a local node holds in a state that has just these moves."""
        node = self.node(number)
        if node.children is None:
            questions = [partial(self._leads_to_true, number, move) for move in moves]
        else:
            questions = [partial(self.holds_locally, child, moves) for child in node.children]
        doubt = None
        for question in questions:
            try:
                if question() != node.is_conjunctive:
                    return not node.is_conjunctive
            except Untried as untried:
                doubt = untried
        if doubt is not None:
            raise doubt
        return node.is_conjunctive

    def _leads_to_true(self, number: int, move: Labelled) -> bool:
        return self.after(number, move) == TRUE
