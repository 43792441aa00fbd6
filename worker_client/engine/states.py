"""A set of states in the order of discovery, and the layer: the one search primitive."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import starmap
from typing import Any, Self

from worker_client.engine.cuts import Cut, Exits
from worker_client.engine.engine import Engine, OutOfMemory
from worker_client.model import Run

CHUNK_BYTES = 1 << 20
# A run that is worth a thread, and a block of its own.
LEAST_RUN_BYTES = 64 << 10

# Takes the exits since it was last called. They last only until it returns.
ExitSink = Callable[[Exits], None]


def run_length(engine: Engine, states: int) -> int:
    """The states in each of the even runs into which so many are divided for the team."""
    size, threads = states * engine.width, engine.team.size
    runs = threads * math.ceil(size / (threads * 2 * CHUNK_BYTES))
    return max(1, math.ceil(states / max(1, min(runs, size // LEAST_RUN_BYTES))))


class StateSet:
    """States before `cursor` have been expanded. Close the set to give its memory back."""

    def __init__(
        self, engine: Engine, states: bytes = b"", keep_levels: bool = False, keep_transitions: bool = False
    ) -> None:
        """With `keep_transitions`, it is searched with no cut, and neither settled nor given a cursor."""
        self._engine, self._kernel = engine, engine.kernel
        self.is_open = True
        self.native: Any = engine.ffi.gc(
            engine.kernel.hive_set_new(keep_levels, keep_transitions),
            lambda native: engine.kernel.hive_set_free(engine.native, native),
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

    @property
    def transitions(self) -> Any:
        """A `kept_graph_t`, whose arrays may move when the set is searched."""
        return self._kernel.hive_set_transitions(self.native)

    def add(self, *runs: Run) -> None:
        """On one thread, the new states keep their order."""
        self._fill(self._kernel.hive_set_add, runs)

    def append(self, *runs: Run) -> None:
        """For states that are distinct and not in the set. It is faster than `add`, and always keeps their order."""
        try:
            self._fill(self._kernel.hive_set_append, runs)
        except OutOfMemory:
            # As many as fit get in, so that a region which is too large leaves a sample to cut it by.
            with contextlib.suppress(OutOfMemory):
                self.add(*runs)
            raise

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
        return bytes(self._view(start, len(self) if stop is None else stop, stride))

    def chunks(self, start: int = 0) -> Iterator[bytes]:
        """The states from `start` on, a little at a time."""
        step = max(1, CHUNK_BYTES // self._engine.width)
        for first in range(start, len(self), step):
            yield self.read(first, min(first + step, len(self)))

    def batches(self, start: int = 0, stop: int | None = None) -> Iterator[list[memoryview]]:
        """The same, in runs for the team to share. Each batch lasts until the set changes."""
        engine, stop = self._engine, len(self) if stop is None else stop
        step = engine.states_per_batch(len(self))
        for first in range(start, stop, step):
            end = min(first + step, stop)
            size = run_length(engine, end - first)
            spans = [(at, min(at + size, end)) for at in range(first, end, size)]
            if self._kernel.hive_set_states(self.native):
                yield list(starmap(self._view, spans))
            else:
                yield engine.team.map(lambda span: self._view(*span), spans)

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
        keep_exits: bool = False,
    ) -> bytes | None:
        """Expand pending states, and those that they lead to inside the cut, until none is left.

        Stops early after `most` expansions, or after expanding a state that the engine watches for, which it
        returns. Can be called again to go on, also after `OutOfMemory` from the kernel. A team that stops early may
        have expanded some states past the cursor, which it does not expand again unless `settle` is called.

        With `keep_exits` the last exits stay for the next search, and the caller must drain the cut in the end.
        """
        engine, kernel = self._engine, self._kernel
        stop = self.cursor + (1 << 62 if most is None else most)
        native_cut = cut.native if cut else engine.ffi.NULL

        def drain() -> None:
            if cut and (exits := cut.drain()) and on_exits:
                on_exits(exits)

        try:
            while True:
                engine.allow_for_the_store()
                start, began = self.cursor, time.perf_counter()
                end = min(stop, start + engine.slice * engine.team.size)
                status = engine.call(self._slice, native_cut, end, one_level)
                if status == kernel.FOUND:
                    return self.read(engine.native.found, engine.native.found + 1)
                engine.pace(self.cursor - start, time.perf_counter() - began)
                if status == kernel.DONE or self.cursor >= stop:
                    return None
                if status == kernel.EXITS_DUE:
                    drain()
                engine.tick()
        finally:
            # Another search would take those that stay behind for its own.
            if not keep_exits:
                drain()

    def settle(self) -> None:
        """Make the engine's counts those of the states before the cursor."""
        self._engine.call(self._kernel.hive_set_settle, self.native)

    def sort_pending(self) -> None:
        """Makes the rest of a search quicker after threads have begun it. Needs `keep_levels`, and settles the set."""
        self.settle()
        self._kernel.hive_set_sort_pending(self._engine.native, self.native)

    def _view(self, start: int, stop: int, stride: int = 1) -> memoryview:
        engine, size = self._engine, len(range(start, stop, stride)) * self._engine.width
        if stride == 1 and (in_place := self._kernel.hive_set_states(self.native)):
            return memoryview(engine.ffi.buffer(in_place + start * engine.width, size))
        states = engine.new_buffer("char[]", size)
        self._kernel.hive_set_read(self.native, start, size // engine.width, stride, states)
        return memoryview(engine.ffi.buffer(states))

    def _slice(self, native_engine: Any, cut: Any, stop: int, one_level: bool) -> int:
        status: int = self._kernel.hive_layer(native_engine, self.native, cut, max(0, stop - self.cursor), one_level)
        return status

    def _fill(self, function: Callable[..., int], runs: Sequence[Run]) -> None:
        ffi, width = self._engine.ffi, self._engine.width
        native = [(ffi.from_buffer(run), len(run) // width) for run in runs]
        self._engine.call(function, self.native, native, len(native), ffi.new("size_t *"))
