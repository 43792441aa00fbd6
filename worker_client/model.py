"""The model seam: what every language gives the engine, and all that searches know of a language.

A state is `state_bytes` bytes. It may hold table indices that mean something in this process only, so whatever
leaves the process goes through `encode`. The native half of the seam is `engine/kernel/model.h`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from protocol.errors import InputError
from protocol.results import Transfer

if TYPE_CHECKING:
    from protocol.standing import Round
    from worker_client.equations import Equations
    from worker_client.temporal import Automaton, Formula, Property
    from worker_client.text.source import Source

HIDDEN = "tau"


@dataclass(frozen=True)
class Move:
    """What a transition does, apart from its source and target."""

    label: str
    components: tuple[str, ...]
    # What the components themselves do, before communication, renaming and hiding: one name per single action.
    # A subsystem that was written separately is matched against these: the paper's M and R.
    local_actions: tuple[str, ...] = ()
    # The label before hiding, where that differs.
    hidden: str | None = None
    # For weak fairness: those of `components` that are only drawn into the move, so that it does not make them enabled.
    passive: tuple[str, ...] = ()
    # Whether the move never ends, so that nothing else can move again. It is given as a move from a state to itself.
    is_endless: bool = False

    @property
    def enabled_components(self) -> set[str]:
        return set(self.components).difference(self.passive)


@dataclass(frozen=True)
class Fault:
    """A violation that the model's own code reports."""

    kind: Literal["invariant", "assertion", "error"]
    detail: str


@dataclass(frozen=True)
class Objection:
    """A violation of a safety requirement, which an observer reports in the last state of a path."""

    requirement: str
    kind: Literal["formula", "ltl"]
    detail: str
    # Whether the path violates it only by staying in that state for ever.
    stays: bool


@dataclass(frozen=True)
class Story:
    """The statements that a step ran, each as `FILE:LINE: TEXT`, what they printed, and what they sent and received."""

    source: Sequence[str] = ()
    output: str = ""
    transfers: Sequence[Transfer] = ()


@dataclass(frozen=True)
class Part:
    """A named piece of the state vector. `mask` covers its bits, with the state read as a little-endian number."""

    name: str
    mask: int


@dataclass(frozen=True)
class NativeCode:
    """The C half of a model. It holds numbers that the front end chose, never text from the model."""

    generated: str
    # Files of the package, included after `generated`.
    includes: tuple[Path, ...] = ()
    # Headers with no preprocessor lines that declare what Python calls in them.
    declarations: tuple[Path, ...] = ()
    # Files of the package that `generated` includes by itself.
    headers: tuple[Path, ...] = ()
    # Macros for the numbers in which one model's code differs from another's.
    constants: Mapping[str, int] = field(default_factory=dict)
    # Whether the code keeps to the rules of `engine/kernel/width.h`, so that one compile serves any constants.
    any_width: bool = False


@dataclass(frozen=True)
class Library:
    """A compiled model: cffi's `ffi` and the loaded functions."""

    ffi: Any
    functions: Any


class Unwatchable(Exception):
    """The round's observer cannot go on. The engine is fit for another round (see `Standing.after_giving_up`)."""

    def __init__(self, requirement: int | None) -> None:
        super().__init__("the observer has too many states")
        self.requirement = requirement


class AbstractionTooLarge(Exception):
    """An abstraction cannot list a node's moves; a coarser one has to do."""


class Abstraction(ABC):
    """Some components on their own, in an environment that allows everything.

    It over-approximates: whenever a transition of the model changes the components' local state, `moves` leads
    from the source's node to the target's node (which is a self-loop where only dropped data changes).
    """

    @abstractmethod
    def initial(self) -> Hashable: ...

    @abstractmethod
    def moves(self, node: Hashable) -> Iterable[tuple[str, Hashable, bool]]:
        """Local action, next node, and whether data that the nodes leave out may change on the way.

        The order is the same in every process. May raise `AbstractionTooLarge`.
        """

    @abstractmethod
    def node_of(self, state: bytes) -> Hashable:
        """The node for a state. Only the components' own bits are valid."""

    @abstractmethod
    def name(self, node: Hashable) -> str:
        """A readable name on one line: different for different nodes, and the same in every process."""


