"""A model that is any graph with atoms on its states, given as data, so that one compile serves thousands of graphs."""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from worker_client.engine.engine import Engine
from worker_client.model import Fault, Model, Move, NativeCode
from worker_client.requirements.cycles.extension import CYCLES


@dataclass
class State:
    # Each is the components that take part, as a string of letters or a tuple of names, and the target's number.
    transitions: list = field(default_factory=list)
    # By atom: True, False, or None where its evaluation fails.
    atoms: tuple = ()
    # Whether it has one more transition, which fails.
    fails: bool = False
    # How often the model has to be asked before it knows the transitions.
    batch: int = 0


def engine_with(states, width=3):
    """State 0 is the initial one. The engine serves until the next call with this width."""
    engine = _engine(width)
    engine.model.become(states)
    engine.native.limit, engine.tick = 1 << 62, lambda: None
    return engine


@cache
def _engine(width):
    return Engine(LabelledGraph(width), [CYCLES])


class LabelledGraph(Model):
    components = ()

    def __init__(self, width):
        self.state_bytes = width

    def become(self, states):
        self._moves, entries, targets, moves = {}, [], [], []
        for state in states:
            atoms = sum((2 if value is None else value) << 2 * atom for atom, value in enumerate(state.atoms))
            entries.append((len(targets), len(state.transitions), atoms, state.batch, state.fails))
            for components, target in state.transitions:
                targets.append(target)
                moves.append(self._moves.setdefault(tuple(components), len(self._moves)))
        self._moves = [Move("+".join(components), components) for components in self._moves]
        new, graph = self._ffi.new, self._graph
        self._held = new("labelled_state_t[]", entries), new("uint32_t[]", targets), new("uint32_t[]", moves)
        graph.states, graph.targets, graph.moves = self._held
        graph.batches_supplied = 0

    def native_code(self):
        here = Path(__file__)
        return NativeCode("", (here.with_suffix(".c"),), (here.with_suffix(".h"),))

    def attach(self, library):
        self._ffi, self._graph = library.ffi, library.ffi.new("labelled_graph_t *")
        return self._graph

    def supply(self):
        self._graph.batches_supplied += 1

    def initial_state(self):
        return bytes(self.state_bytes)

    def moves(self):
        return self._moves

    def actions(self):
        return [move.label for move in self._moves]

    def describe(self, state):
        return {"state": int.from_bytes(state[:3], "little")}

    def fault(self, number):
        return Fault("error", "division by zero")
