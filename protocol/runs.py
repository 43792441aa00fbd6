"""What a run is: the model, the properties, the strategy and its settings."""

import hashlib
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from protocol import strategies
from protocol.coverage import Coverage
from protocol.limits import MAX_MODEL_BYTES
from protocol.record import Count, Record
from protocol.results import Properties, Result, Violation
from protocol.standing import Standing
from protocol.subsystem import Alphabet, Subsystem


def _known(strategy: str) -> str:
    if strategy not in strategies.names():
        raise ValueError(f"it is not one of the strategies, which are {', '.join(strategies.names())}")
    return strategy


Strategy = Annotated[str, AfterValidator(_known)]


def model_hasher(language: str) -> "hashlib._Hash":
    """Gives a model's digest, once it has been fed the text in UTF-8."""
    return hashlib.sha256(f"{language}\n".encode())


def model_digest(language: str, text: str) -> str:
    hasher = model_hasher(language)
    hasher.update(text.encode())
    return hasher.hexdigest()


class ModelText(Record):
    """A model as it crosses the network. `name` is for messages only, never a path."""

    name: Annotated[str, Field(max_length=4096)]
    language: Annotated[str, Field(max_length=32)]
    text: Annotated[str, Field(max_length=MAX_MODEL_BYTES)]
    # The digest of a text that travels apart, in pieces. `text` is then empty.
    stream: Annotated[str, Field(pattern="^[0-9a-f]{64}$")] | None = None

    @property
    def digest(self) -> str:
        return self.stream or model_digest(self.language, self.text)


class Settings(Record):
    """The part of a run that its searches need."""

    properties: Properties = Properties()
    keep_going: bool = False
    audit: bool = False
    components: list[str] = []
    # Whether the user named them. Hand-off then cuts elsewhere only where a region cannot be halved along them.
    named: bool = False
    # Resident bytes allowed to each search process. The worker's own allowance holds too.
    memory: Count | None = None
    # Names the byte form of states. A worker whose form differs cannot share fingerprints or blocks.
    encoding: str | None = None
    # For a command of release 0.1.0 that waits for the result: it replays no step whose `changes` are in short.
    full_changes: bool = False
    # The seed of the workers' hunts; `None` if they are not to hunt.
    hunt: Count | None = None


class Fallback(Record):
    """When an informed run leaves a subsystem that the probe chose, and for what. Hand-off comes last."""

    # The subsystems to try next, best first. No two are the same.
    subsystems: list[Annotated[list[str], Field(min_length=1)]] = []
    # Searches per state, and states per layer.
    most_repetition: Annotated[float, Field(ge=1)]
    least_layer: Count

    @model_validator(mode="after")
    def _repeats_no_subsystem(self) -> Self:
        if len(set(map(tuple, self.subsystems))) < len(self.subsystems):
            raise ValueError("a subsystem is listed twice")
        return self


class RunSpec(Record):
    """Everything that a plan starts from."""

    # `None` for a Hive started on subsystem files: its workers bring the model.
    model: ModelText | None = None
    # The user's `-D`, only to be shown. The model's text already has their effect.
    definitions: list[str] = []
    settings: Settings = Settings()
    strategy: Strategy
    # Whether the probe chose the strategy, so that the run may think better of it.
    automatic: bool = False
    subsystem: Subsystem | None = None
    # With one, workers also skip what they know (`LayersTask.skip_known`).
    fallback: Fallback | None = None
    # Release 0.1.0's form of a fallback: one larger subsystem, with fixed figures for when to take it.
    refinement: list[str] = []
    merge: bool = True
    selection: strategies.Selection = "random"
    bitstate: bool = False
    # Searches in a swarm; by default as many as there are workers.
    searches: Annotated[int, Field(ge=1, le=1_000_000)] | None = None
    seed: Count = 0
    time_limit: Annotated[float, Field(gt=0)] | None = None
    disk_limit: Count | None = None
    # What preparing the run cost, and what it decided.
    probe_states: Count = 0
    # What the probe saw of a violation, and of a component that grows. A run that a limit ends reports them.
    probe_violation: Violation | None = None
    probe_growth: str | None = None
    notes: list[str] = []
    standing: Standing = Standing()
    coverage: Coverage | None = None
    # The result, where the probe already settled the question.
    answer: Result | None = None

    @model_validator(mode="after")
    def _has_a_subsystem_if_informed(self) -> Self:
        if self.strategy == "informed" and self.subsystem is None:
            raise ValueError("an informed run needs a subsystem")
        return self

    @property
    def needs_model(self) -> bool:
        """Whether there is a search to do, or a counterexample to replay."""
        return self.answer is None or self.answer.violation is not None

    def assignment(self) -> "Assignment":
        return Assignment(model=self.model, settings=self.settings, alphabet=self.subsystem and self.subsystem.alphabet)


class Assignment(Record):
    """What a worker is told of a run before its first job."""

    model: ModelText | None
    settings: Settings
    alphabet: Alphabet | None
