"""Runs storage operations beside the search, and side by side where the storage is slow enough for that to pay."""

import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

A = TypeVar("A")
R = TypeVar("R")

THREADS = 32
# Handing an operation to a thread costs about a fifth of this.
_SLOW_SECONDS = 0.0005


class Overlapper:
    def __init__(self) -> None:
        self._pool: ThreadPoolExecutor | None = None
        # The time of the quickest operation of the last batch, which a busy processor distorts the least.
        self.latency = 0.0

    @property
    def is_slow(self) -> bool:
        return self.latency > _SLOW_SECONDS

    def start(self, operation: Callable[[], R]) -> Callable[[], R]:
        """Gives what waits for the operation, and returns or raises as that did."""
        future = self._submit(operation)
        return operation if future is None else future.result

    def map(self, operation: Callable[[A], R], items: Sequence[A]) -> list[R]:
        durations: list[float] = []

        def timed(item: A) -> Callable[[], R]:
            def run() -> R:
                began = time.monotonic()
                result = operation(item)
                durations.append(time.monotonic() - began)
                return result

            return self.start(run) if len(items) > 1 and self.is_slow else run

        results = [wait() for wait in list(map(timed, items))]
        self.latency = min(durations, default=self.latency)
        return results

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

    def _submit(self, operation: Callable[[], R]) -> "Future[R] | None":
        """`None` where the system refuses a first thread."""
        from concurrent.futures import ThreadPoolExecutor  # a small run on a local disk never needs it

        is_first = self._pool is None
        self._pool = self._pool or ThreadPoolExecutor(THREADS)
        try:
            return self._pool.submit(operation)
        except RuntimeError:
            # The operation is queued all the same. A thread that is there may do it too, which does no harm.
            if is_first:
                self.close()
            return None
