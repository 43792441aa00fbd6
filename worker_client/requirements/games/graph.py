"""The graph: a breadth-first search that keeps its transitions, and goes on as far as it is asked to."""

from collections.abc import Callable
from typing import Any, Self

from protocol.results import Properties
from worker_client.engine.engine import Engine, OutOfMemory
from worker_client.engine.states import StateSet
from worker_client.model import Move
from worker_client.searches.explore import Exploration, advance

# The graph looks at the memory budget after so many states for each thread.
_STATES_PER_STRIDE = 1 << 13
_TRANSITIONS_PER_TICK = 1 << 26
# One part in so many of the budget is kept free of the graph, so that a later formula still has some room.
_FREE_SHARE = 8


class Graph:
    """State 0 is the initial one. Close the graph to give its memory back.

    On the way it watches for what `properties` name and for the model's own faults. `exploration` has the first such
    violation and the counts. Other searches may use the engine between two calls.
    """

    def __init__(self, engine: Engine, properties: Properties | None = None, watches: bool = True) -> None:
        self.engine, self._watches = engine, watches
        self._properties = properties or Properties(deadlock=False)
        self._states = StateSet(engine, keep_levels=True, keep_transitions=True)
        self._moves_taken: set[int] = set()
        self._transitions_marked = 0
        self.exploration = Exploration(self._states)
        # What solvers have worked out about the graph, each by a key of its own.
        self.annotations: dict[object, Any] = {}
        self._states.add(engine.initial)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._states.close()
        self.annotations.clear()

    @property
    def expanded(self) -> int:
        """The transitions of the states before this one are known."""
        return int(self.transitions.states)

    @property
    def is_whole(self) -> bool:
        return not self._states.pending

    @property
    def transitions(self) -> Any:
        """A `kept_graph_t`, whose arrays may move when the graph grows."""
        return self._states.transitions

    def state(self, number: int) -> bytes:
        return self._states.read(number, number + 1)

    def states(self, start: int, stop: int) -> bytes:
        return self._states.read(start, stop)

    def grow(self, more: int | None = None, spare: int = 0, until: Callable[[], bool] = lambda: False) -> bool:
        """Expand so many more states, or all, on the engine's team, and leave `spare` bytes of the budget.

        False if something was in the way, which `exploration.obstacle` then is. A later call may get further.
        """
        engine, exploration = self.engine, self.exploration
        spare = max(spare, engine.budget // _FREE_SHARE)
        stop = 1 << 62 if more is None else self.expanded + more
        stride = _STATES_PER_STRIDE * engine.team.size
        while self.expanded < stop and not self.is_whole and not until():
            while engine.native.used + spare > engine.room:
                if not engine.free_some():
                    exploration.obstacle = OutOfMemory()
                    return False
            advance(engine, exploration, self._properties, min(stop - self.expanded, stride), self._watches)
            if exploration.obstacle is not None:
                return False
            engine.tick()
        return True

    def moves_taken(self) -> list[Move]:
        """The moves of the transitions so far."""
        engine, moves = self.engine, self.engine.model.moves()
        while (start := self._transitions_marked) < self.transitions.count:
            end = min(self.transitions.count, start + _TRANSITIONS_PER_TICK)
            is_taken = engine.ffi.new("bool[]", len(moves))
            engine.kernel.hive_transitions_mark_moves(self.transitions, start, end, is_taken)
            self._moves_taken.update(number for number, taken in enumerate(is_taken) if taken)
            self._transitions_marked = end
            engine.tick()
        return [moves[number] for number in sorted(self._moves_taken)]
