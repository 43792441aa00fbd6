"""Progress on standard error: one live line on a terminal, and a plain line now and then elsewhere."""

from __future__ import annotations

import contextlib
import os
import sys
import time
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, Self, TextIO

from hive_service import wording
from hive_service.streams import encodable, is_terminal

if TYPE_CHECKING:
    from protocol.status import Progress

_LIVE_AFTER = 0.5
_LIVE_EVERY = 0.1
_PLAIN_AFTER = 2.0
# Plain lines thin out as a run goes on, so that the log of a long one stays readable.
_PLAIN_EVERY = (5.0, 60.0)
_RATE_WINDOW = 5.0
_ERASE = "\r\x1b[K"


class ProgressDisplay:
    """Shows counts and rates only. The share of pruned traces nears 100% early, and says nothing of the time left."""

    def __init__(self, stream: TextIO | None = None, clock: Callable[[], float] = time.monotonic) -> None:
        self._stream = stream or sys.stderr
        self._clock = clock
        self._live = is_terminal(self._stream)
        self._started = clock()
        self._due = _LIVE_AFTER if self._live else _PLAIN_AFTER
        self._samples: deque[tuple[float, int]] = deque()
        self._noted: set[str] = set()
        self._line = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._line:
            self._line = ""
            self._write(_ERASE)

    def note(self, text: str) -> None:
        self._write(f"{_ERASE if self._line else ''}hive: {wording.printable(text)}\n{self._line}")

    def update(self, progress: Progress) -> None:
        elapsed = self._clock() - self._started
        rate = self._rate(elapsed, progress.explored_states)
        if elapsed < self._due:
            return
        for note in progress.notes:
            if note not in self._noted:
                self._noted.add(note)
                self.note(note)
        line = f"[{_clock_time(elapsed)}] {progress_line(progress, rate)}"
        if self._live:
            # A line that wraps cannot be erased.
            self._line = encodable(line, self._stream)[: self._columns() - 1]
            self._write(_ERASE + self._line)
            self._due = elapsed + _LIVE_EVERY
        else:
            self._write(line + "\n")
            self._due = elapsed + min(max(_PLAIN_EVERY[0], elapsed / 10), _PLAIN_EVERY[1])

    def _rate(self, elapsed: float, explored: int) -> float | None:
        samples = self._samples
        if samples and explored < samples[-1][1]:
            samples.clear()
        samples.append((elapsed, explored))
        while len(samples) > 2 and samples[1][0] <= elapsed - _RATE_WINDOW:
            samples.popleft()
        then, before = samples[0]
        return (explored - before) / (elapsed - then) if elapsed > then else None

    def _columns(self) -> int:
        try:
            return os.get_terminal_size(self._stream.fileno()).columns or 80
        except OSError:
            return 80

    def _write(self, text: str) -> None:
        # Nobody reading the progress is no reason to lose the run.
        with contextlib.suppress(OSError):
            self._stream.write(encodable(text, self._stream))
            self._stream.flush()


def progress_line(progress: Progress, rate: float | None = None) -> str:
    if progress.passes is not None:
        parts = [f"{wording.printable(progress.passes.requirement)}: {wording.pass_line(progress.passes, _rounded)}"]
        rate = None
    elif progress.states:
        about = "~" if progress.strategy in ("informed", "swarm") else ""
        parts = [f"{about}{_rounded(progress.states)} states"]
    else:
        parts = [f"{_rounded(progress.explored_states)} explored"]
    if rate is not None:
        parts.append(f"{_rounded(rate)}/s")
    if progress.strategy not in ("explore", "probe"):
        parts.append(f"jobs: {_rounded(progress.jobs)} begun, {_rounded(progress.open_jobs)} open")
        parts.append(wording.counted(progress.workers, "worker"))
    if progress.peak_worker_bytes:
        parts.append(wording.size(progress.peak_worker_bytes))
    return ", ".join(parts)


def _rounded(number: float) -> str:
    for unit, scale in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if number >= scale * 10:
            return f"{number / scale:.1f}{unit}" if number < scale * 1000 else f"{number / scale:.0f}{unit}"
        if number >= scale and unit != "k":
            return f"{number / scale:.2f}{unit}"
    return f"{number:.0f}"


def _clock_time(seconds: float) -> str:
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes}:{rest:02}" if minutes < 60 else f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
