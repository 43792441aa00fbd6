"""The subsystem LTS, and its weights: the paper's trace counts (P1).

A swarm trace is a list of symbols. A symbol is an action, or for a split action one of its `BUCKETS`,
which stand for hash buckets of the data that the LTS leaves out.
"""

import decimal
import graphlib
import hashlib
import json
from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from protocol.limits import MAX_BOUND
from protocol.record import Count, Record

BUCKETS = 1 << 16
# The action and the level of the abstraction that has a single node.
ANY_STEP = "step"
COARSEST = 99
# A looping subsystem is numbered this many actions at a time.
HORIZON = 24
# Steps of the dynamic programme that a deeper horizon, asked for by a bound, may take.
_WEIGHING_BUDGET = 2_000_000
_MAX_HORIZON = 1000
_LISTED = 8

Bound = Annotated[int, Field(ge=0, le=MAX_BOUND)]


class Alphabet(Record):
    """All that a worker needs in order to tell the subsystem's moves from the rest: the `.swh` file."""

    # "states": an action is the subsystem's next node in an abstraction of `components`, at `level`.
    # "labels": the subsystem was written separately, and an action is one of its labels.
    naming: Literal["states", "labels"]
    actions: list[str]
    split: list[Count] = []
    components: list[str] = []
    level: Count = 0
    # The digest of the model that the subsystem was extracted from.
    model: str | None = None

    @property
    def digest(self) -> str:
        # Spelled out, since stored files hold this: a field added later must not change it.
        facts = [self.naming, self.actions, self.split, self.components, self.level, self.model]
        return hashlib.sha256(json.dumps(facts).encode()).hexdigest()

    def spell(self, symbol: int) -> str:
        action, bucket = divmod(symbol, BUCKETS)
        name = self.actions[action] if action < len(self.actions) else f"number {action}"
        return f"{name}#{bucket}" if bucket else name


class Subsystem(Record):
    """A label-deterministic LTS with initial state 0. The order of transitions is the order of numbering."""

    alphabet: Alphabet
    states: Annotated[int, Field(ge=1)]
    transitions: list[tuple[Count, Count, Count]]  # source, action, target
    bound: Bound | None = None

    @classmethod
    def of_anything(cls, components: list[str]) -> Self:
        """The subsystem that needs no analysis: one state and one action, split by the next local state."""
        alphabet = Alphabet(naming="states", actions=[ANY_STEP], split=[0], components=components, level=COARSEST)
        return cls(alphabet=alphabet, states=1, transitions=[(0, 0, 0)])

    @model_validator(mode="after")
    def _is_well_formed(self) -> Self:
        if self.states > len(self.transitions) + 1:
            raise ValueError("the subsystem has states that no transition reaches")
        for source, action, target in self.transitions:
            if max(source, target) >= self.states or action >= len(self.alphabet.actions):
                raise ValueError(f"transition ({source}, {action}, {target}) is out of range")
        if len({transition[:2] for transition in self.transitions}) != len(self.transitions):
            raise ValueError("a state has two transitions with one action")
        return self


class WeightedEdge(NamedTuple):
    action: int
    target: int
    buckets: int


class Weights:
    """Trace counts. `horizon` is `None` where all traces are finite and numbered in one piece."""

    def __init__(self, subsystem: Subsystem) -> None:
        split = set(subsystem.alphabet.split)
        self.edges: list[list[WeightedEdge]] = [[] for _ in range(subsystem.states)]
        for source, action, target in subsystem.transitions:
            self.edges[source].append(WeightedEdge(action, target, BUCKETS if action in split else 1))

        self.horizon: int | None = None
        self._rows = [[1] * subsystem.states]
        if self._weigh_acyclic(subsystem.bound):
            return
        affordable = min(_MAX_HORIZON, max(2, _WEIGHING_BUDGET // (len(subsystem.transitions) + 1)))
        self.horizon = min(HORIZON if subsystem.bound is None else subsystem.bound, affordable)
        for _ in range(self.horizon):
            self._rows.append([self._sum(state, self._rows[-1]) for state in range(subsystem.states)])

    def count(self, state: int, room: int | None) -> int:
        """The traces from `state`, cut after `room` actions. `room` is `None` exactly where `horizon` is."""
        return self._rows[room or 0][state]

    @property
    def total(self) -> int:
        return self.count(0, self.horizon)

    def _sum(self, state: int, counts: list[int]) -> int:
        return max(1, sum(buckets * counts[target] for _, target, buckets in self.edges[state]))

    def _weigh_acyclic(self, bound: int | None) -> bool:
        targets = {state: [edge.target for edge in edges] for state, edges in enumerate(self.edges)}
        try:
            order = list(graphlib.TopologicalSorter(targets).static_order())
        except graphlib.CycleError:
            return False
        longest = [0] * len(order)
        for state in order:
            longest[state] = max((longest[target] + 1 for target in targets[state]), default=0)
        if bound is not None and longest[0] > bound:
            return False
        for state in order:
            self._rows[0][state] = self._sum(state, self._rows[0])
        return True


def listed(names: Sequence[str]) -> str:
    """A subsystem's parts for a note. It may own hundreds of variables."""
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more


def decimal_text(count: int) -> str:
    """`str` refuses integers of more than 4,300 digits; trace counts can have more."""
    return format(decimal.Decimal(count), "f")
