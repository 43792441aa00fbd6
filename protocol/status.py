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


class PassProgress(Record):
    """How far a requirement has got in regions."""

    requirement: str
    # From 1. Before the first pass the graph's edges are stored, and the vertices are its states.
    number: Count = 0
    vertices_left: Count = 0


class Progress(Record):
    strategy: str
    subsystem: list[str] = []
    # Distinct states so far: exact under `handoff`, else an estimate.
    states: Count = 0
    explored_states: Count = 0
    jobs: Count = 0
    open_jobs: Count = 0
    leased_jobs: Count = 0
    # Search processes, and the threads of all of them.
    workers: Count = 0
    threads: Count = 0
    peak_worker_bytes: Count = 0
    stored_bytes: Count = 0
    notes: list[str] = []
    strip: list[Span] = []
    passes: PassProgress | None = None


class RunStatus(Record):
    run: str
    model: str | None
    state: Literal["queued", "running", "finished", "failed"]
    # Seconds since the epoch, or 0 if that is not known; and seconds spent running.
    submitted: float
    seconds: float
    # Those that differ from the defaults, each as on the command line. For people to read, so long ones are cut.
    options: list[str] = []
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
    threads: Count = 1
    # Processor time in its jobs: what its threads shared out, and what one of them did alone.
    shared_seconds: float = 0.0
    unshared_seconds: float = 0.0
    # How its blocks travel on its present run, and why not through the data directory, if the Hive has one.
    path: Literal["data-dir", "hive"] | None = None
    detour: str | None = None


class Load(Record):
    """The shares are those of the last ten seconds. The rest counts from the Hive's start."""

    # Of one core; and of the time of the workers that are on a run, the share in which they had no job.
    busy: float = 0.0
    waiting: float = 0.0
    processor_seconds: float = 0.0
    waiting_seconds: float = 0.0
    # Blocks that passed through the Hive, and that workers wrote to and read from the data directory.
    received_bytes: Count = 0
    sent_bytes: Count = 0
    written_bytes: Count = 0
    read_bytes: Count = 0


class HiveStatus(Record):
    runs: list[RunStatus]
    workers: list[WorkerStatus]
    load: Load = Load()
    # Whether workers can pass states to each other without the Hive.
    has_data_directory: bool = False
