"""A process-algebra specification as a `Model`."""

import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from protocol.errors import InputError
from protocol.results import Statement
from worker_client.abilities.built import Abstracting, Covering, Narrating
from worker_client.abilities.parsed import Preserved
from worker_client.languages.algebra.ceilings import MAX_CALL_DEPTH, deep_recursion
from worker_client.languages.algebra.data.terms import Term
from worker_client.languages.algebra.network.changes import Changes
from worker_client.languages.algebra.network.coverage import Coverage
from worker_client.languages.algebra.network.growth import Growth
from worker_client.languages.algebra.network.places import line_at
from worker_client.languages.algebra.network.system import FAULTS, System
from worker_client.languages.algebra.product.tables import Tables
from worker_client.languages.algebra.specification import Specification
from worker_client.languages.modal_model import ModalModel
from worker_client.model import Abstraction, Library, Model, Move, NativeCode, Part, Run
from worker_client.text.source import Source

_PRODUCT = Path(__file__).with_name("product")


def load_with(read: Callable[[Source], Specification], source: Source) -> Model:
    """The model for a text, given a language's front end."""
    try:
        with deep_recursion():
            specification = read(source)
    except RecursionError:
        raise source.error(0, "the declarations depend on each other more deeply than the limit allows") from None
    return AlgebraModel(System(specification))


class AlgebraModel(ModalModel, Narrating, Abstracting, Covering):
    _tables: Tables
    _growth: Growth
    _coverage: Coverage | None = None

    def __init__(self, system: System) -> None:
        self.system = system
        self._moves: list[Move] = []
        self._changes = Changes(system)
        # Three bytes number more local states than Python can hold in practice. Four are free while a state is a word.
        self._local_bytes = 4 if len(system.names) <= 2 else 3
        self.state_bytes = self._local_bytes * len(system.names)
        bits = 8 * self._local_bytes
        self.components = [Part(name, ((1 << bits) - 1) << (bits * at)) for at, name in enumerate(system.names)]

    def build(self, preserved: Preserved) -> Model:
        self._coverage = Coverage(self.system.specification) if preserved.coverage else None
        return self

    def statements(self) -> Sequence[Statement]:
        return self._coverage.statements() if self._coverage else ()

    def ran(self) -> int:
        return self._coverage.ran if self._coverage else 0

    def native_code(self) -> NativeCode:
        return NativeCode(
            generated="",
            includes=tuple(_PRODUCT / f"{name}.c" for name in ("tables", "successors", "families", "encoding")),
            declarations=(_PRODUCT / "product.h",),
            constants={"COMPONENTS": len(self.components), "LOCAL_BYTES": self._local_bytes},
            any_width=True,
        )

    def attach(self, library: Library) -> Any:
        self._tables = Tables(self.system, library, self._moves, self.state_bytes, self._coverage)
        self._growth = Growth(self.system, self._tables.reached)
        return self._tables.pointer

    def supply(self) -> None:
        # Called once per local state, so it does without the cost of `System.evaluating`.
        before = sys.getrecursionlimit()
        sys.setrecursionlimit(max(before, MAX_CALL_DEPTH))
        try:
            self._tables.supply()
        except FAULTS as fault:
            raise self.system.error(fault) from None
        finally:
            sys.setrecursionlimit(before)

    def initial_state(self) -> bytes:
        with self.system.evaluating():
            numbers = [self._tables.number(state) for state in self.system.initial]
        return b"".join(number.to_bytes(self._local_bytes, "little") for number in numbers)

    def moves(self) -> Sequence[Move]:
        return self._moves

    def actions(self) -> Sequence[str]:
        return self.system.specification.action_names

    def example_moves(self, words: Sequence[str]) -> Iterable[Move]:
        from worker_client.languages.algebra.network.example_labels import Examples

        return Examples(self.system, words).moves()

    def growth(self) -> str | None:
        return self._growth.description() or super().growth()

    def notes(self) -> Sequence[str]:
        return self.system.notes()

    def describe(self, state: bytes) -> dict[str, int | str]:
        states = self._local_states(state, range(len(self.components)))
        with self.system.evaluating():
            return dict(zip(self.system.names, map(self.system.describe, states), strict=True))

    def short_changes(self, source: bytes, target: bytes) -> dict[str, int | str]:
        sources, targets = (self._local_states(state, range(len(self.components))) for state in (source, target))
        changes: dict[str, int | str] = {}
        with self.system.evaluating():
            for name, before, after in zip(self.system.names, sources, targets, strict=True):
                if before is not after:
                    changes.update(self._changes.between(name, before, after))
        return changes

    def waiting(self, state: bytes) -> dict[str, str]:
        system, states = self.system, self._local_states(state, range(len(self.components)))
        return {
            name: line_at(system.specification.source, system.offset_of(component, local))
            for component, (name, local) in enumerate(zip(system.names, states, strict=True))
            if system.frames(local)
        }

    def encode(self, states: bytes) -> bytes:
        return bytes(self._tables.encoding.encode(states, alone=True) or b"")

    def decode(self, data: bytes) -> bytes:
        return self._tables.decode(data)

    def try_encode(self, states: Run) -> Run | None:
        return self._tables.encoding.encode(states, alone=False)

    def try_decode(self, data: Run) -> Run | None:
        return self._tables.encoding.decode(data, alone=False)

    def abstraction(self, components: Sequence[str], level: int) -> Abstraction | None:
        from worker_client.languages.algebra.network.abstraction import ControlGraphs, WithData

        names = self.system.names
        for name in components:
            if name not in names:
                raise InputError(f"the model has no component {name!r}; it has {', '.join(names)}")
        chosen = [index for index, name in enumerate(names) if name in components]
        if level > 1:
            return None
        return (ControlGraphs if level else WithData)(self.system, chosen, self._local_states)

    def _local_states(self, state: bytes, components: Iterable[int]) -> list[Term]:
        width = self._local_bytes
        numbers = [int.from_bytes(state[width * at : width * (at + 1)], "little") for at in components]
        return [self._tables.state(number) for number in numbers]
