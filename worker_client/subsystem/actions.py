"""Tells the subsystem's moves from the rest of the model's, and names them by the alphabet's symbols."""

from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache

from protocol.errors import InputError
from protocol.subsystem import ANY_STEP, BUCKETS, Alphabet
from worker_client.abilities.built import Abstracting
from worker_client.engine.cuts import STAYS, Cut
from worker_client.engine.engine import Engine
from worker_client.model import Abstraction, Model, Move, Run
from worker_client.subsystem.parts import are_components, mask_of
from worker_client.text.action_pattern import actions_of

_REMEMBERED_STATES = 1 << 14


class Anything(Abstraction):
    """The coarsest abstraction, which needs no analysis: one node, with all data left to the buckets."""

    def initial(self) -> Hashable:
        return None

    def moves(self, node: Hashable) -> Iterable[tuple[str, Hashable, bool]]:
        return [("", None, True)]

    def node_of(self, state: bytes) -> Hashable:
        return None

    def name(self, node: Hashable) -> str:
        return ANY_STEP


def abstraction_of(model: Model, names: Sequence[str], level: int) -> Abstraction:
    """Anyone may write a variable, so a subsystem that owns one has only the coarsest abstraction."""
    own = model.find_ability(Abstracting)
    return (own.abstraction(names, level) if own and are_components(model, names) else None) or Anything()


def single_actions(label: str) -> list[str]:
    """The parts of a multi-action, without white space and in order."""
    return sorted(actions_of("".join(label.split()))) or [""]


class ActionCut:
    def __init__(self, engine: Engine, alphabet: Alphabet) -> None:
        self._engine, self._by_label = engine, alphabet.naming == "labels"
        self._numbers = {name: number for number, name in enumerate(alphabet.actions)}
        if self._by_label:
            self._numbers = {"|".join(single_actions(name)): number for name, number in self._numbers.items()}
            self._singles = {single for name in alphabet.actions for single in single_actions(name)}
            self._stray = len(alphabet.actions)
            self._strays: list[str] = []
            self.cut = Cut.by_move(engine, self._stray + 1, self._group_of)
        else:
            self._mask = mask_of(engine.model, alphabet.components)
            self._abstraction = abstraction_of(engine.model, alphabet.components, alphabet.level)
            self._abstracted_bytes = (engine.model.find_ability(Abstracting) or engine.model).state_bytes
            self._split = set(alphabet.split)
            self._symbol_at = lru_cache(_REMEMBERED_STATES)(self._symbol_at_local_state)
            self.cut = Cut.by_state(engine, self._mask)

    def symbol(self, group: int, states: Run) -> int:
        """The symbol of a group of exits."""
        if not self._by_label:
            return self._symbol_at(int.from_bytes(states[: self._engine.width], "little") & self._mask)
        if group == self._stray:
            raise _misfit(" or ".join(self._strays[:3]))
        return group * BUCKETS

    def forget_states(self) -> None:
        if not self._by_label:
            self._symbol_at.cache_clear()

    def _symbol_at_local_state(self, local: int) -> int:
        state = self._engine.pack(local)
        name = self._abstraction.name(self._abstraction.node_of(state[: self._abstracted_bytes]))
        if (action := self._numbers.get(name)) is None:
            # No state of the subsystem has this symbol, so the Hive gives the subsystem up.
            return len(self._numbers) * BUCKETS
        return action * BUCKETS + (self._engine.digest(state, self._mask) % BUCKETS if action in self._split else 0)

    def _group_of(self, move: Move) -> int:
        """A move is the subsystem's if its own label is, or else by the part that the subsystem plays in it."""
        for label in (move.hidden, move.label):
            if label is not None and (number := self._numbers.get("|".join(single_actions(label)))) is not None:
                return number
        played = [single for label in move.local_actions for single in single_actions(label) if single in self._singles]
        name = "|".join(sorted(played))
        if name and name not in self._numbers:
            self._strays.append(name)
        return self._numbers.get(name, self._stray) if name else STAYS


def _misfit(action: str) -> InputError:
    return InputError(f"the subsystem does not fit the model: the model can do {action}, which the subsystem lacks")
