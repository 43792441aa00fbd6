"""What a job asks and what it answers: the bases of all tasks and reports, and those that belong to no strategy.

A strategy's own are in `protocol/strategies`, in a module whose `JOBS` gives the report that answers each task.
"""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field

from protocol.record import Count, Record
from protocol.results import Decision, Violation, ViolationKey, ViolationKind

Seconds = Annotated[float, Field(ge=0, le=1e12)]


class Task(Record):
    """A subclass narrows `kind` to one word that no other task has."""

    kind: str


class Report(Record):
    """A subclass narrows `kind` to one word that no other report has."""

    kind: str


Jobs = Mapping[type[Task], type[Report]]


class CounterexampleReport(Report):
    """Of a job that rebuilds a counterexample itself, in place of leaving a `Finding` to a later job."""

    violation: Violation | None = None


class Finding(Record):
    """A violating state, encoded, whose counterexample is still to be rebuilt."""

    kind: ViolationKind
    state: bytes
    # Which of the state's violations of that kind is meant; empty for any.
    detail: str = ""
    # For a job that has several branches: the one on whose way it lies.
    branch: Count = 0

    @property
    def key(self) -> ViolationKey:
        return Violation.unrebuilt(self.kind, self.detail).key


class PathTask(Task):
    """Rebuild a counterexample backwards through the fetched blocks, which come newest first."""

    kind: Literal["path"] = "path"
    finding: Finding


class PathReport(CounterexampleReport):
    kind: Literal["path"] = "path"
    violation: Violation


class AuditTask(Task):
    """Count the distinct states in the fetched blocks whose digest is `share` modulo `shares`, a power of two."""

    kind: Literal["audit"] = "audit"
    share: Count
    shares: Annotated[int, Field(ge=1, le=1 << 32)]


class AuditReport(Report):
    kind: Literal["audit"] = "audit"
    states: Count


class DecideTask(Task):
    """Give one of the run's requirements to its solver."""

    kind: Literal["decide"] = "decide"
    requirement: Count
    # Orders the search for a cycle.
    seed: Count = 0
    # After so long it gives up, since the crew may be faster in regions.
    patience: Seconds | None = None


class DecideReport(Report):
    kind: Literal["decide"] = "decide"
    decision: Decision
    # Whether it is inconclusive only since one process was too little.
    is_too_large: bool = False
    # Or since its task's patience has run out.
    is_too_slow: bool = False
    # From a walk whose run breaks an assumption: those that the goal needs.
    assumed: list[Count] = []


class Unobservable(Report):
    """The round's observer cannot go on. See `Standing.after_giving_up`."""

    kind: Literal["unobservable"] = "unobservable"
    requirement: Count | None


class Undecidable(Report):
    """A job in regions has met a limit that no smaller job would avoid."""

    kind: Literal["undecidable"] = "undecidable"
    reason: str


class Overflow(Report):
    """The job does not fit the memory budget."""

    kind: Literal["overflow"] = "overflow"
    reason: str
    # Whether the process has to be released, and so start afresh, before it can do any other job.
    needs_release: bool = False


class Breakdown(Report):
    """The job cannot be done by any worker: a bad model, a subsystem that does not fit, a damaged block."""

    kind: Literal["breakdown"] = "breakdown"
    error: str
    exit_code: Literal[2, 4]
    # As in `Failure`.
    room: Count = 0


COMMON_JOBS: Jobs = {PathTask: PathReport, AuditTask: AuditReport, DecideTask: DecideReport}
# These may answer any task.
SETBACKS = (Unobservable, Undecidable, Overflow, Breakdown)
