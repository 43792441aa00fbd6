"""One position of an informed swarm search: a layer, with its exits by subsystem action."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from worker_client.engine import cuts
from worker_client.engine.engine import Engine
from worker_client.engine.states import StateSet
from worker_client.subsystem.actions import ActionCut


class Exits(dict[int, StateSet]):
    """The entry sets of the next layers, by symbol."""

    def __init__(self, engine: Engine, actions: ActionCut) -> None:
        super().__init__()
        self._engine, self._actions = engine, actions

    def take(self, exits: cuts.Exits) -> None:
        runs = defaultdict(list)
        for group, states in exits:
            runs[self._actions.symbol(group, states)].append(states)
        for symbol, its_runs in runs.items():
            if symbol not in self:
                self[symbol] = StateSet(self._engine)
            self[symbol].add(*its_runs)


@contextmanager
def open_layer(engine: Engine, actions: ActionCut, entries: bytes) -> Iterator[tuple[StateSet, Exits]]:
    """An unsearched layer and a place for its exits, whose memory is given back afterwards."""
    exits = Exits(engine, actions)
    try:
        with StateSet(engine, entries) as layer:
            yield layer, exits
    finally:
        for states in exits.values():
            states.close()
