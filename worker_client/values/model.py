"""Puts a system of actions over structured values behind the model seam. A language adds the words for it.

A state is a row with a value for each variable (see `native/machine_api.h`). The model's one initial state is a *root*,
whose steps lead to the real ones.
"""

import contextlib
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from protocol.errors import RunError
from protocol.standing import Round
from worker_client.abilities.built import Discovering, Folding, Lettering, Observing
from worker_client.model import Fault, Library, Move, NativeCode, Objection, Part, Run
from worker_client.values.expressions import Term, ValueKind
from worker_client.values.machine import NATIVE, EvaluationFault, Machine, row_of
from worker_client.values.recall import with_recall
from worker_client.values.stored import VALUE_BYTES, StoringModel
from worker_client.values.symmetry import Symmetry

_CODE = NativeCode("", (NATIVE / "seam.c",), any_width=True, least_room=32)
# A set or a function of a recent state counts as growing once it has so many items, and so many times its first.
_GROWN_ITEMS, _GROWTH = 500, 4


class Check(NamedTuple):
    """What must be true of every state, of every step, or of every initial state as the target."""

    node: Term
    scope: Literal["STATE", "STEP", "START"]
    detail: str
    # The requirement's number and name. A check with none is always made, and is the model's own.
    requirement: tuple[int, str] | None = None


class Proposition(NamedTuple):
    """An atom of a temporal formula. It is false wherever the earlier one that it `needs` is."""

    node: Term
    needs: int | None = None


@dataclass
class System:
    variables: Sequence[str]
    start: Term
    steps: Term
    # Of the target; and of the source and the target.
    constraint: Term | None = None
    step_constraint: Term | None = None
    checks: list[Check] = field(default_factory=list)
    # What tells states apart, of the target; `None` for all variables.
    view: Sequence[Term] | None = None
    symmetry: Symmetry | None = None
    propositions: Sequence[Proposition] = ()


