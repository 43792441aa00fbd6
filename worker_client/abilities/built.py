"""The abilities of a model that has states. `Model.find_ability` gives one.

The model that has an ability may lie inside a wider one. It is handed only the first `state_bytes` of a state.
"""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from worker_client.model import Abstraction, Fault, Model, Move, Objection, Run, Story

if TYPE_CHECKING:
    from protocol.results import Statement
    from protocol.standing import Round


class Narrating(Model):
    """Says more of a counterexample's steps, or says it in short."""

    def short_changes(self, source: bytes, target: bytes) -> dict[str, int | str] | None:
        """What a step changes, where `describe` is too much to read. The same in every process, but need not tell
        all targets apart.
        """
        return None

    def story(self, source: bytes, move: Move, target: bytes) -> Story:
        """What a step did, in a language that has statements."""
        return Story()

    def story_of_fault(self, state: bytes, fault: Fault) -> Story:
        """The same for a step from `state` that has a fault, as far as the statement that has it."""
        return Story()

    def values_after(self, steps: Sequence[tuple[bytes, Move, bytes]], state: bytes) -> dict[str, int | str]:
        """All values in the state that the steps lead to from the initial one, also those that no state holds."""
        return self.describe(state)

    def waiting(self, state: bytes) -> dict[str, str] | None:
        """For a deadlock: each component that has not ended, with the `FILE:LINE: TEXT` that it waits at."""
        return None


class Covering(Model):
    """Knows which parts of its text have run. It must have been built with `Preserved.coverage`."""

    @abstractmethod
    def statements(self) -> Sequence["Statement"]:
        """The same in every process, with any reductions and any room."""

    @abstractmethod
    def ran(self) -> int:
        """A bit for each statement that a step from any state that was expanded here has run. Must be cheap."""


class Abstracting(Model):
    """Gives subsystems. Without it every strategy still works, with a subsystem of one node."""

    @abstractmethod
    def abstraction(self, components: Sequence[str], level: int) -> Abstraction | None:
        """The components' abstraction at a level from 0, the finest; `None` past the coarsest."""

    def open_system(self, level: int) -> Abstraction | None:
        """For a language in which half a communication cannot happen alone: the whole model as a subsystem."""
        return None


class Discovering(Model):
    """Finds its moves and its data during the search, and tells of them for notes and reasons."""

    def example_moves(self, words: Sequence[str]) -> Iterable[Move]:
        """Some moves for each action that the model's text could ever do.

        They need not be reachable, and only their labels count. Data that is spelled with `words` comes first.
        """
        return ()

    def growth(self) -> str | None:
        """A clause that says which component has kept growing in the searches so far, and in what. Must be cheap."""
        return None


class Observing(Model):
    """Has an observer of safety requirements, which is in its states unless it needs no memory."""

    @abstractmethod
    def watching(self, round: "Round") -> bytes:
        """The initial state, with the round's observer. May raise `Unwatchable`."""

    @abstractmethod
    def objection(self, number: int) -> Objection:
        """The meaning of an objection's number from the C half."""


class Folding(Model):
    """May put one state in the place of others: of those that differ by a symmetry, or that have the same view."""

    @property
    @abstractmethod
    def folds(self) -> bool:
        """Whether it does so now."""

    @property
    @abstractmethod
    def has_symmetry(self) -> bool: ...

    @property
    @abstractmethod
    def has_view(self) -> bool: ...

    @abstractmethod
    def unfolded(self, keeps_view: bool = False) -> AbstractContextManager[None]:
        """Within the block, steps lead to the states that they really lead to."""

    @abstractmethod
    def unfold_for_good(self) -> None: ...

    @abstractmethod
    def representatives(self, states: Sequence[bytes], keeps_names: bool = False) -> list[bytes]:
        """Those that take their places. With `keeps_names` the symmetry does not count."""


class Lettering(Model):
    """Has atoms that are true or false of a step. Each state may also stay as it is."""

    @property
    @abstractmethod
    def atom_count(self) -> int: ...

    @abstractmethod
    def write_letters(self, states: Run, first: int, letters: int) -> Fault | None:
        """For states of a graph, at addresses as in `fair_cycles.h`. Threads may call it at once."""

    @abstractmethod
    def letter(self, source: bytes, target: bytes) -> list[bool]:
        """The atoms' values for one step."""


class Storing(Model):
    """Its states refer to a store, which grows with the search."""

    @abstractmethod
    def stored_bytes(self) -> int: ...

    @abstractmethod
    def most_stored_bytes(self) -> int:
        """What it can hold whatever the budget is."""

    @abstractmethod
    def bytes_to_come(self) -> int:
        """What the store may soon add in one step."""

    @abstractmethod
    def encoded_bytes(self, states: int) -> int:
        """About what one state takes in a block, for a set of so many."""

    @abstractmethod
    def forget(self) -> None:
        """Empties the store. No state is valid afterwards but the initial one."""


class Slotting(Model):
    """Has tables that Python fills, and can be built again with slots in their place (see `Preserved.slots`).

    Both methods give what to build it with, or 0 if this one will do.
    """

    # What it has been built with.
    slots: int

    @abstractmethod
    def slots_for_speed(self, expansions: int, is_last: bool) -> int:
        """After a supply, given the engine's count. Must be cheap. `is_last` says that the form is then settled."""

    @abstractmethod
    def slots_for_parts(self, names: Sequence[str]) -> int:
        """For the parts that a user has named."""
