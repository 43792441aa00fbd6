"""A requirement as the passes see it: equations over a graph whose edges have letters. No logic or language is left.

A *vertex* is a state with a node of the goal. It is *refuted* if a violation starts there. A worker makes the goal, the
Hive turns it into passes, and workers solve those.
"""

from typing import Literal, NamedTuple

from protocol.record import Count, Record
from protocol.results import ViolationKind

# The gate that is true of every letter.
ALWAYS = 0
# In place of a node.
REFUTED, UNREFUTED = -1, -2
# In place of a pass: a mark's `unknown` is then a bit of the state's number.
NUMBER_BITS = -1

Cycles = Literal["least", "greatest", "fair"]


class Gate(NamedTuple):
    """A test of a letter. Its operands are earlier gates, or for `bit` the number of one."""

    operator: Literal["bit", "not", "and", "or"]
    operands: tuple[Count, ...]


class GoalArc(NamedTuple):
    # Along each edge whose letter passes this gate; with `None`, within the state.
    guard: Count | None
    target: int


class GoalNode(NamedTuple):
    """It is refuted where one of its successors is, or with `needs_all` where all are."""

    arcs: list[GoalArc]
    needs_all: bool = False
    # Whether a counterexample goes on along its first arc, though it needs all.
    has_one_way: bool = False
    is_accepting: bool = False
    # For the worker that describes a counterexample.
    name: str = ""


class Streett(NamedTuple):
    """A fair cycle has a *response* if it has an edge that passes `request`, or if that is `None`."""

    request: Count | None
    # The gate of the edges that are no response.
    silence: Count


class Stratum(NamedTuple):
    """Nodes that are solved together. An endless chain of them refutes under `greatest`, and not under `least`.

    Under `fair` it does if it meets the conditions and an accepting node again and again. No arc leaves such a stratum.
    """

    cycles: Cycles
    nodes: list[Count]
    conditions: list[Streett]
    # A run that stays in one state is unfair, whichever of its edges it takes, if one of those passes this gate.
    unfair_to_stay: Count | None = None


class Scope(Record):
    """How much of its requirement a goal has."""

    # Those of its assumptions that have proved to matter.
    assumed: list[Count] = []
    # The most nodes, for one that has no end of them.
    nodes: Count | None = None


class Goal(Record):
    gates: list[Gate]
    nodes: list[GoalNode]
    # Arcs lead only within a stratum, or to earlier ones.
    strata: list[Stratum]
    # The requirement is violated if node 0 is refuted in the initial state. Else it is undecided if this one is.
    doubt: tuple[Count, str] | None = None
    # For a goal that leaves the doubt only since it is cut short: the scope of a larger one.
    larger: Scope | None = None
    kind: ViolationKind = "ltl"
    # Whether a counterexample may yet prove to break an assumption that the goal has left out.
    is_tentative: bool = False
    # For a requirement that holds, and for any verdict.
    notes_if_it_holds: list[str] = []
    notes: list[str] = []


class PassMark(NamedTuple):
    """True of the states for which an unknown of an earlier pass has this value."""

    origin: int
    unknown: Count
    value: bool = True

    def negated(self) -> "PassMark":
        return self._replace(value=not self.value)


class Veto(NamedTuple):
    """Rules out the edges that pass the guard and have these marks at their ends."""

    guard: Count = ALWAYS
    source: PassMark | None = None
    target: PassMark | None = None
    # Whether only those from a state to itself.
    of_loops: bool = False


class EdgeTerm(NamedTuple):
    """The edges that pass its guard and have no veto. With no guard, a state is its own one edge."""

    guard: Count | None
    # What each must lead to. With `None`, such an edge decides: for the rule if it needs one, and else against it.
    unknown: Count | None
    vetoes: list[Veto]


class Rule(NamedTuple):
    """Its unknown *fires* in a state that is `within` these marks, once one edge of its terms has, or once all have."""

    terms: list[EdgeTerm]
    needs_all: bool
    within: list[PassMark]

    def earlier_marks(self) -> list[PassMark]:
        """Those of other passes that it reads."""
        ends = (mark for term in self.terms for veto in term.vetoes for mark in (veto.source, veto.target))
        return [mark for mark in (*self.within, *ends) if mark is not None and mark.origin != NUMBER_BITS]


class Pass(NamedTuple):
    """The least solution of some rules. One that needs one edge reaches, and one that needs all removes."""

    rules: list[Rule]
    # Whether a verdict rests on what fires, and not only on what does not.
    is_order_checked: bool = True
    # Whether to store, for each vertex that fires, the edge that it does so by.
    keeps_witnesses: bool = False
    # If a part of the solution will do: about how often its jobs may look at each vertex that does not fire.
    patience: Count | None = None


class Way(NamedTuple):
    is_step: bool
    # `None` ends the counterexample before this step.
    stop: Count | None


class Stop(NamedTuple):
    """A place in the walk along witnesses that gives a counterexample. The first is at the initial state."""

    node: Count
    # The pass and the unknown whose witness is followed, and the way for each of its terms.
    witness: tuple[Count, Count] | None = None
    ways: tuple[Way, ...] = ()
    # Where to go on, in the same state, if there is no witness.
    otherwise: Count | None = None
