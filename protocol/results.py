"""How a run ends: a verdict with its figures and counterexample, or a failure."""

from typing import Literal

from protocol.errors import HiveError, InputError, RunError
from protocol.record import Count, Record

Verdict = Literal["holds", "violated", "inconclusive"]
ViolationKind = Literal["deadlock", "action", "invariant", "assertion", "error"]

_EXIT_CODES = {"holds": 0, "violated": 1, "inconclusive": 3}


class Properties(Record):
    """What counts as a violation, besides the model's own assertions and errors."""

    deadlock: bool = True
    action: str | None = None
    invariant: str | None = None


class Step(Record):
    """One transition of a counterexample. `changes` has the new value of everything that it changed."""

    action: str
    components: list[str]
    changes: dict[str, int | str]
    # What the action was before it was hidden.
    hidden: str | None = None


class Violation(Record):
    kind: ViolationKind
    trace: list[Step]
    # The assertion, invariant, action or error, in words.
    detail: str = ""


class Result(Record):
    """The object that `--json` prints. `docs/commands.md` explains each key."""

    format: Literal[1] = 1
    verdict: Verdict
    exhaustive: bool
    reason: str | None = None
    strategy: str
    subsystem: list[str] = []
    states: Count | None = None
    transitions: Count | None = None
    deadlocks: Count | None = None
    states_estimate: Count | None = None
    explored_states: Count = 0
    jobs: Count = 0
    max_job_states: Count = 0
    swarm_traces: str | None = None
    seconds: float = 0.0
    peak_worker_bytes: Count = 0
    violation: Violation | None = None
    model: str | None = None
    properties: Properties = Properties()
    # Choices that the run made by itself, each with its reason.
    notes: list[str] = []

    @property
    def exit_code(self) -> int:
        return _EXIT_CODES[self.verdict]


class Failure(Record):
    """A run that ended with no verdict."""

    error: str
    exit_code: Literal[2, 4] = 4

    @classmethod
    def of(cls, error: HiveError) -> "Failure":
        return cls(error=str(error), exit_code=2 if isinstance(error, InputError) else 4)

    def exception(self) -> HiveError:
        return InputError(self.error) if self.exit_code == 2 else RunError(self.error)


def verdict_of(violation: Violation | None, exhaustive: bool) -> Verdict:
    """The one place that says `holds`."""
    if violation is not None:
        return "violated"
    return "holds" if exhaustive else "inconclusive"
