"""Gives each edge of a graph the values of all atoms, as far as the graph has grown."""

from array import array
from typing import Any

from worker_client.abilities.built import Lettering
from worker_client.model import Fault
from worker_client.requirements.fairness.search import LetteredGraph, letter_bytes
from worker_client.requirements.games.graph import Graph

_SPARE_BYTES = 8


class Letters:
    def __init__(self, graph: Graph, model: Lettering) -> None:
        self._graph, self._model = graph, model
        self._letters = array("B")
        self._states = 0
        # Why the next state has no letters.
        self.fault: Fault | None = None

    def lettered(self) -> LetteredGraph:
        """It lasts until the graph grows. May raise `OutOfMemory`."""
        engine, graph, size = self._graph.engine, self._graph, letter_bytes(self._model.atom_count)
        first, end = graph.transitions.first, graph.expanded
        if (more := (first[end] + end if end else 0) * size + _SPARE_BYTES - len(self._letters)) > 0:
            engine.afford(2 * more)
            self._letters.frombytes(bytes(more))
        letters = self._letters.buffer_info()[0]

        def write(start: int) -> Fault | None:
            states = graph.states(start, min(start + share, stop))
            return self._model.write_letters(
                states, self._address(first + start), letters + (first[start] + start) * size
            )

        while self._states < end and self.fault is None:
            share = engine.slice
            stop = min(end, self._states + 4 * share * engine.team.size)
            self.fault = next(filter(None, engine.team.map(write, range(self._states, stop, share))), None)
            self._states = self._states if self.fault else stop
            engine.tick()
        targets = self._address(graph.transitions.targets)
        return LetteredGraph(self._address(first), targets, self._states, letters, self._model.atom_count)

    def _address(self, pointer: Any) -> int:
        return int(self._graph.engine.ffi.cast("uintptr_t", pointer))
