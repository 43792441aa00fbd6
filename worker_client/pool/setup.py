"""The messages that pass between a client and its search process, and not over the network."""

from typing import Literal, NamedTuple

from protocol.record import Count, Record
from protocol.runs import ModelText
from worker_client.machine.budget import Budget
from worker_client.text.model_text import LocalStream


class Setup(Record):
    """The process's first message, which it answers with `released`. Between runs, another may replace it."""

    type: Literal["setup"] = "setup"
    memory: Count
    threads: Count = 1
    # It may take a run's `--memory` so many times.
    shares: Count = 1
    tells_its_pace: bool = False
    # The worker's own model, for runs that have none or that name the same one.
    model: LocalStream | ModelText | None = None
    # Where this machine has the Hive's data directory, if not at the Hive's own path.
    data_dir: str | None = None


class Pace(Record):
    """From the process, as it works on a run."""

    type: Literal["pace"] = "pace"
    # `None` during a job that more processes could not share, and that may need all of this one's memory.
    run: str | None
    # Seconds of processor time since the last report: in all, and those that kept every other thread idle.
    work: float = 0.0
    serial: float = 0.0
    # What the process holds beside states, and so cannot drop.
    kept_bytes: Count = 0


class Shape(NamedTuple):
    """The search processes of a worker."""

    processes: int
    setup: Setup


def shapes_of(budget: Budget, common: Setup) -> tuple[Shape, Shape | None]:
    """The usual one, and the one for a run that leaves threads idle. `common` has what no budget says."""

    def shape_of(part: Budget) -> Shape:
        own = {"memory": part.memory, "threads": part.threads, "shares": part.shares}
        return Shape(part.processes, common.model_copy(update={**own, "tells_its_pace": budget.divided is not None}))

    return shape_of(budget), shape_of(budget.divided) if budget.divided else None
