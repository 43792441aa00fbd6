"""A guarded-command program behind the model seam. A language adds how its expressions and properties are read."""

from abc import abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from protocol.errors import RunError
from worker_client.languages.guarded.analysis.control import controls_of
from worker_client.languages.guarded.analysis.ranges import Ranges, find_ranges
from worker_client.languages.guarded.analysis.simplification import simplify
from worker_client.languages.guarded.analysis.walk import shape
from worker_client.languages.guarded.generation.codegen import Generator
from worker_client.languages.guarded.packing.layout import Layout
from worker_client.languages.guarded.packing.moves import Moves, label
from worker_client.languages.guarded.program import Channel, Condition, Expression, Process, Program, Variable
from worker_client.languages.guarded.runtime.supplies import Supplies
from worker_client.model import Abstraction, Fault, Library, Model, Move, NativeCode, Part, Story
from worker_client.text.source import Source

if TYPE_CHECKING:
    from worker_client.languages.guarded.narration import Narrator
    from worker_client.languages.guarded.reductions.reduction import Order

_PIECES_PER_ARRAY = 12
_ENDLESS = (
    "the step that starts here can loop for ever inside an atomic sequence or a d_step, "
    "so that no other process moves again; that is no deadlock"
)


class GuardedModel(Model):
    """The layout is made when it is first needed, so that reductions can change the program before."""

    # Whether stored runs rely on the encoding of states and the numbers of moves that the plainest analysis gives.
    keeps_plain_encoding = False

    def __init__(self, program: Program) -> None:
        self.program = program
        self._invariant: tuple[Condition, str] | None = None
        self._atoms: list[Condition] = []
        self._atom_numbers: dict[Hashable, int] = {}
        self._every_step = self._fair = False
        self._order: Order | None = None

    @abstractmethod
    def parse_condition(self, source: Source) -> Expression | Condition:
        """An expression about a state, from the whole of `source`. A bare one has its offsets in `source`."""

    def atom(self, condition: Condition) -> int:
        """The number of an atom, for `own_property` and `ltl_formula`."""
        number = self._atom_numbers.setdefault(shape(condition.expression), len(self._atoms))
        if number == len(self._atoms):
            self._atoms.append(condition)
        return number

    def require(self, invariant: str) -> None:
        source = Source("--invariant", invariant)
        parsed = self.parse_condition(source)
        self._invariant = parsed if isinstance(parsed, Condition) else Condition(parsed, source), invariant

    def preserve_runs(self, every_step: bool, fair: bool) -> None:
        self._every_step |= every_step
        self._fair |= fair

    def reduce(self, action: str | None) -> bool:
        from worker_client.languages.guarded.reductions.reduction import Question, reduce

        if "_ranges" in vars(self):
            raise RunError("internal error: a model was asked to reduce after its states were laid out")
        self.keeps_plain_encoding = False
        _ = self._ranges
        conditions = [*self._atoms, *([self._invariant[0]] if self._invariant else [])]
        observed = [condition.expression for condition in conditions]
        self._order = reduce(self.program, Question(observed, action, self._every_step, self._fair))
        return True

    @cached_property
    def _ranges(self) -> Ranges:
        """Finding them also simplifies the program."""
        ranges = find_ranges(self.program, follow_control=not self.keeps_plain_encoding)
        if not self.keeps_plain_encoding:
            simplify(self.program, ranges)
        return ranges

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.program, self._ranges.everywhere, controls_of(self.program, self.keeps_plain_encoding))

    @cached_property
    def state_bytes(self) -> int:  # type: ignore[override]
        return self.layout.state_bytes

    @cached_property
    def components(self) -> Sequence[Part]:  # type: ignore[override]
        processes = self.program.processes.values()
        return [Part(process.name, self.layout.mask(process, *process.variables.values())) for process in processes]

    @cached_property
    def pieces(self) -> Sequence[Part]:  # type: ignore[override]
        return [piece for member in self.layout.fields for piece in self._pieces_of(member)]

    @cached_property
    def _moves(self) -> Moves:
        _ = self._ranges
        return Moves(self.program)

    def native_code(self) -> NativeCode:
        self._generator = Generator(self.program, self.layout, self._moves, self._order, self.keeps_plain_encoding)
        return self._generator.code(self._invariant, self._atoms)

    def attach(self, library: Library) -> Any:
        self._supplies = Supplies(library.ffi, self._moves, self._generator.limits)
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