class Model(ABC):
    """A system of named components. One instance serves one engine."""

    state_bytes: int
    components: Sequence[Part]
    # Smaller parts to cut regions along, such as single variables, inside components or shared by them.
    pieces: Sequence[Part] = ()
    # Set by `languages.load`, since the reader of formulas builds on several languages, which cannot know of it.
    read_formula: "Callable[[Model, Source], Equations] | None" = None
    # Whether `check` and `submit` call `reduce` unless they are told not to.
    reduces_by_default = False

    @abstractmethod
    def native_code(self) -> NativeCode: ...

    def attach(self, library: Library) -> Any:
        """Called once, before any use of states. Returns the `tables` pointer that the C half is handed."""
        return library.ffi.NULL

    def supply(self) -> None:
        """Add what the C half lacked when it last answered `MODEL_MISSING`. May raise `ModelError`."""
        raise NotImplementedError

    @abstractmethod
    def initial_state(self) -> bytes: ...

    @abstractmethod
    def moves(self) -> Sequence[Move]:
        """The moves by number. The list only grows, and only in `attach` and `supply`. Must be cheap."""

    @abstractmethod
    def actions(self) -> Sequence[str]:
        """The names of the actions, for people."""

    @abstractmethod
    def describe(self, state: bytes) -> dict[str, int | str]:
        """The readable form of a state. Different states differ in it, and it is the same in every process."""

    def short_changes(self, source: bytes, target: bytes) -> dict[str, int | str] | None:
        """What a step changes, where `describe` is too much to read. The same in every process, but need not tell
        all targets apart.
        """
        return None

    def notes(self) -> Sequence[str]:
        """What a user should know of how the model was read, in the order found. The list only grows. Must be cheap."""
        return ()

    def example_moves(self, words: Sequence[str]) -> Iterable[Move]:
        """Where `moves` is filled in on demand: some moves for each action that the model's text could ever do.

        They need not be reachable, and only their labels count. Data that is spelled with `words` comes first.
        """
        return ()

    def growth(self) -> str | None:
        """A clause that says which component has kept growing in the searches so far, and in what. Must be cheap."""
        return None

    def fault(self, number: int) -> Fault:
        """The meaning of a fault number from the C half."""
        raise NotImplementedError

    def watching(self, round: "Round") -> bytes:
        """The initial state, with the round's observer. May raise `Unwatchable`."""
        assert not round.observed, "only a model with an observer can watch a requirement"
        return self.initial_state()

    def objection(self, number: int) -> Objection:
        """The meaning of an objection's number. Only a model with an observer has those."""
        raise NotImplementedError

    def require(self, invariant: str) -> None:
        """Make the C half report states in which `invariant` is false."""
        raise InputError("--invariant needs a DVE model; in other languages, use --action on an error action")

    def formula(self, source: "Source") -> "Equations":
        """A modal formula about this model, parsed and checked. May be called before `attach`."""
        if self.read_formula is None:
            cause = "a modal formula needs an mCRL2, µCRL or .aut model; for this one, use --ltl"
            raise InputError(f"{source.name}: {cause}")
        return self.read_formula(self, source)

    def own_properties(self) -> Sequence[str]:
        """The names of the properties in the model's text, in its order. They are no part of its states."""
        return ()

    def own_property(self, name: str) -> "Property":
        """One of `own_properties`. Called before `native_code`, which then gives its atoms (see `model.h`)."""
        raise NotImplementedError

    def ltl_formula(self, text: str) -> "Formula":
        """Read a user's formula. Called before `native_code`, which then gives its atoms. May raise `ModelError`."""
        raise InputError("--ltl needs a DVE or Promela model; in other languages, use --formula")

    def progress(self) -> "Formula":
        """What a run with no non-progress cycle satisfies. Called before `native_code`, which then gives its atoms."""
        raise InputError("--non-progress needs a Promela model, with its progress labels; here, use --ltl or --formula")

    def as_checked(
        self, property: "Property", automaton_of: "Callable[[Property], Automaton]", fair: bool
    ) -> "Property":
        """A property that has been read, with its atoms as the language's own tool reads them along a run."""
        return property

    def variant_for(self, property: str) -> "Model | None":
        """The model that an LTL property is about, where the language's own tool lets it behave differently there.

        `property` is the text or the name of one that has been read. Equal variants are one object.
        """
        return None

    def preserve_runs(self, every_step: bool, fair: bool) -> None:
        """Called before `native_code` if properties will be checked, to say what reductions have to keep.

        They always keep the order in which the atoms change along each run, endless runs too. With `every_step` they
        also keep the number of steps between changes. With `fair` they keep which runs are weakly fair: a component
        takes part in the moves that name it, and is enabled in a state that has one in which it is not passive.
        """
        return

    def reduce(self, action: str | None) -> bool:
        """Skip states that cannot change a verdict, also that on the `--action` pattern. Says whether any may be.

        Called after all that says what to check, and before anything else is asked of the model, since it changes the
        states' encoding. `notes` says what was left undone.
        """
        return False

    def story(self, source: bytes, move: Move, target: bytes) -> Story:
        """What a step of a trace did, in a language that has statements."""
        return Story()

    def story_of_fault(self, state: bytes, fault: Fault) -> Story:
        """The same for a step from `state` that has a fault, as far as the statement that has it."""
        return Story()

    def encode(self, states: bytes) -> bytes:
        """A run of states as bytes that are the same in every process, and that any process can decode."""
        return states

    def decode(self, data: bytes) -> bytes:
        """The states that `encode` was given, in the same order."""
        return data

    def abstraction(self, components: Sequence[str], level: int) -> Abstraction | None:
        """The components' abstraction at a level from 0, the finest; `None` past the coarsest."""
        return None

    def open_system(self, level: int) -> Abstraction | None:
        """For a language in which half a communication cannot happen alone: the whole model as a subsystem."""
        return None
