"""A guarded-command program behind the model seam."""

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

from protocol.coverage import as_bits
from protocol.errors import Outgrown
from protocol.results import Statement
from worker_client.abilities.built import Abstracting, Covering, Narrating
from worker_client.languages.guarded.analysis.control import controls_of
from worker_client.languages.guarded.analysis.ranges import Ranges
from worker_client.languages.guarded.generation.codegen import Checks, Generator
from worker_client.languages.guarded.packing.layout import Layout
from worker_client.languages.guarded.packing.moves import Moves, label
from worker_client.languages.guarded.places import spelled
from worker_client.languages.guarded.program import Channel, Process, Program, Transition, Variable
from worker_client.languages.guarded.runtime.supplies import Supplies
from worker_client.model import Abstraction, Fault, Library, Move, NativeCode, Part, Story

if TYPE_CHECKING:
    from worker_client.languages.guarded.narration import Narrator
    from worker_client.languages.guarded.reductions.reduction import Order

_PIECES_PER_ARRAY = 12
# Characters of generated code. More take longer to compile than the interpreter does, so a search starts on that.
_MOST_COMPILED_AT_ONCE = 20_000
_ENDLESS = (
    "the step that starts here can loop for ever inside an atomic sequence or a d_step, "
    "so that no other process moves again; that is no deadlock"
)


class Unreduced(NamedTuple):
    """What a reduced model keeps of the program as it was, so that a trace can show the true values."""

    transitions: dict[Transition, Transition]
    written: set[Variable]
    # Given the state of each process: the variables that have been reset, since nothing will read them.
    dead: Callable[[Mapping[Process, int]], set[Variable]] | None


