"""The searches of one job of a swarm, one on each thread: depth-first from the initial state, exact or bitstate."""

import contextlib
import time

from protocol.results import ViolationKind
from protocol.strategies.swarm import SwarmReport, SwarmTask
from protocol.tasks import Task
from worker_client.engine.engine import Engine, OutOfMemory
from worker_client.engine.states import StateSet
from worker_client.searches.counterexample import shortened, sighting_at, sightings_at, violation_at
from worker_client.searches.descents import Descents
from worker_client.searches.search import Search
from worker_client.searches.work import Work

_SLICE = 1 << 15
_FEW_STEPS = 1000
_MOST_BIT_BYTES = 256 << 20


class SwarmSearch(Search):
    lists_violations, is_depth_first = True, True

    def run(self, work: Work, task: Task) -> SwarmReport:
        assert isinstance(task, SwarmTask)
        return _search(work, task)


def _bit_bytes(room: int) -> int:
    """A power of two, which leaves at least half of the budget for the stack."""
    most = max(64, min(room // 2, _MOST_BIT_BYTES))
    return 1 << (most.bit_length() - 1)


def _search(work: Work, task: SwarmTask) -> SwarmReport:
    engine = work.engine
    bit_bytes = _bit_bytes(engine.room // task.searches) if task.bitstate else 0
    with contextlib.ExitStack() as held:
        visited = [held.enter_context(StateSet(engine)) for _ in range(task.searches)]
        with Descents(engine, task.searches, task.seed, bit_bytes, visited) as descents:
            finished = _run(work, descents)
            foremost = descents.foremost
            counts = descents.counts(foremost)
            transitions, deadlocks, cut_steps = counts.transitions, counts.deadlocks, counts.cut_steps
        for states in visited:
            work.send_visits(states)
        return SwarmReport(
            complete=finished and not task.bitstate,
            states=len(visited[foremost]),
            transitions=transitions,
            deadlocks=deadlocks,
            cut_steps=cut_steps,
            violation=work.violation,
        )


def _run(work: Work, descents: Descents) -> bool:
    """Whether one exact search came to its end, or else all bitstate searches."""
    engine, kernel = work.engine, work.engine.kernel
    work.watch()
    try:
        while (status := _advance(engine, descents)) != kernel.DONE:
            work.largest = descents.counts(descents.foremost).searched
            for finding, path in descents.found() if status == kernel.FOUND else ():
                if finding and work.violation is None:
                    _rebuild(work, engine.found_kind(path[-engine.width :], finding), path)
                if work.listing is not None:
                    _rebuild_the_others(work, path)
            if work.violation is not None and not work.settings.keep_going:
                return False
            engine.tick()
    except OutOfMemory:
        return False
    finally:
        work.largest = descents.counts(descents.foremost).searched
    return True


def _advance(engine: Engine, descents: Descents) -> int:
    engine.allow_for_the_store()
    began, before = time.perf_counter(), engine.expansions
    status = engine.call(engine.kernel.hive_swarm, descents.native, min(_SLICE, engine.slice))
    engine.pace(engine.expansions - before, time.perf_counter() - began)
    return status


def _rebuild(work: Work, kind: ViolationKind, states: bytes) -> None:
    engine = work.engine
    work.tell(sighting_at(engine, kind, states[-engine.width :]))
    if len(states) <= _FEW_STEPS * engine.width and not work.settings.keep_going:
        # This one stands if the search for short cuts meets a limit, as it may in an infinite model.
        work.violation = violation_at(engine, work.settings.properties, kind, states)
    work.violation = violation_at(engine, work.settings.properties, kind, shortened(engine, states))
    if work.settings.keep_going:
        work.pulse()


def _rebuild_the_others(work: Work, states: bytes) -> None:
    engine, properties = work.engine, work.settings.properties
    known = {violation.key for violation in (work.violation, *work.violations) if violation}
    if others := [one for one in sightings_at(engine, properties, states[-engine.width :]) if one.key not in known]:
        with engine.aside():
            states = shortened(engine, states)
        work.violations += (violation_at(engine, properties, one.kind, states, one.detail) for one in others)
