"""The first search processes of `hive check`, forked so that they start with its imports and its engine."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

from hive_service.runs.preparing.handover import Handover
from hive_service.settings.models import CheckSettings
from protocol.jobs import Feedback, Job
from protocol.messages import Assign
from protocol.runs import RunSpec
from worker_client.machine.memory import default_memory, usable_cores
from worker_client.pool.lifetime import SearchProcess
from worker_client.pool.search_loop import Loaded
from worker_client.requirements.subject import Subject
from worker_client.text.model_text import LocalStream


@dataclass(frozen=True)
class Crew:
    # Of each process.
    threads: int
    memory: int
    forked: list[SearchProcess]
    # Whether the first has states to hand over. Its budget has room for no other until it has stored them.
    is_led: bool
    # A model that the Hive cannot give to a process that is started later.
    model: LocalStream | None


@contextlib.contextmanager
def forked_crew(spec: RunSpec, subject: Subject, settings: CheckSettings, handover: Handover | None) -> Iterator[Crew]:
    """Call before any thread or event loop starts."""
    assert spec.model is not None
    own_model = spec.model if isinstance(spec.model, LocalStream) else None
    is_one_team = spec.strategy == "handoff" and settings.workers is None and settings.memory is None
    size, threads = (1, usable_cores()) if is_one_team else (settings.workers or usable_cores(), 1)
    # What a process holds already no longer shows as free.
    memory = settings.memory or (handover.memory // size if handover else default_memory(size))
    crew = Crew(threads, memory, [handover.process] if handover else [], handover is not None, own_model)
    loaded = Loaded(spec.model.digest, subject)
    # Built here once, and not in each process.
    for message in (Assign, Job, Feedback):
        message.model_rebuild()
    try:
        while len(crew.forked) < size:
            crew.forked.append(SearchProcess.fork(loaded, crew.forked))
        yield crew
    finally:
        for process in crew.forked:
            process.kill()
        for process in crew.forked:
            process.end()
