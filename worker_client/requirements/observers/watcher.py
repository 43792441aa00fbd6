"""What a safety requirement gives the observer: a deterministic automaton that follows a path of the model.

In each state of the path it first looks, and may object. Then it follows the move that leaves the state.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from worker_client.model import Move

State = TypeVar("State", bound=Hashable)


@dataclass(frozen=True)
class Sight:
    """What a watcher has asked to see of one state of the model."""

    # `None` for an atom whose evaluation fails.
    atoms: Mapping[int, bool | None]
    # The tests for which some move of the state is a witness.
    witnessed: frozenset[int]
    # Whether the state has no successor. Known only to a watcher that reads atoms.
    is_stuck: bool


@dataclass(frozen=True)
class Failing:
    """The path so far violates the requirement."""

    detail: str
    # Whether it does so only by staying in its last state for ever.
    stays: bool = False


class Watcher(ABC, Generic[State]):
    """`None` is the state in which nothing can go wrong any more. Any method may raise `Undecided`."""

    @abstractmethod
    def initial(self) -> State | None: ...

    def atoms(self, state: State) -> Sequence[int] | None:
        """The atoms that `look` needs; `None` if it needs neither those nor `Sight.is_stuck`."""
        return None

    def tests(self, state: State) -> Sequence[int]:
        """The tests on the moves of the model's state that `look` needs. The watcher numbers them."""
        return ()

    def is_witness(self, test: int, move: Move) -> bool:
        raise NotImplementedError

    @abstractmethod
    def look(self, state: State, sight: Sight) -> State | Failing | None: ...

    def after(self, state: State, move: Move) -> State | None:
        """`state` comes from `look`."""
        return state

    def branches(self, state: State, move: Move) -> Iterable[State | None]:
        """`after`, in parts that can be followed apart: a path fails from there if it fails from one of them."""
        return [self.after(state, move)]

    @abstractmethod
    def key(self, state: State) -> str:
        """For a state that is yet to look: a name that no other has, and that is the same in every process."""

    @abstractmethod
    def state_of(self, key: str) -> State: ...
