"""Where each variable and each process's control state lies in the packed state."""

from dataclasses import dataclass

from worker_client.languages.dve.program import Process, Program, Range, Variable

_WORD_BITS = 64
# Above this the kernel shares chunks between states, which works best if neighbours stay together.
_NARROW_BITS = 320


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
        words, place = divmod(index, self.per_word)
        return self.start + words * _WORD_BITS + place * self.bits

    def mask(self, indices: range | None = None) -> int:
        return sum(((1 << self.bits) - 1) << self.position(index) for index in indices or range(self.length))

    def read(self, state: int) -> list[int]:
        return [(state >> self.position(index) & (1 << self.bits) - 1) + self.low for index in range(self.length)]


class Layout:
    """What can have only one value has no field."""

    def __init__(self, program: Program, ranges: dict[Variable, Range]) -> None:
        members: list[Variable | Process] = [*program.shared_variables()]
        for process in program.processes.values():
            members += [process, *process.variables.values()]
        shapes: dict[Variable | Process, tuple[int, int, int]] = {}
        for member in members:
            low, high = (0, len(member.states) - 1) if isinstance(member, Process) else ranges[member]
            if high > low and (isinstance(member, Process) or member.is_written):
                shapes[member] = ((high - low).bit_length(), len(_initial(member)), low)

        narrow = sum(bits * length for bits, length, _ in shapes.values()) <= _NARROW_BITS
        order = sorted(shapes, key=lambda member: -shapes[member][0] * shapes[member][1]) if narrow else list(shapes)
        self._used = [0]
        self.fields = {member: self._place(*shapes[member], narrow) for member in order}
        self.state_bytes = max(1, (_WORD_BITS * (len(self._used) - 1) + self._used[-1] + 7) // 8)
        self.initial = sum(
            (value - field.low) << field.position(index)
            for member, field in self.fields.items()
            for index, value in enumerate(_initial(member))
        )

    def mask(self, *members: Variable | Process) -> int:
        return sum(self.fields[member].mask() for member in members if member in self.fields)

    def read(self, member: Variable | Process, state: int) -> list[int]:
        return self.fields[member].read(state) if member in self.fields else _initial(member)

    def _place(self, bits: int, length: int, low: int, fill_gaps: bool) -> Field:
        used = self._used
        for word in range(0 if fill_gaps else len(used) - 1, len(used)):
            if used[word] + bits * length <= _WORD_BITS:
                used[word] += bits * length
                return Field(word * _WORD_BITS + used[word] - bits * length, bits, length, low)
        if not used[-1]:
            used.pop()
        field = Field(len(used) * _WORD_BITS, bits, length, low)
        used += [bits * min(field.per_word, length - index) for index in range(0, length, field.per_word)]
        return field


def _initial(member: Variable | Process) -> list[int]:
    return [member.initial] if isinstance(member, Process) else member.initial
