"""A requirement that has been read for one model. Each logic has its own solver, watcher and replay.

The solvers are imported only when a run has a requirement for them.
"""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Sequence
from typing import Any

from protocol.errors import InputError
from protocol.requirements import NON_PROGRESS, Requirement
from protocol.results import FIRST_REDUCTION, Decision, RequirementKind, Violation
from worker_client.abilities.parsed import NO_FORMULAS, NO_LTL, NO_PROGRESS, ParsedModel, ReadingFormulas, ReadingLtl
from worker_client.engine.compiler import Extension
from worker_client.engine.engine import Engine
from worker_client.equations import Equations, Label, Undecided
from worker_client.model import Move
from worker_client.requirements.observers.modal import ModalWatcher
from worker_client.requirements.observers.watcher import Watcher
from worker_client.requirements.passes.question import Question, TooLarge
from worker_client.requirements.shared_graph import SharedGraph
from worker_client.temporal import Property, may_count_steps
from worker_client.text.source import Source

_ALTERNATES = "a formula whose fixpoints alternate is decided in one process"


class Obligation(ABC):
    kind: RequirementKind
    # For a safety requirement.
    watcher: Watcher[Any] | None
    reading_notes: Sequence[str] = ()
    # For a `SplitProperty`.
    is_watched_by_the_model, needs_solver = False, True

    def counts_steps(self, model: ParsedModel, reduction: int) -> bool:
        """For a temporal property: false only if repeating a state, or leaving a repeat out, changes no verdict."""
        return False

    def extensions(self) -> Sequence[Extension]:
        """What the engine needs for `decide`."""
        return ()

    @abstractmethod
    def decide(self, engine: Engine, graph: SharedGraph, threads: int, seed: int) -> Decision: ...

    def graph_key(self, engine: Engine) -> Hashable | None:
        """`None` unless it can be decided in regions. Else the same for all with its graph: for the run's, `engine`."""
        return engine

    @abstractmethod
    def question(self, engine: Engine, peers: Sequence["Obligation"]) -> Question:
        """For a decision in regions. `peers` have the same key."""

    @abstractmethod
    def replay(self, engine: Engine, graph: SharedGraph, violation: Violation) -> None:
        """Raises `InputError` unless the counterexample shows a violation."""

    def idle_actions(self, moves: Collection[Move]) -> Sequence[str]:
        """A note on each action of the requirement that is none of these."""
        return ()


class ModalFormula(Obligation):
    kind = "formula"

    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        self._knows_all_moves = False
        self.reading_notes = equations.reading_notes
        self.watcher = ModalWatcher(equations) if equations.is_safety else None

    def decide(self, engine: Engine, graph: SharedGraph, threads: int, seed: int) -> Decision:
        from worker_client.requirements.games.decision import decide

        with graph.in_use() as shared, engine.team.of(threads):
            decision = decide(shared, self._equations)
            self._knows_all_moves = shared.is_whole
        if isinstance(decision, TooLarge) and self.graph_key(engine) is None:
            return Decision(verdict="inconclusive", reason=f"{_ALTERNATES}, and {decision.reason}")
        return decision

    def graph_key(self, engine: Engine) -> Hashable | None:
        return engine if self._equations.is_alternation_free else None

    def question(self, engine: Engine, peers: Sequence[Obligation]) -> Question:
        from worker_client.requirements.games.question import ModalQuestion

        return ModalQuestion(engine, self._equations)

    def replay(self, engine: Engine, graph: SharedGraph, violation: Violation) -> None:
        from worker_client.requirements.games.replay import replay

        if self._equations.needs_all_moves and not self._knows_all_moves:
            with graph.in_use() as shared:
                # Where the states do not fit, the labels of those that do and of the counterexample have to serve.
                shared.grow()
                labels = [Label(step.action) for step in violation.trace if not shared.is_whole]
                self._equations.know_all_moves([*shared.moves_taken(), *labels])
            self._knows_all_moves = True
        replay(engine, self._equations, violation)

    def idle_actions(self, moves: Collection[Move]) -> Sequence[str]:
        return self._equations.notes(moves)


class TemporalProperty(Obligation):
    kind = "ltl"

    def __init__(self, meaning: Property, fair: bool, is_as_written: bool = True) -> None:
        """Unless it `is_as_written`, the language has had its atoms read in a way of its own."""
        from worker_client.requirements.ltl.monitor import watcher_of

        self.meaning, self._fair, self._is_as_written = meaning, fair, is_as_written
        try:
            # Every finite path goes on to a weakly fair run, so fairness does not bear on safety.
            self.watcher = watcher_of(meaning)
        except Undecided:
            # The solver gives the reason.
            self.watcher = None

    def counts_steps(self, model: ParsedModel, reduction: int) -> bool:
        if not may_count_steps(self.meaning):
            return False
        if reduction == FIRST_REDUCTION or not self._is_as_written:
            return True
        from worker_client.requirements.ltl.stuttering import ignores_stuttering
        from worker_client.requirements.ltl.translation import automaton_of

        assert isinstance(model, ReadingLtl)
        try:
            return not ignores_stuttering(automaton_of(self.meaning), model.made_of)
        except Undecided:
            return True

    def extensions(self) -> Sequence[Extension]:
        from worker_client.requirements.cycles.extension import CYCLES

        return [CYCLES]

    def decide(self, engine: Engine, graph: SharedGraph, threads: int, seed: int) -> Decision:
        from worker_client.requirements.ltl.decision import decide

        return decide(engine, self.meaning, self._fair, threads, seed)

    def question(self, engine: Engine, peers: Sequence[Obligation]) -> Question:
        from worker_client.requirements.ltl.question import LtlQuestion

        meanings = [peer.meaning for peer in peers if isinstance(peer, TemporalProperty)]
        return LtlQuestion(engine, self.meaning, self._fair, meanings)

    def replay(self, engine: Engine, graph: SharedGraph, violation: Violation) -> None:
        from worker_client.requirements.ltl.evidence import replay

        replay(engine, self.meaning, self._fair, violation)


def obligation_of(model: ParsedModel, requirement: Requirement, fair: bool) -> Obligation:
    """Raises `InputError` for a requirement that is malformed, or that does not fit the model."""
    if requirement.logic == "modal":
        if not isinstance(model, ReadingFormulas):
            raise InputError(f"{requirement.name}: {NO_FORMULAS}")
        return ModalFormula(model.formula(Source(requirement.name, requirement.text)))
    if not isinstance(model, ReadingLtl):
        raise InputError(NO_PROGRESS if requirement.text.strip() == NON_PROGRESS else NO_LTL)
    from worker_client.requirements.ltl.translation import automaton_of

    meaning = written = _temporal_meaning(model, requirement.text)
    # The solver gives the reason.
    with contextlib.suppress(Undecided):
        meaning = model.as_checked(meaning, automaton_of, fair)
    return TemporalProperty(meaning, fair, meaning is written)


def _temporal_meaning(model: ReadingLtl, text: str) -> Property:
    name = text.strip()
    if name == NON_PROGRESS:
        return model.progress()
    if name in (own := model.own_properties()):
        return model.own_property(name)
    try:
        return model.ltl_formula(text)
    except InputError as error:
        if own and name.isidentifier():
            raise InputError(f"{error}\nthe model's own properties are {', '.join(own)}") from None
        raise
