"""Counts the distinct states in one share of all that the workers visited."""

from protocol.tasks import AuditReport, AuditTask
from worker_client.engine.engine import Engine, OutOfMemory
from worker_client.engine.states import StateSet
from worker_client.searches.work import Work

# Of the states, while the store is emptied: as they were, encoded, and decoded.
_COPIES = 3


def count_share(work: Work, task: AuditTask) -> AuditReport:
    engine = work.engine
    distinct = StateSet(engine)
    try:
        for runs in work.stored_batches():
            for states in map(bytes, runs):
                kept, count = engine.new_buffer("char[]", len(states)), len(states) // engine.width
                count = engine.kernel.hive_keep_share(engine.native, states, count, task.share, task.shares, kept)
                distinct.add(engine.ffi.unpack(kept, count * engine.width))
            if engine.is_store_full():
                distinct = _without_other_values(engine, distinct)
        return AuditReport(states=len(distinct))
    finally:
        distinct.close()


def _without_other_values(engine: Engine, states: StateSet) -> StateSet:
    """The same states, in a store that has lost the values of the other shares."""
    if _COPIES * len(states) * engine.width + engine.stored_bytes_for(len(states)) // 2 > engine.reserve:
        raise OutOfMemory
    kept = states.read()
    states.close()
    kept = engine.empty_store(kept)
    if engine.is_store_full():
        raise OutOfMemory
    return StateSet(engine, kept)
