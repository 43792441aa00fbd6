"""The liveness part of a property, put to the passes. Its letters are those of `fair_cycles.h`."""

import contextlib
import operator
from array import array
from collections.abc import Iterable, Sequence
from itertools import count, pairwise
from typing import Any

from protocol.errors import RunError
from protocol.goals import ALWAYS, Goal, Streett
from protocol.graph_jobs import GoalTask
from protocol.results import Violation
from worker_client.abilities.built import Folding
from worker_client.engine.engine import Engine
from worker_client.engine.states import StateSet
from worker_client.equations import Undecided
from worker_client.model import Move
from worker_client.requirements.fairness.cases import Case, Literal, cases_of
from worker_client.requirements.fairness.decision import lettering_of, unevaluable, violation_along
from worker_client.requirements.fairness.search import endless_automaton, letter_bytes, word_of_letters
from worker_client.requirements.ltl.semantics import violates
from worker_client.requirements.passes.automata import Acceptor, CycleGoal, gates_of_guards
from worker_client.requirements.passes.chunks import SPARE_BYTES
from worker_client.requirements.passes.goals import Gates
from worker_client.requirements.passes.question import Question, Spelled, Trail
from worker_client.temporal import Formula, conjunction, negation


class FairnessQuestion(Question):
    staying = "ALWAYS_STAYS"

    def __init__(
        self, engine: Engine, liveness: Formula, fairness: Formula, notes: list[str], notes_if_it_holds: list[str]
    ) -> None:
        super().__init__(engine)
        self._liveness, self._fairness, self._model = liveness, fairness, lettering_of(engine)
        self._notes = {"notes": notes, "notes_if_it_holds": notes_if_it_holds}

    def in_force(self) -> contextlib.AbstractContextManager[object]:
        folding = self.engine.model.find_ability(Folding)
        return folding.unfolded(keeps_view=True) if folding and folding.has_symmetry else contextlib.nullcontext()

    def spelled(self, states: StateSet, edges: Any) -> Spelled:
        ffi, width = self.engine.ffi, letter_bytes(self._model.atom_count)
        # Without the edges on which states stay.
        first = array("I", map(operator.sub, ffi.unpack(edges.first, edges.states + 1), count()))
        letters = array("B", bytes(edges.count * width + SPARE_BYTES))
        run = states.read(edges.start, edges.start + edges.states)
        if fault := self._model.write_letters(run, first.buffer_info()[0], letters.buffer_info()[0]):
            raise Undecided(unevaluable(fault))
        return Spelled(letters, width)

    def goal(self, task: GoalTask, labels: Sequence[str]) -> tuple[Goal, None]:
        builder, cases = CycleGoal(), self._cases()
        acceptors = [_acceptor(builder.gates, case, task.scope.assumed) for case in cases]
        folding = self.engine.model.find_ability(Folding)
        # All edges from a state to itself have one letter, unless a view makes some of them.
        for acceptor in acceptors if folding is None or not folding.has_view else ():
            unmet = (builder.gates.all_of(request or ALWAYS, silence) for request, silence in acceptor.conditions)
            acceptor.unfair_to_stay = builder.gates.any_of(*unmet)
        goal = builder.goal(acceptors, entry=ALWAYS)
        is_tentative = any(len(case.deferred) > len(task.scope.assumed) for case in cases)
        return goal.model_copy(update={"is_tentative": is_tentative, **self._notes}), None

    def violation(self, task: GoalTask, labels: Sequence[str], trail: Trail) -> Violation | list[int]:
        visits, start = trail.steps()
        assert start is not None
        word = word_of_letters([visit.letter or b"" for visit in visits[2:]], self._model.atom_count, start - 1)
        for number, assumption in enumerate(self._cases()[0].deferred):
            if number not in task.scope.assumed and violates(word, assumption):
                return [*task.scope.assumed, number]
        # No formula can tell a step that stays, so those are left out.
        steps = [(source.state, target.state) for source, target in pairwise(visits) if not target.is_last_edge]
        kept, moves = [visits[0].state, *(target for _, target in steps)], [self._move(*step) for step in steps]
        loop_start = sum(not visit.is_last_edge for visit in visits[1 : start + 1])
        return violation_along(self.engine, kept, moves, loop_start, self._liveness, self._fairness)

    def _cases(self) -> list[Case]:
        return list(cases_of(self._fairness, negation(self._liveness)))

    def _move(self, source: bytes, target: bytes) -> Move:
        for move, state in self.engine.expand(source).successors:
            if state == target:
                return move
        raise RunError("internal error: a counterexample has a step that the model cannot take")


def _acceptor(gates: Gates, case: Case, assumed: Sequence[int]) -> Acceptor:
    def literal(atom: int, value: bool) -> int:
        return gates.bit(atom + 1) if value else gates.negated(gates.bit(atom + 1))

    def any_of(literals: Iterable[Literal]) -> int:
        return gates.any_of(*(literal(*one) for one in sorted(literals)))

    gate_of = gates_of_guards(gates, literal)
    automaton = endless_automaton(conjunction(case.rest, *(case.deferred[number] for number in assumed)))
    arcs = [
        (edge.source, gates.all_of(gates.bit(0), gate_of(edge.guard, True)), edge.target) for edge in automaton.edges
    ]
    conditions = [
        Streett(None if requests is None else any_of(requests), gates.negated(any_of(responses)))
        for requests, responses in case.conditions
    ]
    return Acceptor(automaton.initial, automaton.accepting, arcs, conditions)
