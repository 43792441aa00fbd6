"""Turns expressions and statements into words. `runtime/bytecode_values.h` has the layout of each instruction."""

from array import array
from collections.abc import Iterable, Sequence
from enum import IntEnum

from worker_client.languages.guarded.analysis.walk import may_fail
from worker_client.languages.guarded.generation.c_expressions import Expressions
from worker_client.languages.guarded.generation.c_statements import Statements
from worker_client.languages.guarded.program import (
    WORD,
    Append,
    Assert,
    Assignment,
    Chain,
    Channel,
    Checked,
    Conditional,
    Expression,
    Fail,
    HasMessage,
    HasRoom,
    InState,
    Length,
    Number,
    Operation,
    Outgrow,
    Print,
    Process,
    Queue,
    Range,
    Read,
    Received,
    Reset,
    Statement,
    Stuck,
    Take,
    Timeout,
    Transition,
    Unary,
    Variable,
    wrap,
)

# As the enumerations in C.
_Value = IntEnum(
    "_Value", "NUMBER FIELD ELEMENT TABLE CHAIN UNARY CONDITIONAL CHECKED RECEIVED TIMEOUT STUCK LENGTH ROOM MESSAGE"
)
_Do = IntEnum("_Do", "ENTER STORE RESET APPEND TAKE ASSERT FAIL COMPUTE OUTGROW MARK")
_OPERATORS = ("&&", "||", "imply", "==", "!=", "<", "<=", ">", ">=", "+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>")
_UNARY_OPERATORS = ("not", "-", "~")
_LOW_HALF = (1 << 32) - 1


