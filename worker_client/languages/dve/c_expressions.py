"""Turns DVE expressions and assignments into C. Only numbers and operators of our own go into the text."""

from worker_client.languages.dve.layout import Layout
from worker_client.languages.dve.program import (
    TYPES,
    WORD,
    Assignment,
    Chain,
    Expression,
    InState,
    Number,
    Operation,
    Process,
    Range,
    Read,
    Received,
    Unary,
    Variable,
)
from worker_client.languages.source import Source
from worker_client.model import Fault

_CASTS = {TYPES["byte"]: "(uint8_t)", TYPES["int"]: "(int16_t)", WORD: ""}
_FORMS = {
    "imply": "!{} || {}",
    "/": "quotient({}, {})",
    "%": "remainder_of({}, {})",
    "<<": "(int32_t)((uint32_t){} << ({} & 31))",
    ">>": "{} >> ({} & 31)",
}
# Numbers below this are the runtime's own.
FIRST_FAULT = 2


class Translator:
    """The C reads the state `s` or `t`, as asked, received values from `v`, and reports failures in `f`."""

    def __init__(self, layout: Layout, source: Source) -> None:
        self.source = source
        self._layout = layout
        self._faults: list[tuple[Fault, Source, int | None]] = []
        self._tables: dict[Variable, int] = {}

    def add_fault(self, fault: Fault, offset: int | None = None) -> int:
        self._faults.append((fault, self.source, offset))
        return FIRST_FAULT + len(self._faults) - 1

    def fault(self, number: int) -> Fault:
        fault, source, offset = self._faults[number - FIRST_FAULT]
        return fault if offset is None else Fault(fault.kind, f"{fault.detail} at {source.place(offset)}")

    def tables(self) -> list[str]:
        """Definitions of the arrays that never change, for the code translated so far."""
        return [
            f"static const int16_t table{number}[] = {{{', '.join(map(str, variable.initial))}}};"
            for variable, number in self._tables.items()
        ]

    def control(self, process: Process, state: str) -> str:
        field = self._layout.fields.get(process)
        return f"field_get({state}, {field.start}, {field.bits}, 0)" if field else "0"

    def set_control(self, process: Process, target: int) -> str:
        field = self._layout.fields.get(process)
        return f"field_set(t, {field.start}, {field.bits}, 0, {target}, &f);" if field else ""

    def converted(self, expression: Expression, bounds: Range, state: str) -> str:
        return _CASTS[bounds] + self.value(expression, state)

    def assignment(self, assignment: Assignment) -> str:
        target = assignment.target
        variable, field = target.variable, self._layout.fields.get(target.variable)
        start = f"int32_t x = {self.converted(assignment.value, variable.bounds, 't')}"
        if field is None:
            check = f"if (x != {variable.initial[0]} && !f) f = FAULT_RANGE;"
            return f"{{ {start}; (void){self._index(target, 't')}; {check} }}"
        return f"{{ {start}; field_set(t, {self._position(target, 't')}, {field.bits}, {field.low}, x, &f); }}"

    def value(self, expression: Expression, state: str) -> str:
        match expression:
            case Number():
                return str(expression.value)
            case Read():
                return self._read(expression, state)
            case InState():
                return f"({self.control(expression.process, state)} == {expression.state})"
            case Received():
                return f"v[{expression.field}]"
            case Unary():
                operator = "!" if expression.operator == "not" else expression.operator
                return f"({operator}{self.value(expression.operand, state)})"
            case Chain():
                first, rest = self.value(expression.first, state), expression.rest
                operators = {step.operator for step in rest}
                if operators in ({"&&"}, {"||"}):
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
            right = f"checked_divisor({right}, &f, {self.add_fault(Fault('error', 'division by zero'), step.offset)})"
        return _FORMS.get(step.operator, f"{{}} {step.operator} {{}}").format(left, right)

    def _read(self, read: Read, state: str) -> str:
        variable, field = read.variable, self._layout.fields.get(read.variable)
        if field:
            return f"field_get({state}, {self._position(read, state)}, {field.bits}, {field.low})"
        if not variable.is_array:
            return f"({variable.initial[0]})"
        return f"table{self._tables.setdefault(variable, len(self._tables))}[{self._index(read, state)}]"

    def _position(self, read: Read, state: str) -> str:
        field, index = self._layout.fields[read.variable], self._index(read, state)
        if index.isdecimal():
            return str(field.position(int(index)))
        return f"element({field.start}, {field.bits}, {field.length}, {index})"

    def _index(self, read: Read, state: str) -> str:
        length = len(read.variable.initial)
        if read.index is None:
            return "0"
        if isinstance(read.index, Number) and read.index.value < length:
            return str(read.index.value)
        fault = self.add_fault(Fault("error", f"index out of range of {read.variable.name}[{length}]"), read.offset)
        return f"checked_index({self.value(read.index, state)}, {length}, &f, {fault})"
