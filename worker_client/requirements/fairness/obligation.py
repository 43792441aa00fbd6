"""A property of which the model itself watches the safety part, in any search. A solver decides the rest."""

from collections.abc import Hashable, Sequence

from protocol.errors import InputError
from protocol.results import Decision, Violation
from protocol.standing import Round
from worker_client.abilities.built import Folding, Observing
from worker_client.abilities.parsed import SplitProperty
from worker_client.engine.engine import Engine
from worker_client.requirements.obligations import Obligation
from worker_client.requirements.passes.question import Question
from worker_client.requirements.shared_graph import RoundEnded, SharedGraph
from worker_client.searches.counterexample import as_shown, states_along
from worker_client.searches.explore import explore
from worker_client.temporal import TRUE

_VACUOUS = "a constraint ends some runs early, and those need not be fair, so this may hold vacuously"
_WITHOUT_SYMMETRY = "its liveness was decided without the symmetry, which could change that verdict"
_TOO_LARGE = "the states outgrew the memory budget; raise --memory"


class SplitObligation(Obligation):
    kind = "ltl"
    watcher = None

    def __init__(self, property: SplitProperty, number: int, is_constrained: bool) -> None:
        self._property, self._number, self._is_constrained = property, number, is_constrained
        self._fairness = property.fairness or TRUE
        self.is_watched_by_the_model, self.needs_solver = property.has_safety, property.liveness is not None

    def decide(self, engine: Engine, graph: SharedGraph, threads: int, seed: int) -> Decision:
        liveness, folding = self._property.liveness, engine.model.find_ability(Folding)
        if liveness is None:
            return self._decide_safety(engine)
        from worker_client.requirements.fairness.decision import decide
        from worker_client.requirements.games.graph import Graph

        assert folding is not None
        notes = []
        with engine.team.of(threads):
            if folding.has_symmetry:
                notes.append(_WITHOUT_SYMMETRY)
                with folding.unfolded(keeps_view=True), Graph(engine, watches=False) as own:
                    decision = decide(own, liveness, self._fairness, lambda: False)
            else:
                with graph.in_use() as shared:
                    decision = decide(shared, liveness, self._fairness, graph.has_ended_the_round)
        if decision is None:
            raise RoundEnded
        notes += [_VACUOUS] * (self._is_constrained and decision.verdict == "holds")
        return decision.model_copy(update={"notes": notes})

    def graph_key(self, engine: Engine) -> Hashable | None:
        if self._property.liveness is None:
            return None
        return _WITHOUT_SYMMETRY if _has_symmetry(engine) else engine

    def question(self, engine: Engine, peers: Sequence[Obligation]) -> Question:
        from worker_client.requirements.fairness.question import FairnessQuestion

        assert self._property.liveness is not None
        notes = [_WITHOUT_SYMMETRY] * _has_symmetry(engine), [_VACUOUS] * self._is_constrained
        return FairnessQuestion(engine, self._property.liveness, self._fairness, *notes)

    def replay(self, engine: Engine, graph: SharedGraph, violation: Violation) -> None:
        if violation.loop_start is not None and self._property.liveness is not None:
            from worker_client.requirements.fairness.decision import replay

            return replay(engine, self._property.liveness, self._fairness, violation)
        self._watch(engine)
        with as_shown(engine, violation):
            objection = engine.expand(states_along(engine, violation.trace)[-1]).objection
        if objection is None or objection.kind != violation.kind:
            raise InputError("the counterexample's steps are possible, but do not violate the property")
        return None

    def _watch(self, engine: Engine) -> None:
        observer = engine.model.find_ability(Observing)
        assert observer is not None
        observer.watching(Round(observed=[self._number]))

    def _decide_safety(self, engine: Engine) -> Decision:
        """For a run whose own search does not watch it."""
        self._watch(engine)
        engine.native.only_objections = True
        exploration = explore(engine, deadlocks=False, action=None, keep_going=False)
        with exploration.states:
            if exploration.violation is not None:
                return Decision(verdict="violated", violation=exploration.violation)
            if exploration.exhaustive:
                return Decision(verdict="holds")
        return Decision(verdict="inconclusive", reason=_TOO_LARGE)


def _has_symmetry(engine: Engine) -> bool:
    folding = engine.model.find_ability(Folding)
    return folding is not None and folding.has_symmetry
