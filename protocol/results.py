"""How a run ends: a verdict with its figures and counterexample, or a failure."""

from typing import Annotated, Any, Literal

from pydantic import Field, SerializationInfo, SerializerFunctionWrapHandler, model_serializer, model_validator

from protocol.errors import HiveError, InputError, Outgrown, RunError
from protocol.record import Count, Record
from protocol.requirements import MAX_REQUIREMENTS, Requirement

Verdict = Literal["holds", "violated", "inconclusive"]
RequirementKind = Literal["formula", "ltl"]
ViolationKind = Literal["deadlock", "action", "invariant", "assertion", "error", RequirementKind]

# The versions of the reductions. A trace replays, and a stored run goes on, only under the one that it was begun with.
FIRST_REDUCTION, LATEST_REDUCTION = 1, 2

# As the context of `model_dump`: for a message or a store, where no trace should stand twice.
COMPACT = {"compact": True}

# Violations of the model itself with the same key are one to a user, by whatever way they are reached.
ViolationKey = tuple[str, str]

_EXIT_CODES = {"holds": 0, "violated": 1, "inconclusive": 3}


class Properties(Record):
    """What counts as a violation, besides the model's own assertions and errors."""

    deadlock: bool = True
    # Whether the model may say otherwise. Loading it settles that.
    deadlock_is_default: bool = False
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
    # Whether to tell what never ran.
    coverage: bool = False
    # Which components have their variables in slots, and not in tables. It changes the states' form, and nothing else.
    slots: Count = 0


class Statement(Record):
    """A statement, transition, summand or action in a model's text."""

    # `FILE:LINE: TEXT`
    source: str
    component: str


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
    # All values in the trace's last state.
    state: dict[str, int | str] = {}
    # Whose assertion or step has failed.
    component: str | None = None
    # For a deadlock: each component that has not ended, with the `FILE:LINE: TEXT` that it waits at.
    waiting: dict[str, str] | None = None
    # Whether its states are those that a symmetry or a view has chosen, since no real run follows it.
    is_of_representatives: bool = False

    @property
    def key(self) -> ViolationKey:
        return self.kind, self.detail if self.kind in ("invariant", "assertion", "error") else ""

    @classmethod
    def unrebuilt(cls, kind: ViolationKind, detail: str = "", requirement: str | None = None) -> "Violation":
        return cls(kind=kind, trace=[], detail=detail, requirement=requirement, omitted_steps=1, rebuilt=False)

    def within(self, steps: int) -> "Violation":
        """With no trace, if that has more steps."""
        if len(self.trace) <= steps:
            return self
        return self.model_copy(update={"trace": [], "loop_start": None, "omitted_steps": len(self.trace), "state": {}})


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
    """The object that `--json` prints. `docs/reference/commands.md` explains each key."""

    format: Literal[1] = 1
    verdict: Verdict
    exhaustive: bool
    reason: str | None = None
    strategy: str
    subsystem: list[str] = []
    states: Count | None = None
    transitions: Count | None = None
    deadlocks: Count | None = None
    # The steps that the model's constraints have left out.
    cut_steps: Count | None = None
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
    # Under `--keep-going`, the model's own other violations. The key `violations` has them, after `violation`.
    further_violations: list[Violation] = []
    # Under `--coverage`.
    unreached: list[Statement] | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_violations(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(listed := given.get("violations"), list):
            return {"further_violations": listed[1:], **given}
        return given

    @model_serializer(mode="wrap")
    def _write_violations(self, write: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
        fields = write(self)
        if info.context != COMPACT and "violation" in fields and "further_violations" in fields:
            fields["violations"] = [*filter(None, [fields["violation"]]), *fields.pop("further_violations")]
        return fields

    @property
    def exit_code(self) -> int:
        return _EXIT_CODES[self.verdict]

    @property
    def violations(self) -> list[Violation]:
        """Each once: those of the requirements, and then the model's own."""
        found = [decision.violation for decision in self.requirements if decision.violation]
        own = [] if self.violation is None or self.violation in found else [self.violation]
        return [*found, *own, *self.further_violations]

    def properties_for(self, violation: Violation) -> Properties:
        """Those to load the model with, to replay it."""
        return (
            self.properties if violation.room is None else self.properties.model_copy(update={"room": violation.room})
        )

    def within(self, steps: int) -> "Result":
        """With no trace that has more steps."""
        decisions = [decision.within(steps) for decision in self.requirements]
        violation = self.violation and self.violation.within(steps)
        further = [each.within(steps) for each in self.further_violations]
        return self.model_copy(
            update={"violation": violation, "requirements": decisions, "further_violations": further}
        )

    def outline(self) -> "Result":
        """For a list of many runs: with no steps in its counterexamples, no formulas, and no statements."""
        properties = self.properties.model_copy(update={"requirements": []})
        return self.within(0).model_copy(update={"properties": properties, "unreached": None})


class Simulation(Record):
    """The object that `simulate --json` prints."""

    format: Literal[1] = 1
    model: str
    # Of the last run that was made, from the initial state.
    trace: list[Step]
    state: dict[str, int | str]
    violation: Violation | None = None
    # With this seed, a single run is the same again.
    seed: Count
    runs: Count
    # Why the run has ended, in words.
    ending: str
    notes: list[str] = []

    @property
    def exit_code(self) -> int:
        return _EXIT_CODES["violated" if self.violation else "holds"]


class Failure(Record):
    """A run that ended with no verdict."""

    error: str
    exit_code: Literal[2, 4] = 4
    # If either is not 0, the run can start again with these in its `Properties`.
    room: Count = 0
    slots: Count = 0

    @classmethod
    def of(cls, error: HiveError) -> "Failure":
        room, slots = (error.room, error.slots) if isinstance(error, Outgrown) else (0, 0)
        return cls(error=str(error), exit_code=2 if isinstance(error, InputError) else 4, room=room, slots=slots)

    def exception(self) -> HiveError:
        if self.room or self.slots:
            return Outgrown(self.error, self.room, self.slots)
        return InputError(self.error) if self.exit_code == 2 else RunError(self.error)


def verdict_of(violation: Violation | None, exhaustive: bool) -> Verdict:
    """The one place that says `holds`."""
    if violation is not None:
        return "violated"
    return "holds" if exhaustive else "inconclusive"
