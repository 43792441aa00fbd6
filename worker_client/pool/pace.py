"""A search process tells its client how much of its work threads cannot share. `division.py` acts on that."""

import time
from collections.abc import Callable

from protocol.record import Record
from protocol.strategies.handoff import RegionTask
from protocol.strategies.swarm import SwarmTask
from protocol.tasks import AuditTask, DecideTask, PathTask, Task
from worker_client.engine.engine import Engine
from worker_client.limits import uninterrupted
from worker_client.machine.memory import resident_bytes
from worker_client.pool.setup import Pace

_REPORT_SECONDS = 0.1


class Pacer:
    """For one membership of one run."""

    def __init__(self, engine: Engine, run: str, send: Callable[[Record], None]) -> None:
        self._engine, self._run, self._send = engine, run, send
        self._last: Pace | None = None
        self._counts_only_tables = False
        self._mark = self._clocks()
        self._work = self._serial = 0.0

    def begin(self, task: Task) -> None:
        is_whole = isinstance(task, AuditTask | DecideTask | PathTask)
        is_whole |= isinstance(task, SwarmTask) and task.searches < self._engine.team.size
        run = None if is_whole else self._run
        if self._last is None or self._last.run != run:
            self._report(Pace(run=run))
        # These leave threads idle otherwise only for lack of work, as a run begins and ends. Processes would idle too.
        self._counts_only_tables = isinstance(task, RegionTask | SwarmTask)
        self._mark = self._clocks()

    def note(self) -> None:
        """Call now and then in a job, and at its end."""
        if self._last is None or self._last.run is None:
            return
        (work, serial), (work_before, serial_before) = self._clocks(), self._mark
        self._mark = work, serial
        self._work += work - work_before
        self._serial += serial - serial_before
        if self._work >= _REPORT_SECONDS:
            kept = max(0, resident_bytes() - self._engine.native.used)
            self._report(Pace(run=self._run, work=self._work, serial=self._serial, kept_bytes=kept))

    def _report(self, pace: Pace) -> None:
        with uninterrupted():
            self._last, self._work, self._serial = pace, 0.0, 0.0
            self._send(pace)

    def _clocks(self) -> tuple[float, float]:
        team = self._engine.team
        shared = team.time
        unshared = time.thread_time() - shared.caller
        if self._counts_only_tables:
            return unshared + shared.work, self._engine.supply_seconds
        # A task that has work for only some of the threads counts as serial in part.
        narrow = (shared.span * team.size - shared.work) / max(1, team.size - 1)
        return unshared + shared.work, unshared + narrow
