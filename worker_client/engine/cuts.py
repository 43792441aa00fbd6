"""Cuts: which transitions leave a layer, and how the exits are grouped."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from worker_client.engine.engine import Engine
from worker_client.model import Move

STAYS = -1


class Cut:
    def __init__(self, engine: Engine, native: Any) -> None:
        if not native:
            raise MemoryError
        self._engine, self.width = engine, engine.width
        self.native = engine.ffi.gc(native, lambda cut: engine.kernel.hive_cut_free(engine.native, cut))

    @classmethod
    def by_state(cls, engine: Engine, mask: int) -> "Cut":
        """Transitions that change the bits under `mask`. In each drain, a group is one value of those bits."""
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

    def at_home(self, states: bytes) -> bytes:
        """Those of the states that lie in the home region, in the same order."""
        engine = self._engine
        kept = engine.new_buffer("char[]", len(states))
        count = engine.kernel.hive_keep_home(engine.native, self.native, states, len(states) // engine.width, kept)
        data: bytes = engine.ffi.unpack(kept, count * engine.width)
        return data

    def drain(self) -> Iterator[tuple[int, bytes]]:
        """The exits since the last drain, by group. A state may occur more than once."""
        engine, ffi = self._engine, self._engine.ffi
        if not engine.native.exit_count:
            return iter(())
        most = engine.kernel.hive_exit_groups(self.native)
        states = engine.new_buffer("char[]", engine.native.exit_count * engine.width)
        groups, ends = ffi.new("uint32_t[]", most), ffi.new("uint32_t[]", most)
        count = engine.kernel.hive_drain(engine.native, self.native, states, groups, ends)
        offsets = [0, *(end * engine.width for end in ffi.unpack(ends, count))]
        data = ffi.buffer(states)
        return ((groups[index], data[offsets[index] : offsets[index + 1]]) for index in range(count))


def split(engine: Engine, states: bytes, mask: int, bit: int) -> tuple[bytes, bytes]:
    """The states of each half of a region that is halved by this bit of this part, in their order."""
    first, second = (engine.new_buffer("char[]", len(states)) for _ in range(2))
    count = len(states) // engine.width
    size = engine.width * engine.kernel.hive_split(engine.native, states, count, engine.pack(mask), bit, first, second)
    return engine.ffi.unpack(first, size), engine.ffi.unpack(second, len(states) - size)
