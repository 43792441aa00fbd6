"""What a Hive shows of its runs and workers, to `hive status`, the terminal and the status page."""

from typing import Literal

from protocol.record import Count, Record
from protocol.results import Failure, Result

# Traces are explored, pruned, merged, leased or open. Regions are explored, leased or open.
SpanKind = Literal["explored", "pruned", "merged", "leased", "open"]


class Span(Record):
    """A stretch of the trace space, or a region. The shares of a strip add up to 1."""

    kind: SpanKind
    share: float


class Progress(Record):
    strategy: str
    subsystem: list[str] = []
    # Distinct states so far: exact under `handoff`, else an estimate.
    states: Count = 0
    explored_states: Count = 0
    jobs: Count = 0
    open_jobs: Count = 0
    leased_jobs: Count = 0
    workers: Count = 0
    peak_worker_bytes: Count = 0
    stored_bytes: Count = 0
    notes: list[str] = []
    strip: list[Span] = []


class RunStatus(Record):
    run: str
    model: str | None
    state: Literal["queued", "running", "finished", "failed"]
    # Seconds since the epoch, and seconds spent running.
    submitted: float
    seconds: float
    progress: Progress | None = None
    result: Result | None = None
    failure: Failure | None = None


class WorkerStatus(Record):
    """One search process."""

    name: str
    address: str
    run: str | None
    leases: Count
    jobs: Count
    explored_states: Count
    peak_bytes: Count


class HiveStatus(Record):
    runs: list[RunStatus]
    workers: list[WorkerStatus]
