"""Seeded depth-first searches from the initial state, side by side on the engine's threads. See `kernel/swarm.h`."""

from collections.abc import Iterator, Sequence
from typing import Any, Self

from worker_client.engine.engine import Engine, OutOfMemory
from worker_client.engine.states import StateSet


class Descents:
    def __init__(self, engine: Engine, count: int, seed: int, bit_bytes: int, visited: Sequence[StateSet] = ()) -> None:
        """Each fills an array of `bit_bytes`, a power of two, or with 0 its own empty set of `visited`."""
        self._engine, self._kernel, self._count = engine, engine.kernel, count
        sets = [states.native for states in visited]
        self.native: Any = self._kernel.hive_swarm_new(engine.native, sets, count, bit_bytes, engine.initial, seed)
        if not self.native:
            raise OutOfMemory

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._kernel.hive_swarm_free(self._engine.native, self.native)

    @property
    def foremost(self) -> int:
        """The one that has seen the most states."""
        return int(self._kernel.hive_swarm_foremost(self.native))

    def counts(self, index: int) -> Any:
        """An `engine_t`."""
        return self._kernel.hive_swarm_counts(self.native, index)

    def found(self) -> Iterator[tuple[int, bytes]]:
        """After `FOUND`: for each that stands at a violation, what it watched for there if anything, and its path."""
        engine = self._engine
        for index in range(self._count):
            if length := self._kernel.hive_swarm_path(self.native, index, engine.ffi.NULL):
                path = engine.new_buffer("char[]", length * engine.width)
                self._kernel.hive_swarm_path(self.native, index, path)
                yield self.counts(index).finding, engine.ffi.unpack(path, len(path))
