"""A set of states in the order of discovery, and the layer: the one search primitive."""

from collections.abc import Callable, Iterator
from typing import Any, Self

from worker_client.engine.cuts import Cut
from worker_client.engine.engine import Engine, OutOfMemory

# The kernel hands control back after this many expansions, so that a search can be stopped.
_SLICE = 1 << 16
CHUNK_BYTES = 1 << 20

# Takes a group of a cut, and some exits into it.
ExitSink = Callable[[int, bytes], None]


class StateSet:
    """States before `cursor` have been expanded. Close the set to give its memory back."""

    def __init__(self, engine: Engine, states: bytes = b"", keep_levels: bool = False) -> None:
        self._engine, self._kernel = engine, engine.kernel
        self.is_open = True
        self.native: Any = engine.ffi.gc(
            engine.kernel.hive_set_new(keep_levels), lambda native: engine.kernel.hive_set_free(engine.native, native)
        )
        if states:
            try:
                self.add(states)
            except BaseException:
                self.close()
                raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.is_open = False
        self._engine.ffi.release(self.native)

    def __len__(self) -> int:
        return int(self._kernel.hive_set_count(self.native))

    @property
    def cursor(self) -> int:
        return int(self._kernel.hive_set_cursor(self.native))

    @cursor.setter
    def cursor(self, position: int) -> None:
        self._kernel.hive_set_seek(self.native, position)

    @property
    def pending(self) -> int:
        return len(self) - self.cursor

    @property
    def size(self) -> int:
        """Bytes held."""
        return int(self._kernel.hive_set_bytes(self.native))

    def expect(self, count: int) -> None:
        """Grow at once to hold so many states, if there is room, rather than step by step.

        Add them right away: the budget takes all that is held to be resident.
        """
        while not self._kernel.hive_set_expect(self._engine.native, self.native, count) and self._engine.free_some():
            pass

    def add(self, states: bytes) -> None:
        self._engine.call(self._kernel.hive_set_add, self.native, states, len(states) // self._engine.width)

    def append(self, states: bytes) -> None:
        """As `add`, but faster, for states that are distinct and not in the set."""
        try:
            self._engine.call(self._kernel.hive_set_append, self.native, states, len(states) // self._engine.width)
        except OutOfMemory:
            # As many as fit get in, so that a region which is too large leaves a sample to cut it by.
            self.add(states)

    def find(self, state: bytes) -> int | None:
        number: int = self._kernel.hive_set_find(self.native, state)
        return number if number >= 0 else None

    def holds(self, states: bytes) -> bool:
        """Whether all of them are in the set."""
        return bool(self._kernel.hive_set_holds(self.native, states, len(states) // self._engine.width))

    def last_member(self, states: bytes) -> int:
        """The position of the last of `states` that is in the set, as the first must be."""
        return int(self._kernel.hive_set_last_member(self.native, states, len(states) // self._engine.width))

    def read(self, start: int = 0, stop: int | None = None, stride: int = 1) -> bytes:
        engine = self._engine
        count = len(range(start, len(self) if stop is None else stop, stride))
        states = engine.new_buffer("char[]", count * engine.width)
        self._kernel.hive_set_read(self.native, start, count, stride, states)
        data: bytes = engine.ffi.unpack(states, len(states))
        return data

    def chunks(self, start: int = 0) -> Iterator[bytes]:
        """The states from `start` on, a little at a time."""
        step = max(1, CHUNK_BYTES // self._engine.width)
        for first in range(start, len(self), step):
            yield self.read(first, min(first + step, len(self)))

    def level_start(self, number: int) -> int:
        """The first state of the breadth-first level that holds state `number`. Needs `keep_levels`."""
        return int(self._kernel.hive_set_level_start(self.native, number))

    def fingerprint(self, start: int = 0, sketch: bool = False) -> bytes:
        """128 bits and a count for the states from `start` on. With `sketch`, they enter the engine's sketch too."""
        total = self._engine.ffi.new("uint64_t[3]")
        self._kernel.hive_fingerprint(self._engine.native, self.native, start, sketch, total)
        return bytes(self._engine.ffi.buffer(total, 20))

    def search(
        self,
        cut: Cut | None = None,
        on_exits: ExitSink | None = None,
        most: int | None = None,
        one_level: bool = False,
    ) -> bytes | None:
        """Expand pending states, and those that they lead to inside the cut, until none is left.

        Stops early after `most` expansions, or after expanding a state that the engine watches for, which it
        returns. Can be called again to go on, also after `OutOfMemory` from the kernel.
        """
        engine, kernel = self._engine, self._kernel
        stop = self.cursor + (1 << 62 if most is None else most)
        native_cut = cut.native if cut else engine.ffi.NULL
        while True:
            status = kernel.PAUSED
            try:
                status = engine.call(self._slice, native_cut, min(stop, self.cursor + _SLICE), one_level)
            finally:
                # Exits never stay behind in the engine, where another search would take them for its own.
                for group, states in cut.drain() if cut else ():
                    if on_exits:
                        on_exits(group, states)
            if status == kernel.FOUND:
                return self.read(self.cursor - 1, self.cursor)
            if status == kernel.DONE or self.cursor >= stop:
                return None
            engine.tick()

    def _slice(self, native_engine: Any, cut: Any, stop: int, one_level: bool) -> int:
        status: int = self._kernel.hive_layer(native_engine, self.native, cut, stop - self.cursor, one_level)
        return status
