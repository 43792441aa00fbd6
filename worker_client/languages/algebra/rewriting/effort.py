"""Bounds the work spent on a computation that the search does not need, and that may not end.

Python's tracing counts the steps, so the generated code pays nothing while no bound is in force. A computation is
stopped only where a `RecursionError` could stop it too: at a call, or in generated code.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

GENERATED_FILE = "<model>"


class Exhausted(Exception):
    pass


class Effort:
    """A number of steps. A step is a call of a function, or a line of generated code."""

    def __init__(self, steps: int) -> None:
        self.left = steps

    def __enter__(self) -> None:
        self._before = sys.gettrace()
        sys.settrace(self._step)

    def __exit__(self, *_: object) -> None:
        sys.settrace(self._before)

    def _step(self, frame: FrameType, event: str, _: object) -> Any:
        if event in ("call", "line") and frame.f_code is not Effort.__exit__.__code__:
            self.left -= 1
            if self.left < 0:
                raise Exhausted
        return self._step if frame.f_code.co_filename == GENERATED_FILE else None


@contextmanager
def uncounted() -> Iterator[None]:
    """For work that is done once, and would otherwise be started again and again."""
    before = sys.gettrace()
    if not isinstance(getattr(before, "__self__", None), Effort):
        yield
        return
    sys.settrace(None)
    try:
        yield
    finally:
        sys.settrace(before)
