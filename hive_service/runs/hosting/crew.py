"""The first search processes of `hive check`, forked so that they start with its imports and its engine."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

from protocol.jobs import Feedback, Job
from protocol.messages import Assign
from protocol.runs import RunSpec
from worker_client.machine.memory import default_memory
from worker_client.pool.lifetime import SearchProcess
from worker_client.pool.search_loop import Loaded
from worker_client.requirements.subject import Subject
from worker_client.text.model_text import LocalStream


@dataclass(frozen=True)
class Crew:
    size: int
    memory: int
    forked: list[SearchProcess]
    # A model that the Hive cannot give to a process that is started later.
    model: LocalStream | None


@contextlib.contextmanager
def forked_crew(spec: RunSpec, subject: Subject, size: int) -> Iterator[Crew]:
    """Call before any thread or event loop starts."""
    assert spec.model is not None
    own_model = spec.model if isinstance(spec.model, LocalStream) else None
    crew = Crew(size, spec.settings.memory or default_memory(size), [], own_model)
    loaded = Loaded(spec.model.digest, subject)
    # Built here once, and not in each process.
    for message in (Assign, Job, Feedback):
        message.model_rebuild()
    try:
        for _ in range(size):
            crew.forked.append(SearchProcess.fork(loaded, crew.forked))
        yield crew
    finally:
        for process in crew.forked:
            process.kill()
        for process in crew.forked:
            process.reap()
            process.socket.close()
