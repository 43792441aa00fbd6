"""Places the variables of a component in the words of its slots. The layout follows from the text alone.

Variables of one name share a field, since a value is mostly handed on under its name. So do names that no point has
together. A sort of a few constants takes a few bits, and any other value a word. A local state that does not fit, as
one with such a sort's term that does not rewrite, is *boxed*: the first word has all of it, and Python expands it.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from worker_client.languages.algebra.data.terms import Sort, Term, Value
from worker_client.languages.algebra.lowering.conversion import Conversion, bits_of, head_of
from worker_client.languages.algebra.network.system import System
from worker_client.languages.algebra.processes.control_flow import definitions_under, subprocesses
from worker_client.languages.algebra.processes.sequential import Point, is_resting
from worker_client.languages.algebra.specification import Deadlock, Distribution, Step
from worker_client.languages.algebra.specification import Sequence as Sequencing

# What a component's own field has. The first two numbers are those of the local states that have terminated.
BOXED, FIRST_POINT = 2, 3
_WORD_BITS = 32
_WHOLE = (1 << _WORD_BITS) - 1
_MOST_NARROW_BITS = 16
_REST = "(what follows)"


class Field(NamedTuple):
    """As in `values/native/processes.h`."""

    word: int
    shift: int
    first: int
    mask: int

    @property
    def bits(self) -> int:
        return self.mask << self.shift


class _Name(NamedTuple):
    text: str
    # For a sort of a few constants: the first atom, and the bits for the others.
    first: int
    bits: int
    # Among the variables of one point that are otherwise alike.
    number: int = 0


class Layout:
    def __init__(self, system: System, components: Sequence[int], conversion: Conversion) -> None:
        """For components that run the same processes."""
        self._sequential, self._conversion = system.sequential, conversion
        roots = [system.roots[component] for component in components]
        bodies = [*roots, *(definition.body for definition in definitions_under(roots))]
        processes = list(dict.fromkeys(process for body in bodies for process in subprocesses(body)))
        flow, known = system.sequential.flow, {point.process: point for point in system.sequential.points.values()}
        resting = [
            known[one] for one in processes if one in known and is_resting(one) and not isinstance(one, Distribution)
        ]
        self.points = list(dict.fromkeys([system.sequential.point(Deadlock(0)), *resting]))
        self.numbers = {point: number for number, point in enumerate(self.points, FIRST_POINT)}
        # The points that a process may go on at when it has terminated.
        self.frames = [
            system.sequential.point(one.rest)
            for one in processes
            if isinstance(one, Sequencing) and not isinstance(one.first, Step) and flow.terminates(one.first)
        ]
        frames = [frame for component in components for frame in system.frames(system.initial[component])]
        misfits = {
            v.name
            for point, values in frames
            for v, value in zip(point.variables, values, strict=True)
            if not _fits(value)
        }
        names = {point: self._names_at(point, misfits) for point in self.points}
        fields, self.is_packed = _fields(list(names.values()))
        # For each point, those of what follows it, if anything can, and of its variables.
        self.fields = {point: [fields[name] for name in own] for point, own in names.items()}
        # The bits of each name, in all words together.
        self.masks: dict[str, int] = {}
        for name, field in fields.items():
            self.masks[name.text] = self.masks.get(name.text, 0) | field.bits << _WORD_BITS * field.word
        self.masks.pop(_REST, None)

    @property
    def size(self) -> int:
        return len(self.is_packed)

    def has_rest(self, point: Point) -> bool:
        return bool(self.frames) and self._sequential.flow.terminates(point.process)

    def pack(self, state: Term) -> tuple[int, list[int]]:
        """The number for the component's field, and its words."""
        sequential, words = self._sequential, [0] * self.size
        if state is sequential.done or state is sequential.finished:
            return int(state is sequential.finished), words
        point = sequential.points[state.symbol]
        if point in self.numbers and (self.has_rest(point) or state.args[0] is sequential.done):
            for field, value in zip(self.fields[point], state.args[not self.has_rest(point) :], strict=True):
                code = self._conversion.native(value) - field.first
                if field.mask != _WHOLE and code & ~(field.mask << 4):
                    break
                words[field.word] |= code if field.mask == _WHOLE else code >> 4 << field.shift
            else:
                return self.numbers[point], words
        return BOXED, [self._conversion.native(state), *[0] * (self.size - 1)]

    def unpack(self, number: int, words: Sequence[int]) -> Term:
        sequential, python = self._sequential, self._conversion.python
        if number < FIRST_POINT:
            state: Term = python(words[0]) if number == BOXED else (sequential.done, sequential.finished)[number]
            return state
        point = self.points[number - FIRST_POINT]
        values = [
            python(words[word] if mask == _WHOLE else first + ((words[word] >> shift & mask) << 4))
            for word, shift, first, mask in self.fields[point]
        ]
        return point.symbol.build(*[sequential.done] * (not self.has_rest(point)), *values)

    def _names_at(self, point: Point, misfits: set[str]) -> list[_Name]:
        names = [_Name(_REST, 0, _WORD_BITS)] * self.has_rest(point)
        counts: Counter[_Name] = Counter()
        for variable in point.variables:
            name = _Name(
                variable.name, *((variable.name not in misfits and _codes_of(variable.sort)) or (0, _WORD_BITS))
            )
            names.append(name._replace(number=counts[name]))
            counts[name] += 1
        return names


def _fits(value: Value) -> bool:
    return type(value) is not Term or (value.symbol.constructor and bits_of(value) is not None)


def _codes_of(sort: Sort) -> tuple[int, int] | None:
    """For a sort of a few constants."""
    if not sort.constructors or any(symbol.domain or symbol.has_equations for symbol in sort.constructors):
        return None
    heads = list(map(head_of, sort.constructors))
    bits = max(1, (max(heads) - min(heads) >> 4).bit_length())
    return (min(heads), bits) if bits <= _MOST_NARROW_BITS else None


def _fields(points: Sequence[Sequence[_Name]]) -> tuple[dict[_Name, Field], list[bool]]:
    """With, for each word, whether it has bits and no value. The first has a value."""
    uses: dict[_Name, int] = {}
    for number, names in enumerate(points):
        for name in names:
            uses[name] = uses.get(name, 0) | 1 << number
    filled = [_WORD_BITS]
    is_packed = [False]
    # The points that use each place: a word, a shift and so many bits.
    users = {(0, 0, _WORD_BITS): 0}
    fields = {}
    for name, used in uses.items():
        place = next((place for place, others in users.items() if place[2] == name.bits and not others & used), None)
        if place is None:
            word = next((word for word, taken in enumerate(filled) if taken + name.bits <= _WORD_BITS), len(filled))
            if word == len(filled):
                filled.append(0)
                is_packed.append(name.bits < _WORD_BITS)
            place = (word, filled[word], name.bits)
            filled[word] += name.bits
        users[place] = users.get(place, 0) | used
        fields[name] = Field(place[0], place[1], name.first, (1 << name.bits) - 1)
    return fields, is_packed