class Assembler:
    """Each method gives the position of what it has added. Equal runs of words are added once."""

    def __init__(self, expressions: Expressions, statements: Statements, most_fields: int) -> None:
        """Faults and limits get the numbers that they have in the generated code."""
        self._layout, self._faults, self._statements = expressions.layout, expressions.faults, statements
        self._most_fields = most_fields
        # Position 0 stands for nothing.
        self.words = array("i", [0])
        self._positions: dict[tuple[int, ...], int] = {}
        self._buffers: dict[Channel | None, int] = {}

    def add(self, *words: int) -> int:
        if words not in self._positions:
            self._positions[words] = len(self.words)
            self.words.extend(wrap(word, WORD) for word in words)
        return self._positions[words]

    def listed(self, rows: Iterable[Sequence[int]]) -> int:
        """The number of rows, and then their words."""
        rows = list(rows)
        return self.add(len(rows), *(word for row in rows for word in row))

    def aligned(self, words: Iterable[int]) -> int:
        """For what C reads as numbers of 64 bits."""
        self.words.extend([0] * (len(self.words) % 2))
        position = len(self.words)
        self.words.extend(wrap(word, WORD) for word in words)
        return position

    def control(self, process: Process) -> tuple[int, int]:
        field = self._layout.fields.get(process)
        return (field.start, field.bits) if field else (0, 0)

    def value(self, expression: Expression) -> int:
        match expression:
            case Number():
                return self.add(_Value.NUMBER, expression.value)
            case Read():
                return self._read(expression)
            case Chain():
                rest = self.listed(map(self._operation, expression.rest))
                return self.add(_Value.CHAIN, self.value(expression.first), rest)
            case InState():
                return self._is_in(expression.process, expression.state)
            case Received():
                return self.add(_Value.RECEIVED, expression.field)
            case Timeout():
                return self.add(_Value.TIMEOUT)
            case Stuck():
                return self.add(_Value.STUCK, expression.despite_timeout, self._faults.no_memory())
            case Unary():
                return self.add(
                    _Value.UNARY, _UNARY_OPERATORS.index(expression.operator), self.value(expression.operand)
                )
            case Conditional():
                return self.add(_Value.CONDITIONAL, *map(self.value, expression))
            case Checked():
                return self._below(*expression)
            case Length():
                return self.add(_Value.LENGTH, self._queue(expression.queue))
            case HasRoom():
                return self.add(_Value.ROOM, self._queue(expression.queue))
            case HasMessage():
                return self._match(expression)

    def statements(self, transition: Transition) -> int:
        """A list of the positions of all that it does."""
        site = self._statements.site_number(transition)
        code = [] if site is None else [self.add(_Do.MARK, site)]
        code += map(self._statement, transition.transfer)
        if transition.source != transition.target:
            code.append(self._enter(transition.process, transition.target))
        code += map(self._statement, transition.effects)
        if transition.starts:
            code.append(self._enter(*transition.starts))
        return self.listed([one] for one in code if one)

    def _read(self, read: Read) -> int:
        variable, field = read.variable, self._layout.fields.get(read.variable)
        if (index := _known_index(read)) is not None:
            if field is None:
                return self.value(Number(variable.initial[index]))
            return self.add(_Value.FIELD, field.position(index), field.bits, field.low)
        if field is None:
            return self.add(_Value.TABLE, self._index(read), self.add(*variable.initial))
        return self.add(_Value.ELEMENT, self._index(read), field.start, field.bits, field.length, field.low)

    def _index(self, read: Read) -> int:
        if read.index is None:
            return self.value(Number(0))
        return self._below(read.index, len(read.variable.initial), read.variable.name, read.offset)

    def _below(self, index: Expression, length: int, name: str, offset: int) -> int:
        if isinstance(index, Number) and 0 <= index.value < length:
            return self.value(index)
        return self.add(_Value.CHECKED, self.value(index), length, self._faults.out_of_range(name, length, offset))

    def _operation(self, step: Operation) -> tuple[int, int, int]:
        fault = self._faults.division_by_zero(step.offset) if step.operator in ("/", "%") else 0
        return _OPERATORS.index(step.operator), self.value(step.operand), fault

    def _is_in(self, process: Process, state: int) -> int:
        if (stored := self._layout.controls[process].numbers.get(state)) is None:
            return self.value(Number(0))
        control = self.add(_Value.FIELD, *self.control(process), 0)
        return self.add(_Value.CHAIN, control, self.listed([self._operation(Operation("==", Number(stored), 0))]))

    def _queue(self, queue: Queue) -> int:
        first = min(queue.channels, default=0)
        keys = range(first, max(queue.channels, default=-1) + 1)
        buffers = self.listed([self._buffer(queue.channels[key]) if key in queue.channels else 0] for key in keys)
        fault = self._faults.no_channel(queue.offset)
        return self.add(self.value(queue.selector), first, buffers, self._buffer(None), fault)

    def _buffer(self, channel: Channel | None) -> int:
        """A `buffer_t`, with only as many columns as any statement uses."""
        if channel not in self._buffers:
            columns = [word for variable in (channel.variables if channel else ()) for word in self._column(variable)]
            padding = [0] * (5 * (1 + self._most_fields) - len(columns))
            self._buffers[channel] = self.add(channel.capacity if channel else 0, *columns, *padding)
        return self._buffers[channel]

    def _column(self, variable: Variable) -> tuple[int, ...]:
        field = self._layout.fields.get(variable)
        return *((field.start, field.bits, field.low) if field else (0, 0, 0)), *wrapping(variable.bounds)

    def _match(self, match: HasMessage) -> int:
        pattern = self.listed((field, self.value(one)) for field, one in match.pattern.items())
        return self.add(_Value.MESSAGE, self._queue(match.queue), match.anywhere, pattern)

    def _enter(self, process: Process, state: int) -> int:
        stored = self._layout.controls[process].numbers.get(state)
        return 0 if stored is None else self.add(_Do.ENTER, *self.control(process), stored)

    def _target(self, target: Read) -> int:
        """A variable that has no field is like one of no bits, whose one value is its first."""
        variable, field = target.variable, self._layout.fields.get(target.variable)
        place = (field.start, field.bits, field.length, field.low) if field else (0, 0, 1, variable.initial[0])
        return self.add(self._index(target), *place, *wrapping(variable.bounds))

    def _statement(self, statement: Statement) -> int:
        match statement:
            case Assignment():
                return self.add(_Do.STORE, self.value(statement.value), self._target(statement.target))
            case Reset():
                mask, initial = self._layout.mask(statement.variable), self._layout.initial
                first = max(0, (mask & -mask).bit_length() - 1) // 32
                halves = ((at, mask >> 32 * at & _LOW_HALF) for at in range(first, (mask.bit_length() + 31) // 32))
                return self.add(_Do.RESET, self.listed((at, bits, initial >> 32 * at & bits) for at, bits in halves))
            case Append():
                values = self.listed([self.value(value)] for value in statement.values)
                return self.add(_Do.APPEND, self._queue(statement.queue), values, statement.in_order)
            case Take():
                fields = max((len(channel.buffers) for channel in statement.match.queue.channels.values()), default=0)
                stores = self.listed((field, self._target(target)) for field, target in statement.targets.items())
                return self.add(_Do.TAKE, self._match(statement.match), stores, fields, statement.keeps)
            case Assert():
                return self.add(_Do.ASSERT, self.value(statement.condition), self._faults.assertion(statement))
            case Fail():
                return self.add(_Do.FAIL, self._faults.error(statement.cause, statement.offset))
            case Print():
                return self.add(
                    _Do.COMPUTE, self.listed([self.value(one)] for one in statement.values if may_fail(one))
                )
            case Outgrow():
                return self.add(_Do.OUTGROW, self._statements.limit_number(statement))


def wrapping(bounds: Range) -> tuple[int, int]:
    """The last arguments of `wrapped`."""
    return bounds[0], bounds[1] - bounds[0]


def _known_index(read: Read) -> int | None:
    if read.index is None:
        return 0
    is_known = isinstance(read.index, Number) and 0 <= read.index.value < len(read.variable.initial)
    return read.index.value if isinstance(read.index, Number) and is_known else None
