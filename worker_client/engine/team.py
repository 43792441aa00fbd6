"""Threads that search one set of states together, breadth-first."""

from typing import Self

from worker_client.engine.engine import Engine, OutOfMemory
from worker_client.engine.states import StateSet

# The kernel hands control back after about this many expansions by each thread.
_SLICE = 1 << 16
# Fewer states than this are expanded sooner than another thread can be told of them.
_GRAIN = 1024


class Team:
    """Once it has searched a set, nothing else may. Close it before the set, and before this process forks."""

    def __init__(self, engine: Engine, states: StateSet, threads: int, grain: int = _GRAIN) -> None:
        self._engine, self._states = engine, states
        native = engine.kernel.hive_team_new(states.native, threads, grain)
        if not native:
            raise OutOfMemory
        self._native = engine.ffi.gc(native, engine.kernel.hive_team_free)
        # Less than `threads` where the system refused some.
        self.size: int = engine.kernel.hive_team_size(native)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._engine.ffi.release(self._native)

    def search(self, one_level: bool = False) -> bytes | None:
        """As `StateSet.search` with no cut. No helper thread works while Python does."""
        engine, kernel = self._engine, self._engine.kernel
        found = engine.ffi.new("size_t *")
        while True:
            status = engine.call(kernel.hive_team_layer, self._native, _SLICE * self.size, one_level, found)
            if status == kernel.FOUND:
                return self._states.read(found[0], found[0] + 1)
            if status == kernel.DONE:
                return None
            engine.tick()
