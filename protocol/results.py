"""How a run ends: a verdict with its figures and counterexample, or a failure."""

from typing import Annotated, Literal

from pydantic import Field

from protocol.errors import HiveError, InputError, Outgrown, RunError
from protocol.record import Count, Record
from protocol.requirements import MAX_REQUIREMENTS, Requirement

Verdict = Literal["holds", "violated", "inconclusive"]
RequirementKind = Literal["formula", "ltl"]
ViolationKind = Literal["deadlock", "action", "invariant", "assertion", "error", RequirementKind]

# The versions of the reductions. A trace replays, and a stored run goes on, only under the one that it was begun with.
FIRST_REDUCTION, LATEST_REDUCTION = 1, 2

_EXIT_CODES = {"holds": 0, "violated": 1, "inconclusive": 3}


class Properties(Record):
    """What counts as a violation, besides the model's own assertions and errors."""

    deadlock: bool = True
    action: str | None = None
    invariant: str | None = None
    requirements: Annotated[list[Requirement], Field(max_length=MAX_REQUIREMENTS)] = []
    # Whether the model's own properties are still to be added to `requirements`. Loading the model settles that.
    own: bool = False
    # Whether LTL looks at weakly fair runs only.
    fair: bool = False
    # Whether to skip states that cannot change a verdict. `None` leaves it to the language, until the model is loaded.
    reduce: bool | None = False
    # How many processes a state has room for, where a search has needed more than the model's text foretells.
    room: Count = 0
    reduction: Annotated[int, Field(ge=FIRST_REDUCTION, le=LATEST_REDUCTION)] = FIRST_REDUCTION


class Transfer(Record):
    """A component puts a message into a channel, or takes one out. A rendezvous is both, in one step."""

    kind: Literal["send", "receive"]
    component: str
    channel: str
    # Its values. They read the same when it is received as when it was sent.
    message: str


class Step(Record):
    """One transition of a counterexample. `changes` has the new value of everything that it changed."""

    action: str
    components: list[str]
    changes: dict[str, int | str]
    # What the action was before it was hidden.
    hidden: str | None = None
    # The statements that the step ran, each as `FILE:LINE: TEXT`, and what they printed. Promela has these.
    source: list[str] = []
    output: str = ""
    # In the order in which they happened. Diagrams draw an arrow from each send to its receive.
    transfers: list[Transfer] = []


class Violation(Record):
    kind: ViolationKind
    trace: list[Step]
    # The assertion, invariant, action, error or failing subformula, in words.
    detail: str = ""
    # For an endless run, the index in `trace` of the loop's first step; the trace's length if the last state stays.
    loop_start: Count | None = None
    # The name of the requirement that it violates.
    requirement: str | None = None
    # As in `Step`: of the step after the trace that fails or breaks an assertion, up to the statement that does.
    source: list[str] = []
    output: str = ""
    # If not 0, `trace` is empty, since it had this many steps and a message had no room for them.
    omitted_steps: Count = 0
    # False if the run ended before it had the trace. `omitted_steps` is then 1, which is all that older readers know.
    rebuilt: bool = True
    # The `Properties.room` that the trace was found with, if the run has made more since.
    room: Count | None = None

    @classmethod
    def unrebuilt(cls, kind: ViolationKind, detail: str = "", requirement: str | None = None) -> "Violation":
        return cls(kind=kind, trace=[], detail=detail, requirement=requirement, omitted_steps=1, rebuilt=False)

    def within(self, steps: int) -> "Violation":
        """With no trace, if that has more steps."""
        if len(self.trace) <= steps:
            return self
        return self.model_copy(update={"trace": [], "loop_start": None, "omitted_steps": len(self.trace)})


class Decision(Record):
    """The answer for one requirement. Those who decide it need not know its name."""

    name: str = ""
    verdict: Verdict
    # Why it is inconclusive.
    reason: str | None = None
    notes: list[str] = []
    violation: Violation | None = None

    def within(self, steps: int) -> "Decision":
        return self.model_copy(update={"violation": self.violation and self.violation.within(steps)})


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
    # One for each of `properties.requirements`.
    requirements: list[Decision] = []
    # Whether states that cannot change a verdict were skipped. The counts are then those of the reduced search.
    reduced: bool = False

    @property
    def exit_code(self) -> int:
        return _EXIT_CODES[self.verdict]

    @property
    def violations(self) -> list[Violation]:
        """Each once: those of the requirements, and then the model's own."""
        found = [decision.violation for decision in self.requirements if decision.violation]
        return found if self.violation is None or self.violation in found else [*found, self.violation]

    def properties_for(self, violation: Violation) -> Properties:
        """Those to load the model with, to replay it."""
        return (
            self.properties if violation.room is None else self.properties.model_copy(update={"room": violation.room})
        )

    def within(self, steps: int) -> "Result":
        """With no trace that has more steps."""
        decisions = [decision.within(steps) for decision in self.requirements]
        violation = self.violation and self.violation.within(steps)
        return self.model_copy(update={"violation": violation, "requirements": decisions})

    def outline(self) -> "Result":
        """For a list of many runs: with no steps in its counterexamples, and no formulas."""
        properties = self.properties.model_copy(update={"requirements": []})
        return self.within(0).model_copy(update={"properties": properties})


class Failure(Record):
    """A run that ended with no verdict."""

    error: str
    exit_code: Literal[2, 4] = 4
    # If not 0, the run can start again with this as its `Properties.room`.
    room: Count = 0

    @classmethod
    def of(cls, error: HiveError) -> "Failure":
        room = error.room if isinstance(error, Outgrown) else 0
        return cls(error=str(error), exit_code=2 if isinstance(error, InputError) else 4, room=room)

    def exception(self) -> HiveError:
        if self.room:
            return Outgrown(self.error, self.room)
        return InputError(self.error) if self.exit_code == 2 else RunError(self.error)


def verdict_of(violation: Violation | None, exhaustive: bool) -> Verdict:
    """The one place that says `holds`."""
    if violation is not None:
        return "violated"
    return "holds" if exhaustive else "inconclusive"
