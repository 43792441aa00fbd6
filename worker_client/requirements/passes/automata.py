"""The goal that no fair run is accepted by any of some automata."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence, Set
from functools import cache
from typing import Literal

from protocol.goals import REFUTED, Goal, GoalArc, GoalNode, Streett
from worker_client.requirements.passes.goals import Gates, GoalBuilder, NodeDraft
from worker_client.strong_components import cyclic_components
from worker_client.temporal import VIOLATED, Atom, Formula, Operator

# What starts at an acceptor's state: a run that it accepts, one that stays in its component, or one with an error.
_Role = Literal["root", "run", "loop", "doubt"]
_Key = tuple[_Role, int, int]


class Acceptor:
    """A Büchi automaton on letters, with conditions that its runs must meet too."""

    def __init__(
        self, initial: int, accepting: Set[int], arcs: Iterable[tuple[int, int, int]], conditions: Sequence[Streett]
    ) -> None:
        """Each arc is a source, a gate, and a target or `VIOLATED`."""
        self.initial, self.accepting, self.conditions = initial, accepting, conditions
        self.arcs: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for source, gate, target in arcs:
            self.arcs[source].append((gate, target))
        # As in a `Stratum`.
        self.unfair_to_stay: int | None = None
        # By state: the gate of the letters that leave the verdict open.
        self.doubts: dict[int, int] = {}
        components = cyclic_components({state: [target for _, target in arcs] for state, arcs in self.arcs.items()})
        self.components = {state: set(one) for one in components if not accepting.isdisjoint(one) for state in one}


def gates_of_guards(gates: Gates, literal: Callable[[int, bool], int]) -> Callable[[Formula, bool], int]:
    """Gives the gate of the letters in which a guard has a value. Where an atom has none, a guard may have neither."""

    @cache
    def gate(guard: Formula, value: bool) -> int:
        if isinstance(guard, Atom):
            return literal(guard.number, value)
        operator, operands = guard.operator, guard.operands
        if operator is Operator.NOT:
            return gate(operands[0], not value)
        if operator is Operator.EQUIVALENT:
            left, right = operands
            return gates.any_of(*(gates.all_of(gate(left, one), gate(right, one == value)) for one in (True, False)))
        parts = [gate(one, value != (operator is Operator.IMPLIES and at == 0)) for at, one in enumerate(operands)]
        return gates.all_of(*parts) if value == (operator is Operator.AND) else gates.any_of(*parts)

    return gate


class CycleGoal:
    def __init__(self) -> None:
        self._builder = GoalBuilder[_Key]()
        self.gates = self._builder.gates
        self._acceptors: Sequence[Acceptor] = ()
        self._entry: int | None = None

    def goal(self, acceptors: Sequence[Acceptor], entry: int | None = None, doubt: str | None = None) -> Goal:
        """With an `entry`, they start after one step that passes it. `doubt` is the reason where the first has one."""
        self._acceptors, self._entry, builder = acceptors, entry, self._builder
        builder.node(("run", 0, acceptors[0].initial) if len(acceptors) == 1 and entry is None else ("root", 0, 0))
        doubting = None if doubt is None else (builder.node(("doubt", 0, acceptors[0].initial)), doubt)
        return builder.goal(self._draft).model_copy(update={"doubt": doubting})

    def _draft(self, key: _Key) -> NodeDraft:
        (role, case, state), arc = key, self._builder.arc
        if role == "root":
            return NodeDraft(
                GoalNode([arc(self._entry, ("run", at, one.initial)) for at, one in enumerate(self._acceptors)])
            )
        acceptor = self._acceptors[case]
        component = acceptor.components.get(state, set())
        onward = [(gate, target) for gate, target in acceptor.arcs[state] if target != VIOLATED]
        arcs = [arc(gate, (role, case, target)) for gate, target in onward if role != "loop" or target in component]
        if role == "loop":
            node = GoalNode(arcs, is_accepting=state in acceptor.accepting)
            return NodeDraft(node, "fair", acceptor.conditions, acceptor.unfair_to_stay)
        if role == "doubt":
            return NodeDraft(
                GoalNode([*arcs, *[GoalArc(acceptor.doubts.get(state), REFUTED)] * (state in acceptor.doubts)])
            )
        arcs += [GoalArc(gate, REFUTED) for gate, target in acceptor.arcs[state] if target == VIOLATED]
        if component and not acceptor.conditions and component <= acceptor.accepting:
            return NodeDraft(GoalNode(arcs), "greatest")
        return NodeDraft(GoalNode([arc(None, ("loop", case, state)), *arcs] if component else arcs))
