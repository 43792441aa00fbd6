"""The threads of an engine. The kernel shares out its work on sets among them, and `map` that on blocks."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from worker_client.engine.variants import Kernel
from worker_client.limits import uninterrupted

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

A = TypeVar("A")
R = TypeVar("R")


class SharedTime(NamedTuple):
    """Seconds of processor time in the work that threads have shared."""

    # That of all threads, and the same divided by the number of threads that each task had work for.
    work: float = 0.0
    span: float = 0.0
    # That of the calling thread, with its waits. The rest of that thread's time is what could not be shared.
    caller: float = 0.0

    def plus(self, other: "SharedTime") -> "SharedTime":
        return SharedTime(self.work + other.work, self.span + other.span, self.caller + other.caller)


class Team:
    """It starts as the calling thread alone. No helper works while that one runs the model's Python."""

    def __init__(self, kernel: Kernel, engine: Any) -> None:
        self._kernel, self._engine = kernel, engine
        self._pool: ThreadPoolExecutor | None = None
        self._time = SharedTime()
        self.size = 0
        self.resize(1)

    def resize(self, threads: int, grain: int = 0) -> None:
        """`size` ends up lower where the system refuses some. Go back to 1 before this process forks.

        `grain` is the number of states that are worth a thread, in place of the kernel's own.
        """
        spent = self.time if self.size else self._time
        if not (size := self._kernel.hive_team_resize(self._engine, threads, grain)):
            raise MemoryError
        self.size, self._time = size, spent
        if self._pool is not None:
            self._pool.shutdown()
            self._pool = None

    @contextlib.contextmanager
    def of(self, threads: int, grain: int = 0) -> Iterator[None]:
        before = self.size
        if (threads, grain) == (before, 0):
            yield
            return
        self.resize(threads, grain)
        try:
            yield
        finally:
            self.resize(before)

    @property
    def time(self) -> SharedTime:
        native = self._kernel.hive_team_time(self._engine)
        return self._time.plus(SharedTime(native.work / 1e9, native.span / 1e9, native.caller / 1e9))

    def clock(self) -> float:
        """Seconds that this process's work would have lasted with a core for each thread, and no waiting."""
        shared = self.time
        return time.thread_time() - shared.caller + shared.span

    def map(self, task: Callable[[A], R], items: Sequence[A]) -> list[R]:
        """For a task that spends its time in native code, without the interpreter's lock."""
        threads = min(self.size, len(items))
        if threads < 2:
            return list(map(task, items))
        results: list[Any] = [None] * len(items)
        waiting = list(enumerate(items))[::-1]

        def take_items() -> float:
            began = time.thread_time()
            while True:
                try:
                    place, item = waiting.pop()
                except IndexError:
                    return time.thread_time() - began
                results[place] = task(item)

        helpers: list[Future[float]] = []
        try:
            with uninterrupted(), contextlib.suppress(RuntimeError):
                # The system may refuse a thread. The others then do its part.
                helpers.extend(self._helpers().submit(take_items) for _ in range(threads - 1))
            began, work = time.thread_time(), take_items()
        finally:
            waiting.clear()
            # The items may be parts of a set, which the caller is free to close from here on.
            with uninterrupted():
                helpers = [helper for helper in helpers if not helper.cancel()]
                for helper in helpers:
                    helper.exception()
        work += sum(helper.result() for helper in helpers)
        self._time = self._time.plus(SharedTime(work, work / threads, time.thread_time() - began))
        return results

    def _helpers(self) -> "ThreadPoolExecutor":
        from concurrent.futures import ThreadPoolExecutor  # a search with no blocks never needs it

        self._pool = self._pool or ThreadPoolExecutor(self.size - 1)
        return self._pool