class GuardedModel(Narrating, Abstracting, Covering):
    def __init__(
        self,
        program: Program,
        ranges: Ranges,
        checks: Checks,
        order: "Order | None" = None,
        unreduced: Unreduced | None = None,
        is_plain: bool = False,
    ) -> None:
        """`order` is that of the reductions. `is_plain` asks for the encoding that the plainest analysis gives."""
        self.program, self._checks, self._order, self._is_plain = program, checks, order, is_plain
        self._unreduced = unreduced
        self.layout = layout = Layout(program, ranges.everywhere, controls_of(program, is_plain))
        self.state_bytes = layout.state_bytes
        processes = program.processes.values()
        self.components = [Part(each.name, layout.mask(each, *each.variables.values())) for each in processes]
        self.pieces = [piece for member in layout.fields for piece in self._pieces_of(member)]
        self._moves = Moves(program)

    def native_code(self) -> NativeCode:
        self._generator = Generator(self.program, self.layout, self._moves, self._checks, self._order, self._is_plain)
        code = self._generator.code()
        may_outgrow = any(isinstance(limit, Outgrown) for limit in self._generator.statements.limits)
        if len(code.generated) <= _MOST_COMPILED_AT_ONCE and not may_outgrow:
            return code
        from worker_client.languages.guarded.bytecode.linker import bytecode_of

        return replace(code, stand_in=bytecode_of(self._generator))

    def attach(self, library: Library) -> Any:
        limits = list(self._generator.statements.limits)
        self._supplies = Supplies(library, self._moves, limits, len(self._checks.sites))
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

    def statements(self) -> Sequence[Statement]:
        places = self.program.places
        return [Statement(source=spelled(places, site), component=site.component) for site in self._checks.sites]

    def ran(self) -> int:
        return as_bits(self._supplies.marked())

    def describe(self, state: bytes) -> dict[str, int | str]:
        number = int.from_bytes(state, "little")
        return self._described(self._controls(number), partial(self.layout.read, state=number), self.layout.written)

    def short_changes(self, source: bytes, target: bytes) -> dict[str, int | str] | None:
        """Without the resets of dead variables, which those of a process that has disappeared are too."""
        old, new = (int.from_bytes(state, "little") for state in (source, target))
        controls = self._controls(new)
        dead = {one for process, at in controls.items() if at == process.absent for one in process.variables.values()}
        if self._unreduced is not None and self._unreduced.dead is not None:
            dead |= self._unreduced.dead(controls)
        elif not dead:
            return None
        shown = {member for member, mask in self._masks.items() if mask & (old ^ new)} - dead
        before, after = (
            self._described(states, partial(self.layout.read, state=number), shown)
            for states, number in ((self._controls(old), old), (controls, new))
        )
        return {name: value for name, value in after.items() if before[name] != value}

    def story(self, source: bytes, move: Move, target: bytes) -> Story:
        return self._narrator.step(source, move, target) if self._has_text else Story()

    def story_of_fault(self, state: bytes, fault: Fault) -> Story:
        return self._narrator.failure(state, fault)

    def values_after(self, steps: Sequence[tuple[bytes, Move, bytes]], state: bytes) -> dict[str, int | str]:
        unreduced, left_out = self._unreduced, set()
        machine = unreduced and self._narrator.run_as_written(self.initial_state(), steps, unreduced.transitions)
        if machine is None:
            machine = self._narrator.machine(state)
            if unreduced is not None:
                left_out = unreduced.written - self.layout.written
                left_out |= unreduced.dead(machine.states) if unreduced.dead else set()
        shown = {
            variable
            for variable in self.program.variables()
            if not (
                variable.is_constant or (variable.owner and machine.states[variable.owner] == variable.owner.absent)
            )
        }
        values = self._described(machine.states, machine.values.__getitem__, shown - left_out)
        # A variable that holds its own channel says nothing.
        return {name: value for name, value in values.items() if value != name}

    def waiting(self, state: bytes) -> dict[str, str]:
        return {
            process.name: spelled(self.program.places, process.waits_at[at])
            for process, at in self._controls(int.from_bytes(state, "little")).items()
            if at not in process.ends
        }

    def _controls(self, state: int) -> dict[Process, int]:
        return {process: self.layout.state_of(process, state) for process in self.program.processes.values()}

    def _described(
        self, controls: Mapping[Process, int], read: Callable[[Variable], Sequence[int]], shown: Container[object]
    ) -> dict[str, int | str]:
        values: dict[str, int | str] = {process.name: process.states[at] for process, at in controls.items()}
        for variable, names in self._element_names.items():
            if variable in shown:
                values.update(zip(names, map(variable.show, read(variable)), strict=True))
        for channel in self.program.channels.values():
            if channel.length and (shown is self.layout.written or any(one in shown for one in channel.variables)):
                values[channel.name] = _contents(channel, read)
        return values

    @cached_property
    def _element_names(self) -> dict[Variable, list[str]]:
        own = (variable for process in self.program.processes.values() for variable in process.variables.values())
        return {variable: variable.full_element_names() for variable in (*self.program.globals.values(), *own)}

    @cached_property
    def _masks(self) -> dict[Variable | Process, int]:
        return {member: field.mask() for member, field in self.layout.fields.items()}

    @cached_property
    def _has_text(self) -> bool:
        return any(transition.text for transition in self.program.transitions())

    @cached_property
    def _narrator(self) -> "Narrator":
        from worker_client.languages.guarded.narration import Narrator

        return Narrator(self.program, self.layout, self._moves)

    def abstraction(self, components: Sequence[str], level: int) -> Abstraction | None:
        return self._abstraction([self.program.processes[name] for name in components], level, is_open=False)

    def open_system(self, level: int) -> Abstraction | None:
        return self._abstraction(list(self.program.processes.values()), level, is_open=True)

    def _abstraction(self, processes: list[Process], level: int, is_open: bool) -> Abstraction | None:
        from worker_client.languages.guarded.abstraction import ProcessAbstraction

        return ProcessAbstraction(self.program, self.layout, processes, level == 0, is_open) if level < 2 else None

    def _pieces_of(self, member: Variable | Process) -> Iterator[Part]:
        field = self.layout.fields[member]
        name = f"{member.name}.state" if isinstance(member, Process) else member.full_name
        yield Part(name, field.mask())
        step = -(-field.length // _PIECES_PER_ARRAY)
        for start in range(0, field.length if field.length > 1 else 0, step):
            yield Part(f"{name}[{start}]", field.mask(range(start, min(start + step, field.length))))


def _contents(channel: Channel, read: Callable[[Variable], Sequence[int]]) -> str:
    assert channel.length
    length = read(channel.length)[0]
    columns = [map(buffer.show, read(buffer)[:length]) for buffer in channel.buffers]
    messages = [", ".join(map(str, message)) for message in zip(*columns, strict=True)]
    return "[" + ", ".join(f"({message})" if len(columns) > 1 else message for message in messages) + "]"
