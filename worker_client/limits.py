"""Enforces `--time-limit`, `--memory` and a request to stop on whatever this process is doing.

A timer signal interrupts the main thread many times a second, and raises `LimitMet` there once a limit is met. So no
loop has to look at a clock, and none can forget to. The interpreter also takes signals inside regular expressions,
big-number arithmetic and blocking calls. It does not inside the kernel: that counts its own memory, and a thread
ends the process if it overstays the time limit.

The exception can leave a model's tables half changed. After it, read counts from the engine, but never search again.
"""

import contextlib
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NoReturn, TypeVar

from worker_client.machine import stop_signals
from worker_client.machine.memory import release_free_memory, resident_bytes

T = TypeVar("T")

_TICK_SECONDS = 0.005
# After raising, clean-up code gets this long before the next try. One is needed since finalisers swallow exceptions.
_UNWINDING_SECONDS = 0.5
_LAST_RESORT_SECONDS = 1.0
# Memory can grow this much between two ticks, so the limit counts as met that much earlier.
_MARGIN_BYTES = 8 << 20
_MARGIN_SHARE = 32
LARGE_STEP_BYTES = 2 << 20
TOLD_TO_STOP = "the search was told to stop"


class LimitMet(BaseException):
    """Its text is the reason for the result. It is no `Exception`, so that no handler of errors can swallow it."""


