"""The native search for an accepted run, and the pairs that it has stored."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

from protocol.errors import RunError
from worker_client.engine.engine import Engine, OutOfMemory
from worker_client.model import Fault, Move
from worker_client.requirements.cycles.product import Product
from worker_client.temporal import Automaton

# The kernel hands control back after about this many expansions by each thread.
_SLICE = 1 << 16
# Fewer pairs than this are expanded sooner than another thread can be told of them.
_GRAIN = 256


@dataclass(frozen=True)
class Lasso:
    """Pairs by number. The stem leads from the initial pair to the loop's first, which is the loop's last too.

    There is no loop if the property is violated at once in the stem's last pair.
    """

    stem: list[int]
    loop: list[int]

    @property
    def length(self) -> int:
        return len(self.stem) + len(self.loop)


class CycleSearch:
    """Close it to give its memory back, and before this process forks. Any call may raise `OutOfMemory`.

    With a seed other than 0 the whole search is depth-first, in a random order.
    """

    def __init__(
        self,
        engine: Engine,
        automaton: Automaton,
        fair: bool = False,
        threads: int = 1,
        seed: int = 0,
        grain: int = _GRAIN,
    ) -> None:
        self.engine, self._kernel = engine, engine.kernel
        self._product = Product(engine, automaton, fair, deep=seed != 0)
        initial = engine.model.initial_state()
        native = engine.kernel.hive_cycles_new(self._product.native, initial, threads, grain, seed % (1 << 64))
        if not native:
            raise OutOfMemory
        self._native = engine.ffi.gc(native, lambda native: engine.kernel.hive_cycles_free(engine.native, native))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.engine.ffi.release(self._native)

    def run(self, slice: int = _SLICE) -> Lasso | None:
        """An accepted run. If there is none, see `fault`."""
        kernel = self._kernel
        while (status := self._call(kernel.hive_cycles_search, slice)) == kernel.PAUSED:
            self.engine.tick()
        if status == kernel.DONE:
            return None
        found = self._path(kernel.hive_cycles_finding)
        return Lasso(self.origin(found[0]), found if len(found) > 1 else [])

    def fault(self) -> Fault | None:
        """An error that kept the search from following a transition."""
        number = self._kernel.hive_cycles_fault(self._native)
        return self.engine.model.fault(number) if number else None

    def origin(self, pair: int) -> list[int]:
        """The path from the initial pair on which the search first came to this one."""
        return self._path(self._kernel.hive_cycles_origin, pair)

    def approach(self, start: int, goals: Sequence[int], most: int) -> list[int] | None:
        """After a run is found: a shortest path of one step or more to a goal, if `most` expansions find one."""
        kernel = self._kernel
        self._call(kernel.hive_cycles_aim, start, goals, len(goals))
        found = self._call(kernel.hive_cycles_approach, most) == kernel.FOUND
        return self._path(kernel.hive_cycles_shortcut, 0) if found else None

    def shortcut(self, pairs: Sequence[int]) -> tuple[list[int], int]:
        """After an `approach` in vain from the first of `pairs`: its way to the last that it got to, and that place."""
        place = self._kernel.hive_cycles_last_approached(self._native, pairs, len(pairs))
        return self._path(self._kernel.hive_cycles_shortcut, pairs[place]), place

    def state(self, pair: int) -> bytes:
        state = self.engine.ffi.new("char[]", self.engine.width)
        self._kernel.hive_cycles_state(self._native, pair, state)
        return bytes(self.engine.ffi.buffer(state))

    def accepts(self, pair: int) -> bool:
        return bool(self._kernel.hive_cycles_accepts(self._native, pair))

    def move(self, source: int, target: int) -> Move | None:
        """`None` where the model has no move, and so stays in its state."""
        move = self.engine.ffi.new("int64_t *")
        if self._call(self._kernel.hive_cycles_move, source, target, move) != self._kernel.FOUND:
            raise RunError("internal error: a counterexample has a step that the model cannot take")
        return None if move[0] == self._kernel.STAYING_MOVE else self.engine.model.moves()[move[0]]

    def _call(self, function: Callable[..., int], *arguments: Any) -> int:
        def attempt(native_engine: Any) -> int:
            self._product.learn_moves()
            return function(native_engine, self._native, *arguments)

        return self.engine.call(attempt)

    def _path(self, function: Callable[..., int], *arguments: int) -> list[int]:
        ffi = self.engine.ffi
        path = ffi.new("uint32_t[]", function(self._native, *arguments, ffi.NULL))
        function(self._native, *arguments, path)
        return list(ffi.unpack(path, len(path)))
