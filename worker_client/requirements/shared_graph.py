"""The one graph on which a process decides all of its modal formulas."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

from protocol.results import Properties
from worker_client.engine.engine import Engine
from worker_client.searches.explore import Exploration

if TYPE_CHECKING:
    from worker_client.requirements.games.graph import Graph


class RoundEnded(Exception):
    """A solver's graph has a violation that comes before its own verdict. The graph's `exploration` has it."""


class SharedGraph:
    """Made when it is first needed, and kept until its memory is."""

    def __init__(self, engine: Engine, properties: Properties) -> None:
        self._engine, self._properties = engine, properties
        self._graph: Graph | None = None
        self._is_in_use = False
        # Whether a violation that the graph's search finds ends the round.
        self.stops = False

    def has_ended_the_round(self) -> bool:
        return self.stops and self._graph is not None and self._graph.exploration.violation is not None

    @property
    def exploration(self) -> Exploration | None:
        """What the search for the graph has found and counted so far."""
        return None if self._graph is None else self._graph.exploration

    @contextlib.contextmanager
    def in_use(self) -> Iterator["Graph"]:
        from worker_client.requirements.games.graph import Graph

        self._graph = self._graph or Graph(self._engine, self._properties)
        self._is_in_use = True
        try:
            yield self._graph
        finally:
            self._is_in_use = False

    def drop(self) -> bool:
        """Says whether that freed any memory."""
        if self._graph is None or self._is_in_use:
            return False
        self._graph.close()
        self._graph = None
        return True
