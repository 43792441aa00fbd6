"""One search of a swarm: depth-first from the initial state, exact or bitstate."""

from typing import Any

from protocol.jobs import SwarmReport, SwarmTask
from worker_client.engine.engine import Kind, OutOfMemory
from worker_client.engine.states import StateSet
from worker_client.searches.counterexample import shortened, violation_at
from worker_client.searches.work import Work

_SLICE = 1 << 15
_MOST_BIT_BYTES = 256 << 20


def search_swarm(work: Work, task: SwarmTask) -> SwarmReport:
    engine, kernel, native = work.engine, work.engine.kernel, work.engine.native
    # A power of two of bytes, which leaves at least half of the budget for the stack.
    bit_bytes = 1 << (max(64, min(engine.room // 2, _MOST_BIT_BYTES)).bit_length() - 1) if task.bitstate else 0
    native.transitions = native.deadlocks = 0
    with StateSet(engine) as visited:
        swarm = kernel.hive_swarm_new(native, visited.native, bit_bytes, engine.initial, task.seed)
        if not swarm:
            raise OutOfMemory
        try:
            finished, found = _run(work, swarm)
        finally:
            kernel.hive_swarm_free(native, swarm)
        work.send_visits(visited)
        report = SwarmReport(
            complete=finished and not task.bitstate,
            states=len(visited),
            transitions=native.transitions,
            deadlocks=native.deadlocks,
        )
    if found is None:
        return report
    violation = violation_at(engine, work.settings.properties, found[0], shortened(engine, found[1]))
    return report.model_copy(update={"violation": violation})


def _run(work: Work, swarm: Any) -> tuple[bool, tuple[Kind, bytes] | None]:
    """Whether the search came to its end, and the first violation with the states on the way to it."""
    engine, kernel, found = work.engine, work.engine.kernel, None
    work.watch()
    try:
        while (status := engine.call(kernel.hive_swarm, swarm, _SLICE)) != kernel.DONE:
            work.largest = work.explored
            if status == kernel.FOUND:
                path = engine.new_buffer("char[]", kernel.hive_swarm_path(swarm, engine.ffi.NULL) * engine.width)
                kernel.hive_swarm_path(swarm, path)
                states = engine.ffi.unpack(path, len(path))
                found = engine.found_kind(states[-engine.width :]), states
                if not work.settings.keep_going:
                    return False, found
                engine.watch()
            engine.tick()
    except OutOfMemory:
        return False, found
    finally:
        work.largest = work.explored
    return True, found
