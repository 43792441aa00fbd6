"""An automaton, and the components that take part in each move, as the tables of `cycles_api.h`."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from worker_client.engine.engine import Engine
from worker_client.equations import Undecided
from worker_client.strong_components import cyclic_components, strong_components
from worker_client.temporal import TRUE, Atom, Automaton, Edge, Formula, Operator


class Product:
    """`native` is a `buchi_t`. With `deep`, no part of it is searched breadth-first."""

    def __init__(self, engine: Engine, automaton: Automaton, fair: bool, deep: bool) -> None:
        self._engine, self._automaton = engine, automaton
        self._fair, self._deep = fair, deep
        self._edges: dict[int, list[Edge]] = defaultdict(list)
        for edge in automaton.edges:
            self._edges[edge.source].append(edge)
        count = 1 + max([automaton.initial, *(max(edge.source, edge.target) for edge in automaton.edges)])
        assert count <= engine.kernel.MOST_BUCHI_STATES
        # C only borrows these.
        self._states = engine.ffi.new("buchi_state_t[]", count)
        self._arrays: list[Any] = []
        self._participants: Any = ()
        # By move: the masks of who takes part and of who is enabled, and whether it never ends.
        self._rows: list[tuple[int, int, bool]] = []
        self._bits: dict[str, int] = {}
        self.native = engine.ffi.new("buchi_t *", {"states": self._states, "initial": automaton.initial})
        for state in range(count):
            self._add_edges(state)
        self._add_components({state: [edge.target for edge in self._edges[state]] for state in range(count)})

    def learn_moves(self) -> None:
        """Call this before C runs, since the model may have added moves."""
        if not self._fair:
            return
        known = len(self._rows)
        for move in self._engine.model.moves()[known:]:
            self._rows.append((self._mask(move.components), self._mask(move.enabled_components), move.is_endless))
        ffi, words = self._engine.ffi, len(self._bits) // 64 + 1
        if words > self._engine.kernel.MOST_PARTICIPANT_WORDS:
            raise Undecided("the model has too many components for --fair")
        width = 2 * words + 1
        if words != self.native.participant_words or width * len(self._rows) > len(self._participants):
            self._participants, known = ffi.new("uint64_t[]", 2 * width * len(self._rows) + 1), 0
            self.native.participants, self.native.participant_words = self._participants, words
        rows = b"".join(
            (taking_part | enabled << 64 * words | is_endless << 128 * words).to_bytes(8 * width, "little")
            for taking_part, enabled, is_endless in self._rows[known:]
        )
        ffi.memmove(self._participants + known * width, rows, len(rows))

    def _mask(self, components: Iterable[str]) -> int:
        return sum({1 << self._bits.setdefault(name, len(self._bits)) for name in components})

    def _add_edges(self, state: int) -> None:
        guards = _Guards(self._engine.kernel)
        edges = [(guards.step_for(edge.guard), edge.target) for edge in self._edges[state]]
        entry, native = self._states[state], self.native
        entry.steps, entry.step_count = self._array("guard_step_t[]", list(guards.steps)), len(guards.steps)
        entry.edges, entry.edge_count = self._array("buchi_edge_t[]", edges), len(edges)
        native.most_steps = max(native.most_steps, entry.step_count)
        native.most_edges = max(native.most_edges, entry.edge_count)

    def _add_components(self, successors: dict[int, list[int]]) -> None:
        accepting = self._automaton.accepting
        for number, states in enumerate(strong_components(successors)):
            order = self._order_for({state: successors[state] for state in states})
            for state in states:
                entry = self._states[state]
                entry.component, entry.order, entry.accepting = number, order, state in accepting

    def _order_for(self, component: dict[int, list[int]]) -> int:
        kernel, accepting = self._engine.kernel, self._automaton.accepting
        if accepting.isdisjoint(component) or not any(cyclic_components(component)):
            return int(kernel.DEPTH_FIRST if self._deep else kernel.BREADTH_FIRST)
        every_cycle_accepts = accepting.issuperset(component) and not self._fair
        return int(kernel.DEPTH_FIRST if every_cycle_accepts else kernel.DEPTH_FIRST_NESTED)

    def _array(self, kind: str, values: list[Any]) -> Any:
        self._arrays.append(self._engine.ffi.new(kind, values))
        return self._arrays[-1]


class _Guards:
    """The guards of one state, as steps. What they have in common is evaluated once."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        # Each with its number, in their order.
        self.steps: dict[tuple[int, int, int], int] = {}

    def step_for(self, guard: Formula) -> int:
        kernel = self._kernel
        if isinstance(guard, Atom):
            return self._step(kernel.GUARD_ATOM, guard.number)
        if not guard.operands:
            return self._step(kernel.GUARD_CONSTANT, kernel.TRUTH_TRUE if guard == TRUE else kernel.TRUTH_FALSE)
        step, *others = map(self.step_for, guard.operands)
        if guard.operator in (Operator.NOT, Operator.IMPLIES):
            step = self._step(kernel.GUARD_NOT, step)
        operations = {Operator.AND: kernel.GUARD_AND, Operator.EQUIVALENT: kernel.GUARD_EQUIVALENT}
        for other in others:
            step = self._step(operations.get(guard.operator, kernel.GUARD_OR), step, other)
        return step

    def _step(self, operation: int, left: int, right: int = 0) -> int:
        return self.steps.setdefault((operation, left, right), len(self.steps))
