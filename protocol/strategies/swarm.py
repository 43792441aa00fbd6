"""The jobs of `swarm`."""

from typing import Annotated, Literal

from pydantic import Field

from protocol.record import Count
from protocol.tasks import CounterexampleReport, Jobs, Task


class SwarmTask(Task):
    """Depth-first searches of the whole model, each with a seeded successor order (`swarm`)."""

    kind: Literal["swarm"] = "swarm"
    seed: Count
    bitstate: bool
    # At most one for each thread of the worker. Their seeds count up from `seed`.
    searches: Annotated[int, Field(ge=1, le=1 << 16)] = 1


class SwarmReport(CounterexampleReport):
    kind: Literal["swarm"] = "swarm"
    # Whether an exact search visited every reachable state. Only then are the counts those of the model.
    complete: bool
    states: Count
    transitions: Count
    deadlocks: Count
    cut_steps: Count = 0


JOBS: Jobs = {SwarmTask: SwarmReport}
