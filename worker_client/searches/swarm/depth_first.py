"""The searches of one job of a swarm, one on each thread: depth-first from the initial state, exact or bitstate."""

import contextlib
from typing import Any

from protocol.strategies.swarm import SwarmReport, SwarmTask
from protocol.tasks import Task
from worker_client.engine.engine import OutOfMemory
from worker_client.engine.states import StateSet
from worker_client.searches.counterexample import shortened, sighting_at, violation_at
from worker_client.searches.search import Search
from worker_client.searches.work import Work

_SLICE = 1 << 15
_FEW_STEPS = 1000
_MOST_BIT_BYTES = 256 << 20


class SwarmSearch(Search):
    def run(self, work: Work, task: Task) -> SwarmReport:
        assert isinstance(task, SwarmTask)
        return _search(work, task)


def _bit_bytes(room: int) -> int:
    """A power of two, which leaves at least half of the budget for the stack."""
    most = max(64, min(room // 2, _MOST_BIT_BYTES))
    return 1 << (most.bit_length() - 1)


def _search(work: Work, task: SwarmTask) -> SwarmReport:
    engine, kernel, native = work.engine, work.engine.kernel, work.engine.native
    bit_bytes = _bit_bytes(engine.room // task.searches) if task.bitstate else 0
    with contextlib.ExitStack() as held:
        visited = [held.enter_context(StateSet(engine)) for _ in range(task.searches)]
        sets = [states.native for states in visited]
        swarm = kernel.hive_swarm_new(native, sets, len(sets), bit_bytes, engine.initial, task.seed)
        if not swarm:
            raise OutOfMemory
        try:
            finished = _run(work, swarm)
            foremost = kernel.hive_swarm_foremost(swarm)
            counts = kernel.hive_swarm_counts(swarm, foremost)
            transitions, deadlocks = counts.transitions, counts.deadlocks
        finally:
            kernel.hive_swarm_free(native, swarm)
        for states in visited:
            work.send_visits(states)
        return SwarmReport(
            complete=finished and not task.bitstate,
            states=len(visited[foremost]),
            transitions=transitions,
            deadlocks=deadlocks,
            violation=work.violation,
        )


def _run(work: Work, swarm: Any) -> bool:
    """Whether one exact search came to its end, or else all bitstate searches."""
    engine, kernel = work.engine, work.engine.kernel
    work.watch()
    try:
        while (status := engine.call(kernel.hive_swarm, swarm, _SLICE)) != kernel.DONE:
            _note_largest(work, swarm)
            if status == kernel.FOUND:
                _rebuild(work, swarm)
                if not work.settings.keep_going:
                    return False
            engine.tick()
    except OutOfMemory:
        return False
    finally:
        _note_largest(work, swarm)
    return True


def _note_largest(work: Work, swarm: Any) -> None:
    kernel = work.engine.kernel
    work.largest = kernel.hive_swarm_counts(swarm, kernel.hive_swarm_foremost(swarm)).searched


def _rebuild(work: Work, swarm: Any) -> None:
    engine, kernel = work.engine, work.engine.kernel
    path = engine.new_buffer("char[]", kernel.hive_swarm_path(swarm, engine.ffi.NULL) * engine.width)
    kernel.hive_swarm_path(swarm, path)
    states = engine.ffi.unpack(path, len(path))
    kind = engine.found_kind(states[-engine.width :])
    work.tell(sighting_at(engine, kind, states[-engine.width :]))
    if len(states) <= _FEW_STEPS * engine.width and not work.settings.keep_going:
        # This one stands if the search for short cuts meets a limit, as it may in an infinite model.
        work.violation = violation_at(engine, work.settings.properties, kind, states)
    work.violation = violation_at(engine, work.settings.properties, kind, shortened(engine, states))
    if work.settings.keep_going:
        work.pulse()