class MachineModel(Observing, Folding, Lettering, StoringModel, Discovering):
    has_root = True

    def __init__(self, machine: Machine, system: System) -> None:
        self.machine, self._system = machine, system
        self._moves: list[Move] = []
        self._move_numbers: dict[Move, int] = {}
        self._taken: Any = None
        self._first_sizes: dict[str, int] = {}
        self._growth: str | None = None
        linker, native, program = machine.linker, machine.system, machine.program
        native.start = linker.action(system.start)
        machine.set_numbers(
            "steps", [linker.action(step) for step in with_recall(program, linker.dependencies, system.steps)]
        )
        native.constraint = linker.expression(system.constraint) if system.constraint else 0
        native.step_constraint = linker.expression(system.step_constraint) if system.step_constraint else 0
        checks = [
            (linker.expression(one.node), getattr(machine.c, f"OF_{one.scope}"), *[one.requirement is None] * 2)
            for one in system.checks
        ]
        native.checks = self._checks = machine.ffi.new("check_t[]", checks)
        native.check_count = len(checks)
        atoms = [
            (linker.expression(node), 0 if needs is None else needs + 1, self._is_of_step(node))
            for node, needs in system.propositions
        ]
        self._atoms = machine.ffi.new("atom_t[]", atoms)
        self._lay_out(system)
        self._set_symmetry(system.symmetry)
        machine.link()
        self._fold(uses_view=True, uses_symmetry=True)

    @abstractmethod
    def move_of(self, label: Sequence[int]) -> Move:
        """For the values of a label."""

    @abstractmethod
    def fault_of(self, failure: EvaluationFault) -> Fault: ...

    def native_code(self) -> NativeCode:
        return _CODE

    def attach(self, library: Library) -> Any:
        return library.ffi.cast("void *", int(self.machine.ffi.cast("uintptr_t", self.machine.native)))

    def supply(self) -> None:
        machine = self.machine
        machine.raise_stoppage()
        self._first_sizes = self._first_sizes or self._sizes()
        while label := machine.c.machine_question(machine.native):
            move = self.move_of(machine.items(label))
            if (number := self._move_numbers.setdefault(move, len(self._moves))) == len(self._moves):
                self._moves.append(move)
            machine.c.machine_answer(machine.native, label, number + 1)
        if self._taken is not None and len(self._taken) < len(self._moves):
            self.watch_moves()

    def initial_state(self) -> bytes:
        return bytes(self.state_bytes - VALUE_BYTES) + int(self.machine.c.MARK_ROOT).to_bytes(VALUE_BYTES, "little")

    def moves(self) -> Sequence[Move]:
        return self._moves

    def mark_of(self, state: bytes) -> dict[str, int | str]:
        """For `describe`: what tells a state at which a search ends from the plain one with the same values."""
        c, mark = self.machine.c, row_of(state)[-1]
        if mark >= c.MARK_BROKEN and (requirement := self._system.checks[mark - c.MARK_BROKEN].requirement):
            return {"(breaks)": requirement[1]}
        return {"(outside)": "a constraint"} if mark == c.MARK_OUTSIDE else {}

    def watch_moves(self) -> None:
        """From now on, `moves_taken` has those of all expansions."""
        self._taken = self.machine.ffi.new("uint8_t[]", [*(self._taken or ()), *[0] * (len(self._moves) + 1)])
        self.machine.c.machine_watch_moves(self.machine.native, self._taken)

    def moves_taken(self) -> list[Move]:
        flags = bytes(self.machine.ffi.buffer(self._taken))
        return [move for move, is_taken in zip(self._moves, flags, strict=False) if is_taken]

    def fault(self, number: int) -> Fault:
        if number % 2 or number // 2 > len(self._system.checks):
            return self.fault_of(self.machine.failure())
        return Fault("invariant", self._system.checks[number // 2 - 1].detail)

    def watching(self, round: Round) -> bytes:
        wanted = [check.requirement is None or check.requirement[0] in round.observed for check in self._system.checks]
        if wanted != [check.is_active for check in self._checks]:
            for check, is_active in zip(self._checks, wanted, strict=True):
                check.is_active = is_active
            self.machine.c.machine_reset(self.machine.native)
        self.machine.follow_the_budget()
        return self.initial_state()

    def objection(self, number: int) -> Objection:
        check = self._system.checks[number // 2 - 1]
        assert check.requirement is not None
        if number % 2:
            fault = self.fault_of(self.machine.failure(of_objection=True))
            return Objection(check.requirement[1], fault.kind, fault.detail, stays=False)
        return Objection(check.requirement[1], "invariant" if check.scope == "STATE" else "ltl", check.detail, False)

    @property
    def folds(self) -> bool:
        return bool(self.machine.system.uses_view or self.machine.system.uses_symmetry)

    @property
    def has_symmetry(self) -> bool:
        return self._system.symmetry is not None

    @property
    def has_view(self) -> bool:
        return self._system.view is not None

    @contextlib.contextmanager
    def unfolded(self, keeps_view: bool = False) -> Iterator[None]:
        before = self.machine.system.uses_view, self.machine.system.uses_symmetry
        try:
            self._fold(keeps_view, uses_symmetry=False)
            yield
        finally:
            self._fold(*before)

    def unfold_for_good(self) -> None:
        self._fold(uses_view=False, uses_symmetry=False)

    def representatives(self, states: Sequence[bytes], keeps_names: bool = False) -> list[bytes]:
        machine, native, found = self.machine, self.machine.system, []
        before = native.uses_view, native.uses_symmetry
        try:
            native.uses_view, native.uses_symmetry = (
                self._system.view is not None,
                self.has_symmetry and not keeps_names,
            )
            for row in map(row_of, states):
                if not machine.c.machine_fold(machine.native, machine.ffi.from_buffer("value_t[]", row)):
                    machine.raise_stoppage()
                found.append(row.tobytes())
        finally:
            native.uses_view, native.uses_symmetry = before
        return found

    @property
    def atom_count(self) -> int:
        return len(self._atoms)

    def write_letters(self, states: Run, first: int, letters: int) -> Fault | None:
        machine, ffi, count = self.machine, self.machine.ffi, len(states) // self.state_bytes
        rows, starts = ffi.from_buffer("value_t[]", states), ffi.cast("uint32_t *", first)
        place = ffi.cast("uint8_t *", letters)
        if (
            machine.c.machine_letters(machine.native, rows, count, starts, self._atoms, len(self._atoms), place)
            == count
        ):
            return None
        machine.raise_stoppage()
        if (failure := machine.failure()).cause == "NOT":
            raise RunError("internal error: a state has other steps than the graph has kept")
        return self.fault_of(failure)

    def letter(self, source: bytes, target: bytes) -> list[bool]:
        values: list[bool] = []
        for atom in self._atoms:
            is_possible = not atom.needs or values[atom.needs - 1]
            values.append(is_possible and self.machine.is_true(self.machine.evaluate(atom.node, source, target)))
        return values

    def growth(self) -> str | None:
        for name, size in self._sizes().items():
            if size >= max(_GROWN_ITEMS, _GROWTH * self._first_sizes.get(name, size)):
                self._growth = f"{name} has come to hold a value of {size:,} elements"
        return self._growth

    def encode(self, states: bytes) -> bytes:
        return bytes(self.try_encode(states))

    def decode(self, data: bytes) -> bytes:
        return bytes(self.try_decode(data))

    def try_encode(self, states: Run) -> Run:
        return self.encode_rows(states)

    def try_decode(self, data: Run) -> Run:
        return self.decode_rows(data)

    def _sizes(self) -> dict[str, int]:
        """Of each variable's largest part, in the last state that this thread has expanded."""
        row = self.machine.c.machine_last_row(self.machine.native)
        values = zip(
            self._system.variables,
            self.machine.ffi.unpack(row, len(self._system.variables)) if row else (),
            strict=False,
        )
        return {name: _largest_part(self.machine, value) for name, value in values if value}

    def _is_of_step(self, node: Term) -> bool:
        return bool(self.machine.program.resolved(node.free) & self.machine.program.target.mask)

    def _lay_out(self, system: System) -> None:
        """A variable in the view is its own part of it. Each other part has a place after the variables."""
        machine, names = self.machine, list(system.variables)
        target = machine.program.target.variables
        view = system.view or ()
        computed = [part for part in view if part.op != "READ" or part.numbers[0] not in target]
        places = sorted({target.index(part.numbers[0]) for part in view if part not in computed})
        places += range(len(names), len(names) + len(computed))
        names += [f"view {number}" for number, _ in enumerate(computed, 1)]
        machine.set_numbers("view_nodes", [machine.linker.expression(part) for part in computed])
        machine.set_numbers("view_places", places)
        machine.set_numbers("packed", [*[False] * len(names), True])
        machine.system.width = len(names) + 1
        self.state_bytes = VALUE_BYTES * (len(names) + 1)
        parts = [Part(names[place], 0xFFFFFFFF << 32 * place) for place in places or range(len(names))]
        self.components = parts or [Part("state", 0xFFFFFFFF)]

    def _set_symmetry(self, symmetry: Symmetry | None) -> None:
        if symmetry is not None:
            self.machine.set_numbers("names", symmetry.names)
            self.machine.set_numbers("classes", symmetry.classes)
            self.machine.set_numbers("group", [place for member in symmetry.group for place in member])

    def _fold(self, uses_view: bool, uses_symmetry: bool) -> None:
        native = self.machine.system
        native.uses_view = uses_view and self._system.view is not None
        native.uses_symmetry = uses_symmetry and self.has_symmetry
        self.machine.c.machine_reset(self.machine.native)


def _largest_part(machine: Machine, value: int, depth: int = 3) -> int:
    if value & 3 or machine.kind(value) is ValueKind.INTEGER:
        return 0
    items = machine.items(value)[machine.kind(value) is ValueKind.FUNCTION :]
    inner = (_largest_part(machine, item, depth - 1) for item in items[-16:] if depth)
    return max([len(items), *inner])
