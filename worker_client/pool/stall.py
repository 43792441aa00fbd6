"""Tells whether a process hangs in the kernel, as on a network file system that has stopped answering."""

import contextlib
import re
from pathlib import Path

# `D` is the state of a thread that waits for storage. Each new wait adds to its count of switches.
_WAITING = re.compile(rb"^State:\s+D.*^voluntary_ctxt_switches:\s+(\d+)", re.MULTILINE | re.DOTALL)


class StallWatch:
    def __init__(self, pid: int) -> None:
        self._threads = Path(f"/proc/{pid}/task")
        self._waits: set[tuple[str, int]] = set()

    def is_stalled(self) -> bool:
        """Whether one wait of one thread has lasted since the previous call. Without /proc, never."""
        earlier, self._waits = self._waits, set()
        with contextlib.suppress(OSError):
            for thread in self._threads.iterdir():
                if wait := _WAITING.search((thread / "status").read_bytes()):
                    self._waits.add((thread.name, int(wait[1])))
        return bool(earlier & self._waits)
