"""Turns expressions into C. Only numbers and operators of our own go into the text."""

from worker_client.languages.guarded.generation.c_tables import Tables
from worker_client.languages.guarded.generation.faults import Faults
from worker_client.languages.guarded.packing.layout import Layout
from worker_client.languages.guarded.program import (
    WORD,
    Chain,
    Checked,
    Conditional,
    Expression,
    HasMessage,
    HasRoom,
    InState,
    Length,
    Number,
    Operation,
    Process,
    Queue,
    Range,
    Read,
    Received,
    Stuck,
    Timeout,
    Unary,
    Variable,
)

_CASTS = {(0, 255): "(uint8_t)", (-32768, 32767): "(int16_t)", WORD: ""}
_FORMS = {
    "imply": "!{} || {}",
    "/": "quotient({}, {})",
    "%": "remainder_of({}, {})",
    "<<": "(int32_t)((uint32_t){} << ({} & 31))",
    ">>": "{} >> ({} & 31)",
}


def number(value: int) -> str:
    # C reads -2147483648 as the negation of a number that needs 64 bits.
    return str(value) if value >= 0 else "INT32_MIN" if value == WORD[0] else f"({value})"


class Expressions:
    """The C reads the source `s` or the target `t`, as asked, and received values from `v`. Failures go to `f`."""

    def __init__(self, layout: Layout, tables: Tables, faults: Faults) -> None:
        self.layout, self.tables, self.faults = layout, tables, faults

    def control(self, process: Process, state: str) -> str:
        field = self.layout.fields.get(process)
        return f"GET({state}, {field.start}, {field.bits}, 0)" if field else "0"

    def is_in(self, process: Process, where: int, state: str) -> str:
        stored = self.layout.controls[process].numbers.get(where)
        return "0" if stored is None else f"({self.control(process, state)} == {stored})"

    def converted(self, value: str, bounds: Range) -> str:
        if bounds in _CASTS:
            return _CASTS[bounds] + value
        return f"wrapped({value}, {number(bounds[0])}, {bounds[1] - bounds[0]}u)"

    def value(self, expression: Expression, state: str) -> str:
        match expression:
            case Number():
                return number(expression.value)
            case Read():
                return self._read(expression.variable, self.index(expression, state), state)
            case Chain():
                return self._chain(expression, state)
            case InState():
                return self.is_in(expression.process, expression.state, state)
            case Received():
                return f"v[{expression.field}]"
            case Timeout():
                return "step->timeout" if state == "s" else "0"
            case Stuck():
                fault = self.faults.no_memory()
                return f"is_stuck(tables, {state}, {int(expression.despite_timeout)}, &f, {fault})"
            case Unary():
                operator = "!" if expression.operator == "not" else expression.operator
                return f"({operator}{self.value(expression.operand, state)})"
            case Conditional():
                return "({} ? {} : {})".format(*(self.value(part, state) for part in expression))
            case Checked():
                position, length, name, offset = expression
                return f"(int32_t){self._below(position, length, name, offset, state)}"
            case Length():
                return f"buffer_length({state}, {self.buffer(expression.queue, state)})"
            case HasRoom():
                return f"buffer_has_room({state}, {self.buffer(expression.queue, state)})"
            case HasMessage():
                buffer = self.buffer(expression.queue, state)
                return f"({{ const buffer_t *b = {buffer}; {self.search(expression, state)} at < held; }})"

    def buffer(self, queue: Queue, state: str) -> str:
        """A pointer to the `buffer_t`."""
        if isinstance(queue.selector, Number) and queue.selector.value in queue.channels:
            return f"(buffers + {self.tables.buffer(queue.channels[queue.selector.value])})"
        fault = self.faults.no_channel(queue.offset)
        table, length = self.tables.choice(queue)
        return f"buffer_chosen(buffers, {table}, {length}, {self.value(queue.selector, state)}, &f, {fault})"

    def search(self, match: HasMessage, state: str) -> str:
        """Statements that leave `at` at the first message of `b` that fits, or else at `held`."""
        start = f"int32_t at = 0, held = buffer_length({state}, b);"
        if not match.pattern:
            return start
        tests = [
            f"buffer_get({state}, b, {field}, at) == {self.value(one, state)}" for field, one in match.pattern.items()
        ]
        fits = " && ".join(tests)
        if match.anywhere:
            return f"{start} while (at < held && !({fits})) at++;"
        return f"{start} if (held && !({fits})) held = 0;"

    def position(self, variable: Variable, index: str) -> str:
        field = self.layout.fields[variable]
        if index.isdecimal():
            return str(field.position(int(index)))
        return f"element({field.start}, {field.bits}, {field.length}, {index})"

    def index(self, read: Read, state: str) -> str:
        if read.index is None:
            return "0"
        return self._below(read.index, len(read.variable.initial), read.variable.name, read.offset, state)

    def _below(self, index: Expression, length: int, name: str, offset: int, state: str) -> str:
        if isinstance(index, Number) and 0 <= index.value < length:
            return str(index.value)
        if isinstance(index, Checked) and index.length <= length:
            return self.value(index, state)
        fault = self.faults.out_of_range(name, length, offset)
        return f"checked_index({self.value(index, state)}, {length}, &f, {fault})"

    def _chain(self, chain: Chain, state: str) -> str:
        first, rest = self.value(chain.first, state), chain.rest
        if len(rest) > 1 and {step.operator for step in rest} in ({"&&"}, {"||"}):
            operands = [first, *(self.value(step.operand, state) for step in rest)]
            return "(" + f" {rest[0].operator} ".join(operands) + ")"
        if len(rest) == 1:
            return f"({self._operation(first, rest[0], state)})"
        # Statements, since compilers limit the nesting of brackets.
        steps = "".join(f"a = {self._operation('a', step, state)}; " for step in rest)
        return f"({{ int32_t a = {first}; {steps}a; }})"

    def _operation(self, left: str, step: Operation, state: str) -> str:
        right = self.value(step.operand, state)
        if step.operator in ("/", "%") and not (isinstance(step.operand, Number) and step.operand.value):
            right = f"checked_divisor({right}, &f, {self.faults.division_by_zero(step.offset)})"
        return _FORMS.get(step.operator, f"{{}} {step.operator} {{}}").format(left, right)

    def _read(self, variable: Variable, index: str, state: str) -> str:
        if field := self.layout.fields.get(variable):
            function = "GET" if index.isdecimal() else "field_get"
            return f"{function}({state}, {self.position(variable, index)}, {field.bits}, {number(field.low)})"
        if index.isdecimal():
            return f"({number(variable.initial[int(index)])})"
        return f"{self.tables.constants(variable.initial)}[{index}]"
