"""A DVE program behind the model seam."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from protocol.errors import RunError
from worker_client.languages.dve.c_expressions import FIRST_FAULT, Translator
from worker_client.languages.dve.codegen import Moves, generate, label
from worker_client.languages.dve.layout import Layout
from worker_client.languages.dve.parser import parse_invariant, parse_program
from worker_client.languages.dve.program import Expression, Process, Variable
from worker_client.languages.dve.ranges import variable_ranges
from worker_client.languages.source import Source
from worker_client.model import Abstraction, Fault, Model, NativeCode, Part

_PIECES_PER_ARRAY = 12


def load(source: Source) -> Model:
    return DveModel(source)


class DveModel(Model):
    def __init__(self, source: Source) -> None:
        program = self._program = parse_program(source)
        layout = self._layout = Layout(program, variable_ranges(program))
        self._translator = Translator(layout, source)
        self._moves = Moves(program)
        self._invariant: tuple[Source, Expression] | None = None
        self.state_bytes = layout.state_bytes
        self.components = [
            Part(process.name, layout.mask(process, *process.variables.values()))
            for process in program.processes.values()
        ]
        self.pieces = [piece for member in layout.fields for piece in self._pieces_of(member)]

    def require(self, invariant: str) -> None:
        source = Source("--invariant", invariant)
        self._invariant = source, parse_invariant(source, self._program)

    def native_code(self) -> NativeCode:
        code = generate(self._program, self._moves, self._translator, self._invariant)
        return NativeCode(code, headers=(Path(__file__).with_name("runtime.h"),))

    def initial_state(self) -> bytes:
        return self._layout.initial.to_bytes(self.state_bytes, "little")

    def moves(self) -> Moves:
        return self._moves

    def actions(self) -> Sequence[str]:
        return list(dict.fromkeys(map(label, self._moves.first)))

    def notes(self) -> Sequence[str]:
        return self._program.notes

    def fault(self, number: int) -> Fault:
        if number < FIRST_FAULT:
            raise RunError("internal error: a variable left the range computed for it; please report this model")
        return self._translator.fault(number)

    def describe(self, state: bytes) -> dict[str, int | str]:
        number, read = int.from_bytes(state, "little"), self._layout.read
        values: dict[str, int | str] = {}
        variables = list(self._program.globals.values())
        for process in self._program.processes.values():
            values[process.name] = process.states[read(process, number)[0]]
            variables += process.variables.values()
        for variable in variables:
            for index, value in enumerate(read(variable, number) if variable.is_written else ()):
                values[variable.full_name + (f"[{index}]" if variable.is_array else "")] = value
        for channel in self._program.channels.values():
            if channel.length:
                messages = list(zip(*(read(buffer, number) for buffer in channel.buffers), strict=True))
                held = messages[: read(channel.length, number)[0]]
                values[channel.name] = str([message if len(message) > 1 else message[0] for message in held])
        return values

    def abstraction(self, components: Sequence[str], level: int) -> Abstraction | None:
        return self._abstraction([self._program.processes[name] for name in components], level, is_open=False)

    def open_system(self, level: int) -> Abstraction | None:
        return self._abstraction(list(self._program.processes.values()), level, is_open=True)

    def _abstraction(self, processes: list[Process], level: int, is_open: bool) -> Abstraction | None:
        from worker_client.languages.dve.abstraction import ProcessAbstraction

        return ProcessAbstraction(self._program, self._layout, processes, level == 0, is_open) if level < 2 else None

    def _pieces_of(self, member: Variable | Process) -> Iterator[Part]:
        field = self._layout.fields[member]
        name = f"{member.name}.state" if isinstance(member, Process) else member.full_name
        yield Part(name, field.mask())
        step = -(-field.length // _PIECES_PER_ARRAY)
        for start in range(0, field.length if field.length > 1 else 0, step):
            yield Part(f"{name}[{start}]", field.mask(range(start, min(start + step, field.length))))
