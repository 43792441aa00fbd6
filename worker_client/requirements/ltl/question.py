"""An LTL formula or a model's own automaton, put to the passes.

A letter has the flags of `cycles_api.h`. Then each atom has a bit for true and one for false. Under fairness each
component has one more, which is set where it is enabled and takes no part in the step.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

from protocol.errors import RunError
from protocol.goals import Goal, Streett
from protocol.graph_jobs import GoalTask
from protocol.results import Violation
from worker_client.engine.engine import Engine
from worker_client.engine.states import StateSet
from worker_client.model import Move
from worker_client.requirements.ltl.evidence import Execution, confirmed_violation, tightened
from worker_client.requirements.ltl.translation import automaton_of
from worker_client.requirements.passes.automata import Acceptor, CycleGoal, gates_of_guards
from worker_client.requirements.passes.chunks import SPARE_BYTES
from worker_client.requirements.passes.goals import Gates
from worker_client.requirements.passes.question import Question, Spelled, Trail
from worker_client.temporal import VIOLATED, Property, atoms_of


class LtlQuestion(Question):
    staying = "STAYS_IF_STUCK"

    def __init__(self, engine: Engine, property: Property, fair: bool, peers: Iterable[Property]) -> None:
        """`peers` are all properties that may share its graph."""
        super().__init__(engine)
        self._property, self._fair = property, fair
        self._atoms = sorted({atom for peer in peers for atom in atoms_of(peer)})
        first = engine.kernel.LETTER_ATOMS + 2 * len(self._atoms)
        self._bits = {part.name: bit for bit, part in enumerate(engine.model.components if fair else (), first)}
        self._width = -(-(first + len(self._bits)) // 8)
        self._numbers, self._rows = engine.ffi.new("uint32_t[]", self._atoms), b""
        self._native = engine.ffi.new("spelling_t *", [self._numbers, len(self._atoms), self._width])

    def learn_moves(self) -> None:
        if self._fair:
            new = self.engine.model.moves()[len(self._rows) // (3 * self._width) :]
            self._rows += b"".join(bits.to_bytes(self._width, "little") for move in new for bits in self._row(move))
            self._native.rows = self._held = self.engine.ffi.from_buffer("uint8_t[]", self._rows)

    def spelled(self, states: StateSet, edges: Any) -> Spelled:
        engine = self.engine
        letters = engine.new_buffer("uint8_t[]", edges.count * self._width + SPARE_BYTES)
        fault = engine.kernel.hive_cycles_letters(engine.native, states.native, edges, self._native, letters)
        return Spelled(engine.ffi.buffer(letters), self._width, fault)

    def goal(self, task: GoalTask, labels: Sequence[str]) -> tuple[Goal, None]:
        builder, fault = CycleGoal(), task.findings.fault
        acceptor = self._acceptor(builder.gates, int.from_bytes(task.findings.letters, "little"))
        return builder.goal([acceptor], doubt=fault and f"some runs end in an error: {fault}"), None

    def violation(self, task: GoalTask, labels: Sequence[str], trail: Trail) -> Violation:
        visits, loop_start = trail.steps()
        states, moves = [visits[0].state], list[Move]()
        for source, target in pairwise(visits):
            if (move := self._move(source.state, target.state, target.letter or b"")) is None:
                return confirmed_violation(
                    self.engine, self._property, self._fair, Execution(states, moves, len(moves))
                )
            states.append(target.state)
            moves.append(move)
        run = Execution(states, moves, None) if loop_start is None else tightened(states, moves, loop_start)
        return confirmed_violation(self.engine, self._property, self._fair, run)

    def _row(self, move: Move) -> tuple[int, int, int]:
        """As in `spelling_t`."""
        enabled = sum(1 << self._bits[name] for name in move.enabled_components)
        others = sum(1 << bit for name, bit in self._bits.items() if name not in move.components)
        return (enabled, 0, 1 << self.engine.kernel.LETTER_ENDLESS) if move.is_endless else (enabled, others, 0)

    def _move(self, source: bytes, target: bytes, letter: bytes) -> Move | None:
        """`None` where the model has no move, and so stays in its state."""
        successors = self.engine.expand(source).successors
        fitting = (move for move, state in successors if state == target)
        if self._fair:
            enabled = sum({1 << self._bits[name] for move, _ in successors for name in move.enabled_components})
            wanted = int.from_bytes(letter, "little") & (enabled | 1 << self.engine.kernel.LETTER_ENDLESS)
            fitting = (move for move in fitting if enabled & self._row(move)[1] | self._row(move)[2] == wanted)
        if (move := next(fitting, None)) is None and successors:
            raise RunError("internal error: a counterexample has a step that the model cannot take")
        return move

    def _acceptor(self, gates: Gates, seen: int) -> Acceptor:
        """A move that never ends leads to a copy of the automaton, which has only such moves."""
        kernel, automaton = self.engine.kernel, automaton_of(self._property)
        bits = {atom: kernel.LETTER_ATOMS + 2 * place for place, atom in enumerate(self._atoms)}
        gate_of = gates_of_guards(gates, lambda atom, value: gates.bit(bits[atom] + (not value)))
        step, endless = gates.bit(kernel.LETTER_STEP), gates.bit(kernel.LETTER_ENDLESS)
        frozen = 1 + max([automaton.initial, *(max(edge.source, edge.target) for edge in automaton.edges)])
        # From which copy to which, and by what steps.
        layers = [(0, 0, gates.all_of(step, gates.negated(endless)))]
        if seen >> kernel.LETTER_ENDLESS & 1:
            layers += [(before, frozen, gates.all_of(step, endless)) for before in (0, frozen)]
        arcs, doubts = dict[tuple[int, int, int], None](), dict[int, list[int]]()
        for edge in automaton.edges:
            holds, fails = gate_of(edge.guard, True), gate_of(edge.guard, False)
            doubtful = [gates.negated(gates.any_of(holds, fails)), gates.all_of(holds, gates.bit(kernel.LETTER_FAULT))]
            for before, after, allowed in layers:
                source, is_last = edge.source + before, edge.target == VIOLATED
                arc = (holds, VIOLATED) if is_last else (gates.all_of(holds, allowed), edge.target + after)
                arcs[source, *arc] = None
                doubts.setdefault(source, []).extend(doubtful)
        conditions = [Streett(None, gates.bit(bit)) for bit in self._bits.values() if seen >> bit & 1]
        accepting = {state + offset for state in automaton.accepting for offset in (0, frozen)}
        acceptor = Acceptor(automaton.initial, accepting, arcs, conditions)
        acceptor.doubts = {state: gates.any_of(*dict.fromkeys(own)) for state, own in doubts.items()}
        return acceptor
