"""Runs independent storage operations side by side, where the storage is slow enough for that to pay."""

import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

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

    def map(self, operation: Callable[[A], R], items: Sequence[A]) -> list[R]:
        durations: list[float] = []

        def timed(item: A) -> R:
            began = time.monotonic()
            result = operation(item)
            durations.append(time.monotonic() - began)
            return result

        run = self._threads().map if len(items) > 1 and self.latency > _SLOW_SECONDS else map
        results = list(run(timed, items))
        self.latency = min(durations, default=self.latency)
        return results

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)

    def _threads(self) -> "ThreadPoolExecutor":
        from concurrent.futures import ThreadPoolExecutor  # a local disk never needs it

        self._pool = self._pool or ThreadPoolExecutor(THREADS)
        return self._pool