class Limits:
    # Those that are being enforced. A process has one timer, and so at most one.
    current: "Limits | None" = None

    def __init__(self, memory: int | None, seconds: float | None = None, started: float = 0.0) -> None:
        """`memory` is the resident size. `seconds` count from `started`, a reading of the monotonic clock."""
        self.memory, self._seconds, self.started = memory, seconds, started
        self.deadline = None if seconds is None else started + seconds
        # What the process is doing, to follow the word "while".
        self.phase = "starting"
        # Called at the memory limit, from any point of the program, to free what is safe to free there.
        self.relieve: Callable[[], None] = lambda: None
        # A request to stop is a limit too, from this reading of the monotonic clock on.
        self.stops_from = 0.0
        self._held_until = 0.0
        self._running = self._is_delegated = False
        # The limit that was raised last.
        self._struck: LimitMet | None = None

    def time_met(self) -> LimitMet:
        return LimitMet(f"the time limit of {self._seconds:g} seconds was reached while {self.phase}")

    def memory_met(self) -> LimitMet:
        budget = "the memory budget" + ("" if self.memory is None else f" of {self.memory / (1 << 20):.4g} MiB")
        return LimitMet(f"{budget} was spent while {self.phase}; raise --memory")

    def enforce(self, work: Callable[[], T], last_resort: Callable[[LimitMet], NoReturn] | None = None) -> T:
        """Call `work`. Raises `LimitMet`. A child that it forks has no timer, and must call this itself.

        `last_resort` is called on another thread if the main one is stuck in native code past the time limit.
        """
        if threading.current_thread() is not threading.main_thread():
            return work()
        # No context manager stops the timer: the exception could strike as its exit begins, and leave it running.
        with self.watched(last_resort), self._taking_ticks():
            try:
                Limits.current, self._running, self._is_delegated, self._struck = self, True, False, None
                signal.setitimer(signal.ITIMER_REAL, _TICK_SECONDS, _TICK_SECONDS)
                return work()
            except Exception as error:
                if (limit := _limit_behind(error) or self._unwinding()) is not None:
                    raise limit from None
                raise
            finally:
                Limits.current, self._running = None, False
                signal.setitimer(signal.ITIMER_REAL, 0)

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        was_running, self._running = self._running, False
        try:
            yield
        finally:
            self._running = was_running

    @contextlib.contextmanager
    def delegated(self) -> Iterator[None]:
        """While a child keeps to these limits, and knows more. Its last resort comes before this process's."""
        with self.paused():
            self._is_delegated = True
            try:
                yield
            finally:
                self._is_delegated = False

    def check_stop(self) -> None:
        if stop_signals.is_requested() and time.monotonic() >= self.stops_from:
            self._strike(LimitMet(TOLD_TO_STOP))

    def check_memory(self, wanted: int = 0) -> None:
        """Raise `LimitMet` unless there is room for so many more bytes."""
        if self._is_full(wanted):
            with self.paused():
                self.relieve()
                release_free_memory()
            if self._is_full(wanted):
                self._strike(self.memory_met())

    def _tick(self, *_: object) -> None:
        now = time.monotonic()
        if not self._running or now < self._held_until:
            return
        # This also keeps the next tick out of this one.
        self._held_until = now + _UNWINDING_SECONDS
        if self.deadline is not None and now >= self.deadline:
            self._strike(self.time_met())
        self.check_stop()
        self.check_memory()
        self._held_until = 0.0

    def _strike(self, limit: LimitMet) -> NoReturn:
        self._held_until, self._struck = time.monotonic() + _UNWINDING_SECONDS, limit
        raise limit

    def _unwinding(self) -> LimitMet | None:
        """Native code, such as pydantic's, may raise an error of its own for a limit, and keep no link to it."""
        return self._struck if time.monotonic() < self._held_until else None

    def _is_full(self, wanted: int) -> bool:
        if self.memory is None:
            return False
        return resident_bytes() + wanted > self.memory - min(_MARGIN_BYTES, self.memory // _MARGIN_SHARE)

    @contextlib.contextmanager
    def _taking_ticks(self) -> Iterator[None]:
        outer_hook, outer_timer = sys.unraisablehook, signal.getitimer(signal.ITIMER_REAL)

        def on_swallowed(unraisable: Any) -> None:
            if isinstance(unraisable.exc_value, LimitMet):
                self._held_until = 0.0
            else:
                outer_hook(unraisable)

        sys.unraisablehook = on_swallowed
        outer_handler = signal.signal(signal.SIGALRM, self._tick)
        try:
            yield
        finally:
            sys.unraisablehook = outer_hook
            # By default, a last signal that is still on its way would kill the process.
            signal.signal(signal.SIGALRM, outer_handler if callable(outer_handler) else _ignore)
            signal.setitimer(signal.ITIMER_REAL, *outer_timer)

    @contextlib.contextmanager
    def watched(self, last_resort: Callable[[LimitMet], NoReturn] | None) -> Iterator[None]:
        """The last resort alone, for work that survives a kill but not an exception at any point."""
        if last_resort is None or self.deadline is None:
            yield
            return
        patience = max(0.0, self.deadline - time.monotonic()) + _LAST_RESORT_SECONDS
        done = threading.Event()

        def keep_watch() -> None:
            done.wait(min(patience, threading.TIMEOUT_MAX))
            if self._is_delegated:
                done.wait(_LAST_RESORT_SECONDS)
            if not done.is_set():
                last_resort(self.time_met())

        watch = threading.Thread(target=keep_watch, daemon=True)
        watch.start()
        try:
            yield
        finally:
            done.set()
            # If it has begun to report, this never returns, and so there is only one report.
            watch.join()


def uninterrupted() -> contextlib.AbstractContextManager[None]:
    """For a short step that a limit must not leave half done, such as sending a frame."""
    return Limits.current.paused() if Limits.current else contextlib.nullcontext()


def announce(size: int) -> None:
    """Call before taking `size` bytes in one step of native code, which no tick can interrupt."""
    is_main = threading.current_thread() is threading.main_thread()
    if size > LARGE_STEP_BYTES and Limits.current is not None and is_main:
        Limits.current.check_memory(size)


def _limit_behind(error: BaseException) -> LimitMet | None:
    """The interpreter wraps what is raised in some places, such as the making of a class. Clean-up may fail too."""
    cause: BaseException | None = error
    while cause is not None and not isinstance(cause, LimitMet):
        cause = cause.__context__
    return cause


def _ignore(*_: object) -> None:
    """Unlike `SIG_IGN`, a handler does not pass to the programs that this process starts."""
