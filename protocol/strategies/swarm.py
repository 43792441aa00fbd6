"""The jobs of `swarm`."""

from typing import Literal

from protocol.record import Count
from protocol.tasks import CounterexampleReport, Jobs, Task


class SwarmTask(Task):
    """One depth-first search of the whole model, with a seeded successor order (`swarm`)."""

    kind: Literal["swarm"] = "swarm"
    seed: Count
    bitstate: bool


class SwarmReport(CounterexampleReport):
    kind: Literal["swarm"] = "swarm"
    # Whether an exact search visited every reachable state. Only then are the counts those of the model.
    complete: bool
    states: Count
    transitions: Count
    deadlocks: Count


JOBS: Jobs = {SwarmTask: SwarmReport}
