"""A process-algebra specification as a `Model`."""

import sys
import time
from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from protocol.errors import InputError
from protocol.results import FIRST_REDUCTION, Statement
from worker_client.abilities.built import Abstracting, Covering, Narrating, Slotting
from worker_client.abilities.parsed import Preserved
from worker_client.languages.algebra.ceilings import MAX_CALL_DEPTH, deep_recursion
from worker_client.languages.algebra.data.terms import Term
from worker_client.languages.algebra.kinds import forced_slots, slots_for
from worker_client.languages.algebra.network.changes import Changes
from worker_client.languages.algebra.network.coverage import Coverage
from worker_client.languages.algebra.network.growth import Growth
from worker_client.languages.algebra.network.places import line_at
from worker_client.languages.algebra.network.system import FAULTS, System
from worker_client.languages.algebra.product.tables import Tables
from worker_client.languages.algebra.specification import Specification
from worker_client.languages.algebra.takeover import Takeover
from worker_client.languages.modal_model import ModalModel
from worker_client.model import Abstraction, Library, Model, Move, NativeCode, Part, Run
from worker_client.text.source import Source

_PRODUCT = Path(__file__).with_name("product")
_UNITS = ("tables.c", "source.h", "slots.c", "successors.c", "families.c", "encoding.c")
_MACHINE_SEAM = Path(__file__).parents[2] / "values" / "native" / "machine_seam.h"


def load_with(read: Callable[[Source], Specification], source: Source) -> Model:
    """The model for a text, given a language's front end."""
    began = time.thread_time()
    try:
        with deep_recursion():
            specification = read(source)
    except RecursionError:
        raise source.error(0, "the declarations depend on each other more deeply than the limit allows") from None
    return AlgebraModel(System(specification), load_seconds=time.thread_time() - began)


class AlgebraModel(ModalModel, Narrating, Abstracting, Covering, Slotting):
    _tables: Tables
    _growth: Growth
    _coverage: Coverage | None = None
    _slot_words = 0

    def __init__(self, system: System, slots: int = 0, load_seconds: float = 0.0) -> None:
        self.system, self.slots, self._load_seconds = system, slots, load_seconds
        self._takeover = Takeover(system, slots, load_seconds) if forced_slots() is None else None
        self._moves: list[Move] = []
        self._changes = Changes(system)
        # Three bytes number more local states than Python can hold in practice. Four are free while a state is a word.
        self._local_bytes = 4 if len(system.names) <= 2 else 3
        self.state_bytes = self._local_bytes * len(system.names)
        bits = 8 * self._local_bytes
        self.components = [Part(name, ((1 << bits) - 1) << (bits * at)) for at, name in enumerate(system.names)]

    def build(self, preserved: Preserved) -> Model:
        if preserved.reduction > FIRST_REDUCTION:
            self.system.unify_equal_functions()
        model, slots = self, preserved.slots or forced_slots()
        if slots:
            model = import_module(".slotted_model", __package__).SlottedModel(self.system, slots, self._load_seconds)
            model._formulas, model.read_formula = self._formulas, self.read_formula
        model._coverage = Coverage(self.system.specification) if preserved.coverage else None
        return model

    def slots_for_speed(self, expansions: int, is_last: bool) -> int:
        tables, takeover = self._tables, self._takeover
        if takeover is None or not (is_last or tables.seconds >= takeover.due):
            return 0
        wanted = takeover.last_review(tables, expansions) if is_last else takeover.review(tables, expansions)
        return wanted and wanted | self.slots

    def slots_for_parts(self, names: Sequence[str]) -> int:
        owners = {name.partition(".")[0] for name in names if "." in name}
        wanted = slots_for(self.system, [at for at, name in enumerate(self.system.names) if name in owners])
        return wanted | self.slots if self._takeover and wanted & ~self.slots else 0

    def statements(self) -> Sequence[Statement]:
        return self._coverage.statements() if self._coverage else ()

    def ran(self) -> int:
        return self._coverage.ran if self._coverage else 0

    def native_code(self) -> NativeCode:
        return NativeCode(
            generated="",
            includes=tuple(_PRODUCT / name for name in _UNITS),
            headers=(_MACHINE_SEAM,),
            declarations=(_PRODUCT / "product.h",),
            constants={
                "COMPONENTS": len(self.components),
                "LOCAL_BYTES": self._local_bytes,
                "SLOT_WORDS": self._slot_words,
            },
            any_width=True,
        )

    def attach(self, library: Library) -> Any:
        self._tables = self._new_tables(library)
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

    def _new_tables(self, library: Library) -> Tables:
        return Tables(self.system, library, self._moves, self.state_bytes, self._coverage)

    def _local_states(self, state: bytes, components: Iterable[int]) -> list[Term]:
        return [self._local_state(state, component) for component in components]

    def _local_state(self, state: bytes, component: int) -> Term:
        return self._tables.state(self._field(state, component))

    def _field(self, state: bytes, component: int) -> int:
        return int.from_bytes(state[self._local_bytes * component : self._local_bytes * (component + 1)], "little")
