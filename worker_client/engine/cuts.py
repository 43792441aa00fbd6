"""Cuts: which transitions leave a layer, and how the exits are grouped."""

from collections.abc import Callable, Sequence
from typing import Any

from worker_client.engine.engine import Engine
from worker_client.model import Move, Run

STAYS = -1

# Groups of a cut, each with some exits into it. A state may occur more than once, and so may a group.
Exits = list[tuple[int, memoryview]]


class Cut:
    def __init__(self, engine: Engine, native: Any) -> None:
        if not native:
            raise MemoryError
        self._engine, self.width = engine, engine.width
        self.native = engine.ffi.gc(native, engine.kernel.hive_cut_free)

    @classmethod
    def by_state(cls, engine: Engine, mask: int) -> "Cut":
        """Transitions that change the bits under `mask`. Exits that are listed together agree in those bits."""
        return cls(engine, engine.kernel.hive_cut_by_state(engine.pack(mask)))

    @classmethod
    def by_move(cls, engine: Engine, groups: int, group_of: Callable[[Move], int]) -> "Cut":
        """Moves for which `group_of` is not `STAYS`. An engine has one such cut at a time."""
        engine.classify_moves("move_groups", group_of)
        return cls(engine, engine.kernel.hive_cut_by_move(groups))

    @classmethod
    def by_region(cls, engine: Engine, parts: Sequence[int]) -> "Cut":
        """Transitions out of the home region; a group is a region. At first there is one, and `parts` has masks."""
        return cls(engine, engine.kernel.hive_cut_by_region(b"".join(map(engine.pack, parts)), len(parts)))

    def halve(self, region: int, part: int, bit: int) -> None:
        """The halves take the next two numbers."""
        if not self._engine.kernel.hive_cut_halve(self.native, region, part, bit):
            raise MemoryError

    def set_home(self, region: int) -> None:
        if not self._engine.kernel.hive_cut_home(self.native, region):
            raise MemoryError

    def at_home(self, states: Run) -> memoryview:
        """Those of the states that lie in the home region, in the same order. Several threads may call it at once."""
        engine, ffi = self._engine, self._engine.ffi
        kept, count = engine.new_buffer("char[]", len(states)), len(states) // engine.width
        count = engine.kernel.hive_keep_home(engine.native, self.native, ffi.from_buffer(states), count, kept)
        return memoryview(ffi.buffer(kept, count * engine.width))

    def drain(self) -> Exits:
        """The exits since the last drain. They last until the engine's next search."""
        engine, ffi = self._engine, self._engine.ffi
        if not (most := engine.kernel.hive_exit_groups(engine.native, self.native)):
            return []
        places, groups, ends = (ffi.new("uint32_t[]", most) for _ in range(3))
        drained = ffi.new("drained_t *", (groups, ends))
        states = engine.kernel.hive_drain(engine.native, self.native, places, drained)
        data = memoryview(ffi.buffer(states, drained.states * engine.width))
        offsets = [0, *(end * engine.width for end in ffi.unpack(ends, drained.count))]
        return [(groups[index], data[offsets[index] : offsets[index + 1]]) for index in range(drained.count)]


def split(engine: Engine, states: Run, mask: int, bit: int) -> tuple[memoryview, memoryview]:
    """The states of each half of a region that is halved by this bit of this part, in their order."""
    ffi, count = engine.ffi, len(states) // engine.width
    first, second = (engine.new_buffer("char[]", len(states)) for _ in range(2))
    run, part = ffi.from_buffer(states), engine.pack(mask)
    size = engine.kernel.hive_split(engine.native, run, count, part, bit, first, second) * engine.width
    return memoryview(ffi.buffer(first, size)), memoryview(ffi.buffer(second, len(states) - size))
