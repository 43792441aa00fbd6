"""The first search processes of `hive check`, forked so that they start with its imports and its engine."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

from hive_service.runs.preparing.handover import Handover
from hive_service.settings.models import CheckSettings
from protocol.jobs import Feedback, Job
from protocol.messages import Assign
from protocol.runs import RunSpec
from worker_client.machine.budget import Budget, fit_budget
from worker_client.machine.memory import default_memory, usable_cores
from worker_client.pool.lifetime import SearchProcess
from worker_client.pool.search_loop import Loaded
from worker_client.pool.setup import Setup, Shape, shapes_of
from worker_client.requirements.subject import Subject
from worker_client.text.model_text import LocalStream


@dataclass(frozen=True)
class Crew:
    shape: Shape
    divided: Shape | None
    forked: list[SearchProcess]
    # Whether the first has states to hand over. Its budget has room for no other until it has stored them.
    is_led: bool


@contextlib.contextmanager
def forked_crew(spec: RunSpec, subject: Subject, settings: CheckSettings, handover: Handover | None) -> Iterator[Crew]:
    """Call before any thread or event loop starts."""
    assert spec.model is not None
    # The Hive cannot give such a model to a process that is started later.
    own_model = spec.model if isinstance(spec.model, LocalStream) else None
    shape, divided = shapes_of(_budget(spec, settings, handover), Setup(memory=0, model=own_model))
    crew = Crew(shape, divided, [handover.process] if handover else [], is_led=handover is not None)
    loaded = Loaded(spec.model.digest, subject)
    # Built here once, and not in each process.
    for message in (Assign, Job, Feedback):
        message.model_rebuild()
    try:
        while len(crew.forked) < shape.processes:
            crew.forked.append(SearchProcess.fork(loaded, crew.forked))
        yield crew
    finally:
        for process in crew.forked:
            process.kill()
        for process in crew.forked:
            process.end()


def _budget(spec: RunSpec, settings: CheckSettings, handover: Handover | None) -> Budget:
    # What a process holds already no longer shows as free.
    whole = handover.memory if handover else default_memory(1)
    if spec.strategy == "handoff" and settings.workers is None and settings.memory is None:
        return fit_budget(None, whole, threads=usable_cores())
    processes = settings.workers or usable_cores()
    return Budget(processes, settings.memory or whole // processes)
