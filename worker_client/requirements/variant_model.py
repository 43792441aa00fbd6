"""A requirement that is about a variant of the model, as `Model.variant_for` gives it."""

from protocol.results import Decision, Violation
from worker_client.engine.compiler import Extension
from worker_client.engine.engine import Engine
from worker_client.requirements.obligations import Obligation
from worker_client.requirements.shared_graph import SharedGraph


class OnVariant(Obligation):
    """The run's searches are of other states, so no observer can decide it."""

    watcher = None

    def __init__(self, obligation: Obligation, variant: Engine) -> None:
        self._obligation, self._variant = obligation, variant
        self.kind, self.reading_notes = obligation.kind, obligation.reading_notes

    def extension(self) -> Extension:
        return self._obligation.extension()

    def decide(self, engine: Engine, graph: SharedGraph, threads: int, seed: int) -> Decision:
        with self._variant.in_place_of(engine):
            return self._obligation.decide(self._variant, graph, threads, seed)

    def replay(self, engine: Engine, graph: SharedGraph, violation: Violation) -> None:
        with self._variant.in_place_of(engine):
            self._obligation.replay(self._variant, graph, violation)
