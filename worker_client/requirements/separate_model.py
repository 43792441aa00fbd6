"""A requirement that is about a model of its own, because its language says so or it allows fewer reductions."""

from collections.abc import Hashable, Sequence

from protocol.results import Decision, Violation
from worker_client.engine.compiler import Extension
from worker_client.engine.engine import Engine
from worker_client.requirements.obligations import Obligation
from worker_client.requirements.passes.question import Question
from worker_client.requirements.shared_graph import SharedGraph


class OnSeparateModel(Obligation):
    """The run's searches are of other states, so no observer can decide it."""

    watcher = None

    def __init__(self, obligation: Obligation, engine: Engine) -> None:
        self._obligation, self._engine = obligation, engine
        self.kind, self.reading_notes = obligation.kind, obligation.reading_notes

    def extensions(self) -> Sequence[Extension]:
        return self._obligation.extensions()

    def decide(self, engine: Engine, graph: SharedGraph, threads: int, seed: int) -> Decision:
        with self._engine.in_place_of(engine):
            return self._obligation.decide(self._engine, graph, threads, seed)

    def graph_key(self, engine: Engine) -> Hashable | None:
        return self._obligation.graph_key(self._engine)

    def question(self, engine: Engine, peers: Sequence[Obligation]) -> Question:
        own = [peer._obligation for peer in peers if isinstance(peer, OnSeparateModel)]
        return self._obligation.question(self._engine, own)

    def replay(self, engine: Engine, graph: SharedGraph, violation: Violation) -> None:
        with self._engine.in_place_of(engine):
            self._obligation.replay(self._engine, graph, violation)
