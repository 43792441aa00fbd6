"""Safety properties as observers: the deterministic monitor of the paths that violate one, built on demand."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from worker_client.equations import Undecided
from worker_client.requirements.ltl.translation import automaton_of
from worker_client.requirements.observers.watcher import Failing, Sight, Watcher
from worker_client.temporal import VIOLATED, Automaton, Edge, Property, atoms_of, spelled, truth

States = frozenset[int]


def watcher_of(property: Property) -> "Monitor | None":
    """`None` unless every violation shows after finitely many steps. Raises `Undecided` for too large a property."""
    automaton = automaton_of(property)
    if automaton.accepting:
        return None
    detail = "the claim is matched" if isinstance(property, Automaton) else f"{spelled(property)} is false"
    return Monitor(automaton, detail)


class Monitor(Watcher[States]):
    """Its state is the set of states that the automaton can be in. It objects once `VIOLATED` is among them."""

    def __init__(self, automaton: Automaton, detail: str) -> None:
        self._automaton, self._detail = automaton, detail
        self._atoms = atoms_of(automaton)
        self._edges: dict[int, list[Edge]] = defaultdict(list)
        for edge in automaton.edges:
            self._edges[edge.source].append(edge)

    def initial(self) -> States:
        return frozenset([self._automaton.initial])

    def atoms(self, state: States) -> Sequence[int]:
        # A run that stays in its last state can take the automaton anywhere, so all atoms may count.
        return self._atoms

    def look(self, state: States, sight: Sight) -> States | Failing | None:
        reached = self._step(state, sight.atoms)
        if VIOLATED in reached:
            return Failing(self._detail)
        if sight.is_stuck and self._fails_by_staying(reached, sight.atoms):
            return Failing(self._detail, stays=True)
        return reached or None

    def key(self, state: States) -> str:
        return ",".join(map(str, sorted(state)))

    def state_of(self, key: str) -> States:
        return frozenset(map(int, key.split(",")))

    def _step(self, states: States, atoms: Mapping[int, bool | None]) -> States:
        targets: dict[bool | None, set[int]] = defaultdict(set)
        for state in states:
            for edge in self._edges[state]:
                targets[truth(edge.guard, atoms)].add(edge.target)
        if VIOLATED not in targets[True] and not targets[None] <= targets[True]:
            raise Undecided("an expression of the property cannot be evaluated")
        return frozenset(targets[True])

    def _fails_by_staying(self, states: States, atoms: Mapping[int, bool | None]) -> bool:
        seen = states
        while states and VIOLATED not in states:
            states = self._step(states, atoms) - seen
            seen |= states
        return VIOLATED in states
