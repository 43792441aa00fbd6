"""The model seam: what every language gives the engine. What only some give is in `abilities`.

A state is `state_bytes` bytes. It may hold table indices that mean something in this process only, so whatever
leaves the process goes through `encode`. The native half of the seam is `engine/kernel/model.h`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar, cast

from protocol.errors import RunError
from protocol.results import Transfer

HIDDEN = "tau"

# States end to end, as the kernel has them.
Run = bytes | memoryview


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
    # Where its text is, in a language in which that tells moves with one label apart.
    place: str | None = None

    @property
    def enabled_components(self) -> set[str]:
        return set(self.components).difference(self.passive)


@dataclass(frozen=True)
class Fault:
    """A violation that the model's own code reports."""

    kind: Literal["invariant", "assertion", "error"]
    detail: str
    # Whose it is, where that is known with no look at the steps.
    component: str | None = None


@dataclass(frozen=True)
class Objection:
    """A violation of a safety requirement, which an observer reports in the last state of a path."""

    requirement: str
    kind: Literal["formula", "ltl", "invariant", "assertion", "error"]
    detail: str
    # Whether the path violates it only by staying in that state for ever.
    stays: bool


@dataclass(frozen=True)
class Story:
    """The statements that a step ran, each as `FILE:LINE: TEXT`, what they printed, and what they sent and received."""

    source: Sequence[str] = ()
    output: str = ""
    transfers: Sequence[Transfer] = ()
    # For a step that has a fault: whose statement has it.
    component: str | None = None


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
    # For such code: the room that a state has at first, and what the code's `hive_load` is given.
    least_room: int = 256
    data: bytes = b""
    # Code with the same successors that is sooner compiled. It serves until this is.
    stand_in: "NativeCode | None" = None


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


class NeedsTuning(RunError):
    """From `Model.supply`: a limit that the tuned kernel may not meet, since states take less room there."""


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


Ability = TypeVar("Ability", bound="Model")


class Model(ABC):
    """A system of named components. One instance serves one engine."""

    state_bytes: int
    components: Sequence[Part]
    # Smaller parts to cut regions along, such as single variables, inside components or shared by them.
    pieces: Sequence[Part] = ()
    # Whether the initial state is only a root, whose steps lead to the real ones. It is no part of a result's counts.
    has_root = False
    # Whether an expansion may take far more than a microsecond, or take memory. A search then pauses by the clock.
    has_costly_states = False
    # Set by `languages.load`, which has built the model before anything could be required of it.
    parse_again: "Callable[[], Any] | None" = None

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

    def notes(self) -> Sequence[str]:
        """What a user should know of how the model was read, in the order found. The list only grows. Must be cheap."""
        return ()

    def fault(self, number: int) -> Fault:
        """The meaning of a fault number from the C half."""
        raise NotImplementedError

    def find_ability(self, kind: Callable[..., Ability]) -> Ability | None:
        """The model that has an ability of `abilities/built.py`: this one, or one that it wraps."""
        return cast(Ability, self) if isinstance(self, cast(type, kind)) else None

    def encode(self, states: bytes) -> bytes:
        """A run of states as bytes that are the same in every process, and that any process can decode."""
        return states

    def decode(self, data: bytes) -> bytes:
        """The states that `encode` was given, in the same order."""
        return data

    def try_encode(self, states: Run) -> Run | None:
        """As `encode`, for many threads at once while nothing else runs. `None` leaves these states to `encode`."""
        return states if type(self).encode is Model.encode else None

    def try_decode(self, data: Run) -> Run | None:
        """The same for `decode`."""
        return data if type(self).decode is Model.decode else None
