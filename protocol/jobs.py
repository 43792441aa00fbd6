"""The messages of a job: its lease goes out with a task, and its feedback comes back with a report (see `tasks.py`).

States travel as blocks, which only workers can read. A report names the blocks of its job by position: first
those that were put early, then those in the feedback itself. Where a worker uses the data directory, messages have
`places` for the blocks that lie there (see `segments.py`).
"""

from collections.abc import Callable, Iterable
from functools import cache, reduce
from operator import or_
from typing import Annotated, Literal

from pydantic import Field, GetCoreSchemaHandler, GetPydanticSchema
from pydantic_core import CoreSchema

from protocol import graph_jobs, strategies
from protocol.coverage import Marks
from protocol.limits import MAX_NOTE_LENGTH, MAX_NOTES
from protocol.record import Count, Record
from protocol.results import Violation
from protocol.standing import Round
from protocol.tasks import (
    COMMON_JOBS,
    SETBACKS,
    CounterexampleReport,
    DecideReport,
    Finding,
    Jobs,
    Report,
    Seconds,
    Task,
)


def jobs_of(strategy: str) -> Jobs:
    jobs: Jobs = strategies.part_of(strategy, strategies.__name__).JOBS
    return jobs


@cache
def all_jobs() -> Jobs:
    jobs = {**COMMON_JOBS, **graph_jobs.JOBS}
    for strategy in strategies.names():
        jobs.update(jobs_of(strategy))
    return jobs


def _one_of(kinds: Callable[[], Iterable[type[Record]]]) -> GetPydanticSchema:
    """Tells the records apart by their `kind`. They are asked for only when the first such message is made."""

    def schema(_: object, handler: GetCoreSchemaHandler) -> CoreSchema:
        union = reduce(or_, kinds())
        return handler.generate_schema(Annotated[union, Field(discriminator="kind")])

    return GetPydanticSchema(schema)


AnyTask = Annotated[Task, _one_of(all_jobs)]
AnyReport = Annotated[Report, _one_of(lambda: [*all_jobs().values(), *SETBACKS])]


class Cost(Record):
    explored: Count = 0
    # The most states that the job needed at one time.
    largest: Count = 0
    peak_bytes: Count = 0
    seconds: Seconds = 0.0
    processor_seconds: Seconds = 0.0
    # What the job would have lasted with a core for each of its threads.
    span_seconds: Seconds = 0.0
    # Of its processor time: what its threads shared out, and what the first of them did alone, since the last job's
    # feedback. The rest is the storage's, and waits.
    shared_seconds: Seconds = 0.0
    unshared_seconds: Seconds = 0.0
    threads: Annotated[int, Field(ge=1, le=1 << 16)] = 1
    # What the data directory takes to answer a small read and a small write.
    latency_seconds: Seconds = 0.0


Note = Annotated[str, Field(max_length=MAX_NOTE_LENGTH)]


class Miss(Record):
    """How near one branch of the `--action` pattern has come to a label. Of several workers', the closest counts."""

    closeness: Annotated[float, Field(ge=0, le=1)]
    # `None` once it has matched one.
    note: Note | None


class Observations(Record):
    """What a search process has seen that covers no state, but that the result should tell."""

    # Which component keeps growing, and in what.
    growth: Note | None = None
    # One for each branch of the pattern, or none if they are as in the last feedback.
    misses: list[Miss] = []
    # For each requirement, a note on each action of it that this process has not seen happen. Sent when it changes.
    idle_actions: list[list[Note]] | None = None
    # For a run that a limit ends before the job's own report is accepted.
    violation_seen: bool = False
    violation: Violation | None = None
    # Under `--coverage`: all that this process has seen run. Every feedback has it, since any may go unheeded.
    ran: Marks | None = None

    def without_steps(self) -> "Observations":
        return self.model_copy(update={"violation": self.violation and self.violation.within(0)})


class Job(Record):
    type: Literal["job"] = "job"
    lease: Count
    task: AnyTask
    # For a run with requirements. A worker keeps no states from one round to the next.
    round: Round | None = None
    # The least time between two pulses.
    pulse_seconds: Seconds = 0.0
    places: bytes = b""
    blocks: list[bytes] = []


class Pulse(Record):
    """What a long job has cost so far."""

    type: Literal["pulse"] = "pulse"
    lease: Count
    cost: Cost
    observations: Observations | None = None


class Feedback(Record):
    type: Literal["feedback"] = "feedback"
    lease: Count
    report: AnyReport
    cost: Cost = Cost()
    finding: Finding | None = None
    # Under `--keep-going`: one for each violation of the model itself that the job has met.
    listed: list[Finding] = []
    # Whole counterexamples beside the report: those of the hunt, and the listed ones of a swarm.
    violations: list[Violation] = []
    # Registers of the distinct-state sketch that rose: 32-bit little-endian words, `index << 8 | rank`.
    sketch: Annotated[bytes, Field(max_length=1 << 16)] = b""
    # What the worker has learnt of the model since its last feedback, for the result.
    notes: Annotated[list[Note], Field(max_length=MAX_NOTES)] = []
    observations: Observations | None = None
    places: bytes = b""
    blocks: list[bytes] = []

    def without_steps(self) -> "Feedback":
        """For one that is too large to send. The verdict stands, since the worker has checked each step."""
        report = self.report
        if isinstance(report, DecideReport):
            report = DecideReport(decision=report.decision.within(0))
        elif isinstance(report, CounterexampleReport) and report.violation is not None:
            report = report.model_copy(update={"violation": report.violation.within(0)})
        observations = self.observations and self.observations.without_steps()
        violations = [violation.within(0) for violation in self.violations]
        return self.model_copy(update={"report": report, "observations": observations, "violations": violations})


def notes_on(misses: Iterable[Miss], violation: Violation | None) -> list[str]:
    """The notes that a result gets. One that shows a forbidden action needs none."""
    if violation is not None and violation.kind == "action":
        return []
    return [miss.note for miss in misses if miss.note is not None][:MAX_NOTES]
