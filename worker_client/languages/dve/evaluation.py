"""The value of an expression in Python, where some of what it reads may be unknown."""

import operator
from collections.abc import Callable, Mapping, Sequence

from worker_client.languages.dve.program import (
    WORD,
    Chain,
    Expression,
    InState,
    Number,
    Process,
    Read,
    Unary,
    Variable,
    wrap,
)


def _quotient(a: int, b: int) -> int:
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


_UNARY: dict[str, Callable[[int], int]] = {"-": operator.neg, "~": operator.invert, "not": operator.not_}
_BINARY: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _quotient,
    "%": lambda a, b: a - b * _quotient(a, b),
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": lambda a, b: a << (b & 31),
    ">>": lambda a, b: a >> (b & 31),
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


def evaluate(
    expression: Expression, values: Mapping[Variable, Sequence[int]], states: Mapping[Process, int]
) -> int | None:
    """`None` where the value depends on something unknown, or where computing it fails."""
    match expression:
        case Number():
            return expression.value
        case Read():
            cells = values.get(expression.variable)
            index = 0 if expression.index is None else evaluate(expression.index, values, states)
            return cells[index] if cells is not None and index is not None and 0 <= index < len(cells) else None
        case InState():
            return int(states[expression.process] == expression.state) if expression.process in states else None
        case Unary():
            operand = evaluate(expression.operand, values, states)
            return None if operand is None else wrap(_UNARY[expression.operator](operand), WORD)
        case Chain():
            value = evaluate(expression.first, values, states)
            for step in expression.rest:
                value = _apply(step.operator, value, evaluate(step.operand, values, states))
            return value
    return None


def _apply(name: str, left: int | None, right: int | None) -> int | None:
    if name == "imply":
        name, left = "||", None if left is None else not left
    if name in ("&&", "||"):
        decisive = name == "||"
        if any(side is not None and bool(side) == decisive for side in (left, right)):
            return int(decisive)
        return None if left is None or right is None else int(not decisive)
    if left is None or right is None or (name in ("/", "%") and not right):
        return None
    return wrap(_BINARY[name](left, right), WORD)
