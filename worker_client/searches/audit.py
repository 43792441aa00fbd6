"""Counts the distinct states in one share of all that the workers visited."""

from protocol.tasks import AuditReport, AuditTask
from worker_client.engine.states import StateSet
from worker_client.searches.work import Work


def count_share(work: Work, task: AuditTask) -> AuditReport:
    engine = work.engine
    with StateSet(engine) as distinct:
        for states in work.stored():
            kept, count = engine.new_buffer("char[]", len(states)), len(states) // engine.width
            count = engine.kernel.hive_keep_share(engine.native, states, count, task.share, task.shares, kept)
            distinct.add(engine.ffi.unpack(kept, count * engine.width))
        return AuditReport(states=len(distinct))
