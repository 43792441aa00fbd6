"""A model that has no states yet, and the abilities that go with that: to read requirements, and to reduce."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from protocol.errors import InputError
from protocol.results import LATEST_REDUCTION
from worker_client.model import Model

if TYPE_CHECKING:
    from worker_client.equations import Equations
    from worker_client.temporal import Automaton, Formula, Property
    from worker_client.text.source import Source

# What a user is told who asks for an ability that the language lacks.
NO_INVARIANTS = "--invariant needs a DVE model; in other languages, use --action on an error action"
NO_FORMULAS = "a modal formula needs an mCRL2, µCRL or .aut model; for this one, use --ltl"
NO_LTL = "--ltl needs a DVE or Promela model; in other languages, use --formula"
NO_COVERAGE = "--coverage is not available for this language"
NO_PROGRESS = "--non-progress needs a Promela model, with its progress labels; here, use --ltl or --formula"


class Preserved(NamedTuple):
    """What a model must keep of its behaviour, beside its deadlocks, its faults and the invariant."""

    # Whether a label that matches this `--action` pattern can happen.
    action: str | None = None
    # The order in which the atoms change along each run, endless runs too.
    runs: bool = False
    # The number of steps between those changes.
    every_step: bool = False
    # Which runs are weakly fair. A component takes part in the moves that name it, and is enabled in a state that has
    # one in which it is not passive.
    fair: bool = False
    # These three are as in `Properties`.
    reduction: int = LATEST_REDUCTION
    coverage: bool = False
    slots: int = 0


class ParsedModel(ABC):
    """Reading a requirement may add to it. It is spent once it has built a model."""

    @abstractmethod
    def build(self, preserved: Preserved) -> Model:
        """The model, whose C half has the invariant and the atoms that were read (see `model.h`)."""


class Reducing(ParsedModel):
    # Whether `check` and `submit` reduce unless they are told not to.
    reduces_by_default = False

    @abstractmethod
    def build_reduced(self, preserved: Preserved) -> Model | None:
        """In place of `build`: a model that skips states, whose `notes` say what was left undone.

        `None` if no state can be skipped, which leaves this object unspent.
        """


class ReadingInvariants(ParsedModel):
    @abstractmethod
    def require(self, invariant: str) -> None:
        """Make the C half report states in which `invariant` is false."""


class ReadingFormulas(ParsedModel):
    # Set by `languages.parse`, since the reader of formulas builds on several languages, which cannot know of it.
    read_formula: "Callable[[Model, Source], Equations]"

    @abstractmethod
    def formula(self, source: "Source") -> "Equations":
        """A modal formula about this model, parsed and checked."""


class ReadingLtl(ParsedModel):
    @abstractmethod
    def ltl_formula(self, text: str) -> "Formula":
        """Read a user's formula. May raise `ModelError`."""

    def own_properties(self) -> Sequence[str]:
        """The names of the properties in the model's text, in its order. They are no part of its states."""
        return ()

    def own_property(self, name: str) -> "Property":
        """One of `own_properties`."""
        raise NotImplementedError

    def progress(self) -> "Formula":
        """What a run with no non-progress cycle satisfies."""
        raise InputError(NO_PROGRESS)

    def made_of(self, atom: int) -> "Formula":
        """The atom as a formula over tests, which are numbered apart. It shows how the values of atoms are related."""
        from worker_client.temporal import Atom

        return Atom(atom)

    def as_checked(
        self, property: "Property", automaton_of: "Callable[[Property], Automaton]", fair: bool
    ) -> "Property":
        """A property that has been read, with its atoms as the language's own tool reads them along a run."""
        return property

    def separate_model(self, property: str) -> ParsedModel | None:
        """The model that a property is about, where the language's own tool lets it behave differently there.

        `property` is the text or the name of one that has been read. Equal models are one object.
        """
        return None


class SplitProperty(NamedTuple):
    # Whether it has a part that each state and step must satisfy. The model watches that itself, as `Observing`.
    has_safety: bool
    # The rest, over the atoms of `Lettering`, and what the runs satisfy that it is about.
    liveness: "Formula | None" = None
    fairness: "Formula | None" = None


class Configured(ParsedModel):
    """Comes with a configuration that says what to check, and states its own fairness."""

    @property
    @abstractmethod
    def checks_deadlock(self) -> bool: ...

    @property
    @abstractmethod
    def is_constrained(self) -> bool:
        """Whether the configuration leaves some steps out."""

    @abstractmethod
    def own_properties(self) -> Sequence[str]:
        """The names of the configuration's invariants and properties."""

    @abstractmethod
    def split_property(self, number: int, name: str, text: str) -> SplitProperty:
        """Reads the requirement with this number and name. `text` is one of `own_properties`, or a formula."""
