"""A guarded-command program behind the model seam."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from worker_client.abilities.built import Abstracting, Narrating
from worker_client.languages.guarded.analysis.control import controls_of
from worker_client.languages.guarded.analysis.ranges import Ranges
from worker_client.languages.guarded.generation.codegen import Generator
from worker_client.languages.guarded.packing.layout import Layout
from worker_client.languages.guarded.packing.moves import Moves, label
from worker_client.languages.guarded.program import Channel, Condition, Process, Program, Variable
from worker_client.languages.guarded.runtime.supplies import Supplies
from worker_client.model import Abstraction, Fault, Library, Move, NativeCode, Part, Story

if TYPE_CHECKING:
    from worker_client.languages.guarded.narration import Narrator
    from worker_client.languages.guarded.reductions.reduction import Order

_PIECES_PER_ARRAY = 12
_ENDLESS = (
    "the step that starts here can loop for ever inside an atomic sequence or a d_step, "
    "so that no other process moves again; that is no deadlock"
)


class Checks(NamedTuple):
    """What the C half works out of a state."""

    # With its text.
    invariant: tuple[Condition, str] | None
    atoms: list[Condition]


class GuardedModel(Narrating, Abstracting):
    def __init__(self, program: Program, ranges: Ranges, checks: Checks, order: "Order | None", is_plain: bool) -> None:
        """`order` is that of the reductions. `is_plain` asks for the encoding that the plainest analysis gives."""
        self.program, self._checks, self._order, self._is_plain = program, checks, order, is_plain
        self.layout = layout = Layout(program, ranges.everywhere, controls_of(program, is_plain))
        self.state_bytes = layout.state_bytes
        processes = program.processes.values()
        self.components = [Part(each.name, layout.mask(each, *each.variables.values())) for each in processes]
        self.pieces = [piece for member in layout.fields for piece in self._pieces_of(member)]
        self._moves = Moves(program)

    def native_code(self) -> NativeCode:
        self._generator = Generator(self.program, self.layout, self._moves, self._order, self._is_plain)
        return self._generator.code(*self._checks)

    def attach(self, library: Library) -> Any:
        self._supplies = Supplies(library, self._moves, self._generator.limits)
        return self._supplies.native

    def supply(self) -> None:
        self._supplies.supply()
        for start in self._moves.endless.values():
            if (note := f"{self.program.places.place(start.offset)}: {_ENDLESS}") not in self.program.notes:
                self.program.notes.append(note)

    def initial_state(self) -> bytes:
        return self.layout.initial.to_bytes(self.state_bytes, "little")

    def moves(self) -> Moves:
        return self._moves

    def actions(self) -> Sequence[str]:
        return list(dict.fromkeys(map(label, self._moves.first)))

    def notes(self) -> Sequence[str]:
        return self.program.notes

    def fault(self, number: int) -> Fault:
        return self._generator.faults[number]

    def describe(self, state: bytes) -> dict[str, int | str]:
        number, layout = int.from_bytes(state, "little"), self.layout
        values: dict[str, int | str] = {}
        variables = list(self.program.globals.values())
        for process in self.program.processes.values():
            values[process.name] = process.states[layout.state_of(process, number)]
            variables += process.variables.values()
        for variable in variables:
            if variable in layout.written:
                shown = map(variable.show, layout.read(variable, number))
                values.update(zip(variable.full_element_names(), shown, strict=True))
        for channel in self.program.channels.values():
            if channel.length:
                values[channel.name] = self._contents(channel, layout.read(channel.length, number)[0], number)
        return values

    def story(self, source: bytes, move: Move, target: bytes) -> Story:
        return self._narrator.step(source, move, target) if self._narrator else Story()

    def story_of_fault(self, state: bytes, fault: Fault) -> Story:
        return self._narrator.failure(state, fault) if self._narrator else Story()

    @cached_property
    def _narrator(self) -> "Narrator | None":
        from worker_client.languages.guarded.narration import Narrator

        has_text = any(transition.text for transition in self.program.transitions())
        return Narrator(self.program, self.layout, self._moves) if has_text else None

    def abstraction(self, components: Sequence[str], level: int) -> Abstraction | None:
        return self._abstraction([self.program.processes[name] for name in components], level, is_open=False)

    def open_system(self, level: int) -> Abstraction | None:
        return self._abstraction(list(self.program.processes.values()), level, is_open=True)

    def _abstraction(self, processes: list[Process], level: int, is_open: bool) -> Abstraction | None:
        from worker_client.languages.guarded.abstraction import ProcessAbstraction

        return ProcessAbstraction(self.program, self.layout, processes, level == 0, is_open) if level < 2 else None

    def _contents(self, channel: Channel, length: int, state: int) -> str:
        columns = [map(buffer.show, self.layout.read(buffer, state)[:length]) for buffer in channel.buffers]
        messages = [", ".join(map(str, message)) for message in zip(*columns, strict=True)]
        return "[" + ", ".join(f"({message})" if len(columns) > 1 else message for message in messages) + "]"

    def _pieces_of(self, member: Variable | Process) -> Iterator[Part]:
        field = self.layout.fields[member]
        name = f"{member.name}.state" if isinstance(member, Process) else member.full_name
        yield Part(name, field.mask())
        step = -(-field.length // _PIECES_PER_ARRAY)
        for start in range(0, field.length if field.length > 1 else 0, step):
            yield Part(f"{name}[{start}]", field.mask(range(start, min(start + step, field.length))))
