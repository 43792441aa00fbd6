"""Builds a goal from its nodes, which a logic names by keys of its own."""

from collections.abc import Callable, Hashable, Sequence
from typing import Generic, NamedTuple, TypeVar

from protocol.goals import Cycles, Gate, Goal, GoalArc, GoalNode, Stratum, Streett
from worker_client.equations import Undecided
from worker_client.strong_components import strong_components

Key = TypeVar("Key", bound=Hashable)

MOST_NODES = 4096
# The widest stratum sets the size of all parts. So nodes share a pass only up to that width, or else to this one if
# there are so many components that passes count for more.
_MERGED_WIDTH, _MANY_COMPONENTS = 4, 16


class Gates:
    def __init__(self) -> None:
        self.numbers = {Gate("and", ()): 0}

    def bit(self, bit: int) -> int:
        return self._add(Gate("bit", (bit,)))

    def negated(self, gate: int) -> int:
        return self._add(Gate("not", (gate,)))

    def all_of(self, *gates: int) -> int:
        return gates[0] if len(gates) == 1 else self._add(Gate("and", gates))

    def any_of(self, *gates: int) -> int:
        return gates[0] if len(gates) == 1 else self._add(Gate("or", gates))

    def _add(self, gate: Gate) -> int:
        return self.numbers.setdefault(gate, len(self.numbers))


class NodeDraft(NamedTuple):
    node: GoalNode
    # Of the cycles that it lies on, if any.
    cycles: Cycles = "least"
    conditions: Sequence[Streett] = ()
    unfair_to_stay: int | None = None


class GoalBuilder(Generic[Key]):
    def __init__(self) -> None:
        self.gates = Gates()
        self._numbers: dict[Key, int] = {}
        self._keys: list[Key] = []

    def node(self, key: Key) -> int:
        """Ask for the root first."""
        if key not in self._numbers:
            if len(self._keys) == MOST_NODES:
                raise Undecided(
                    f"it does not fit in one process, and regions take no more than {MOST_NODES:,} subformulas"
                )
            self._numbers[key] = len(self._keys)
            self._keys.append(key)
        return self._numbers[key]

    def has_room_for(self, key: Key, most: int) -> bool:
        return key in self._numbers or len(self._keys) < most

    def arc(self, guard: int | None, key: Key) -> GoalArc:
        return GoalArc(guard, self.node(key))

    def goal(self, draft_of: Callable[[Key], NodeDraft]) -> Goal:
        """With the nodes that have been asked for, and those that their drafts ask for."""
        drafts = [draft_of(key) for key in self._keys]
        nodes = [draft.node for draft in drafts]
        return Goal(gates=list(self.gates.numbers), nodes=nodes, strata=_strata_of(drafts))


def _strata_of(drafts: Sequence[NodeDraft]) -> list[Stratum]:
    """A node on no cycle fits a stratum of either kind."""
    successors = {number: [arc.target for arc in draft.node.arcs] for number, draft in enumerate(drafts)}
    strata: list[tuple[Cycles | None, list[int]]] = []
    components = list(strong_components(successors))
    width = max(_MERGED_WIDTH * (len(components) > _MANY_COMPONENTS), *map(len, components))
    for component in components:
        kinds = {drafts[number].cycles for number in component}
        if len(kinds) > 1:
            raise Undecided("it does not fit in one process, and regions take no formula whose fixpoints alternate")
        kind = kinds.pop() if len(component) > 1 or component[0] in successors[component[0]] else None
        before, nodes = strata[-1] if strata else ("fair", [])
        is_alike = "fair" not in (kind, before) and (kind == before or None in (kind, before))
        if is_alike and len(nodes) + len(component) <= width:
            strata[-1] = kind or before, nodes + component
        else:
            strata.append((kind, component))
    return [
        Stratum(kind or "least", nodes, list(drafts[nodes[0]].conditions), drafts[nodes[0]].unfair_to_stay)
        for kind, nodes in strata
    ]
