"""The messages that pass between a client and its search process, and not over the network."""

from typing import Literal, NamedTuple

from protocol.record import Count, Record
from protocol.runs import ModelText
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
