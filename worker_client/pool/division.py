"""When a worker takes several processes of one thread in place of its team, and when it goes back. No I/O.

Threads stand idle while Python fills a model's tables, and in layers that are too small to share. Processes do not.
Each change costs the jobs at hand, so within one run the next change needs evidence from twice as long.
"""

from collections import Counter

from worker_client.pool.setup import Pace

FIRST_PATIENCE_SECONDS = 1.0
# The share of its time in which a team has, or would have, only one thread at work.
_IDLE_TO_DIVIDE = 2 / 3
_IDLE_TO_UNITE = 1 / 3


class Division:
    def __init__(self, threads: int, processes: int, memory: int) -> None:
        """Of a team with so many `threads`, into so many `processes` with `memory` each."""
        self._threads, self._processes, self._memory = threads, processes, memory
        self.is_divided = False
        # By process, for those that have had a job in their present run: `Pace.run`.
        self._serving: dict[int, str | None] = {}
        self._has_served = False
        self._changes: Counter[str] = Counter()
        self._work = self._serial = 0.0

    def hear(self, process: int, pace: Pace) -> None:
        if self._serving.get(process, pace.run) != pace.run or not self._serving:
            self._work = self._serial = 0.0
        self._serving[process], self._has_served = pace.run, True
        # No change may cost a solver's work, or that of another run.
        if pace.run is None or any(run != pace.run for run in self._serving.values()):
            return
        self._work += pace.work
        self._serial += pace.serial
        on_a_team = self._serial + (self._work - self._serial) / self._threads
        seconds = self._work / self._processes if self.is_divided else on_a_team
        if seconds < FIRST_PATIENCE_SECONDS * 2 ** self._changes[pace.run]:
            return
        idle = self._serial / on_a_team
        self._work = self._serial = 0.0
        leaves_room = pace.kept_bytes < self._memory * 3 // 4
        if idle < _IDLE_TO_UNITE if self.is_divided else idle > _IDLE_TO_DIVIDE and leaves_room:
            self._changes[pace.run] += 1
            self._change()

    def leave(self, process: int) -> None:
        """The process has dropped its run."""
        self._serving.pop(process, None)

    def unite_if_free(self) -> None:
        if self.is_divided and self._has_served and not self._serving:
            self._change()

    def _change(self) -> None:
        self.is_divided, self._serving, self._has_served = not self.is_divided, {}, False
