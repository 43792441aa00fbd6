"""Where each variable and each process's control state lies in the packed state."""

from dataclasses import dataclass
from functools import cached_property

from worker_client.languages.guarded.analysis.control import Control
from worker_client.languages.guarded.analysis.intervals import Cell
from worker_client.languages.guarded.analysis.walk import written_variables
from worker_client.languages.guarded.program import Process, Program, Range, Variable

_WORD_BITS = 64
# Above this the kernel shares parts between states, which works best if neighbours stay together.
_NARROW_BITS = 256


@dataclass(frozen=True)
class Field:
    """Elements of `bits` bits that hold a value less `low`. None lies across two words."""

    start: int
    bits: int
    length: int
    low: int

    @property
    def per_word(self) -> int:
        return _WORD_BITS // self.bits

    def position(self, index: int = 0) -> int:
        """An array that does not fit in one word fills its first from `start` on, and the others from bit 0."""
        first, offset = divmod(self.start, _WORD_BITS)
        if offset + self.bits * self.length <= _WORD_BITS:
            return self.start + index * self.bits
        words, place = divmod(offset // self.bits + index, self.per_word)
        return (first + words) * _WORD_BITS + place * self.bits

    def mask(self, indices: range | None = None) -> int:
        return sum(((1 << self.bits) - 1) << self.position(index) for index in indices or range(self.length))

    def read(self, state: int) -> list[int]:
        ones, low = (1 << self.bits) - 1, self.low
        return [(state >> position & ones) + low for position in self._positions]

    @cached_property
    def _positions(self) -> list[int]:
        return [self.position(index) for index in range(self.length)]


class Layout:
    """What can have only one value has no field."""

    def __init__(self, program: Program, ranges: dict[Cell, Range], controls: dict[Process, Control]) -> None:
        self.controls = controls
        self.written = written_variables(program)
        members: list[Variable | Process] = [*program.shared_variables()]
        for process in program.processes.values():
            members += [process, *process.variables.values()]
        shapes: dict[Variable | Process, tuple[int, int, int]] = {}
        for member in members:
            low, high = (0, len(controls[member].stored) - 1) if isinstance(member, Process) else ranges[member]
            if high > low and (isinstance(member, Process) or member in self.written):
                shapes[member] = ((high - low).bit_length(), len(self._initial(member)), low)

        narrow = sum(bits * length for bits, length, _ in shapes.values()) <= _NARROW_BITS
        order = sorted(shapes, key=lambda member: -shapes[member][0] * shapes[member][1]) if narrow else list(shapes)
        self._used = [0]
        self.fields = {member: self._place(*shapes[member], narrow) for member in order}
        self.state_bytes = max(1, (_WORD_BITS * (len(self._used) - 1) + self._used[-1] + 7) // 8)
        self.initial = sum(
            (value - field.low) << field.position(index)
            for member, field in self.fields.items()
            for index, value in enumerate(self._initial(member))
        )

    def mask(self, *members: Variable | Process) -> int:
        return sum(self.fields[member].mask() for member in members if member in self.fields)

    def read(self, variable: Variable, state: int) -> list[int]:
        return self.fields[variable].read(state) if variable in self.fields else list(variable.initial)

    def state_of(self, process: Process, state: int) -> int:
        number = self.fields[process].read(state)[0] if process in self.fields else 0
        return self.controls[process].stored[number]

    def _initial(self, member: Variable | Process) -> list[int]:
        return [self.controls[member].numbers[member.initial]] if isinstance(member, Process) else member.initial

    def _place(self, bits: int, length: int, low: int, fill_gaps: bool) -> Field:
        used = self._used
        for word in range(0 if fill_gaps else len(used) - 1, len(used)):
            if used[word] + bits * length <= _WORD_BITS:
                used[word] += bits * length
                return Field(word * _WORD_BITS + used[word] - bits * length, bits, length, low)
        offset = -(-used[-1] // bits) * bits
        if offset + bits > _WORD_BITS:
            used.append(offset := 0)
        field = Field((len(used) - 1) * _WORD_BITS + offset, bits, length, low)
        last, end = divmod(field.position(length - 1), _WORD_BITS)
        used[-1:] = [_WORD_BITS] * (last - len(used) + 1) + [end + bits]
        return field
