"""The value of an expression, as far as it follows from the variables whose values are known."""

from collections.abc import Callable

from worker_client.languages.guarded import program
from worker_client.languages.guarded.interpreter.evaluation import evaluate
from worker_client.languages.promela.front_end.syntax import (
    Chain,
    Conditional,
    Expression,
    Number,
    Predefined,
    Reference,
    Unary,
)

# Gives the value in a cell of a variable, if it is known. The cell of a predefined name is 0.
Lookup = Callable[[Reference | Predefined, int], int | None]


def known_value(expression: Expression, lookup: Lookup) -> int | None:
    match expression:
        case Number():
            return expression.value
        case Reference():
            cell = known_cell(expression, lookup)
            return None if cell is None else lookup(expression, cell)
        case Predefined():
            return lookup(expression, 0)
        case Unary():
            operator = "not" if expression.operator == "!" else expression.operator
            return evaluate(program.Unary(operator, _operand(known_value(expression.operand, lookup))), {}, {})
        case Chain():
            value = known_value(expression.first, lookup)
            for operation in expression.rest:
                applied = program.Operation(operation.operator, _operand(known_value(operation.operand, lookup)), 0)
                value = evaluate(program.Chain(_operand(value), [applied]), {}, {})
            return value
        case Conditional():
            condition = known_value(expression.condition, lookup)
            if condition is not None:
                return known_value(expression.then if condition else expression.otherwise, lookup)
    return None


def known_cell(reference: Reference, lookup: Lookup) -> int | None:
    """The position in the flat array, if every index is known and in range."""
    cell = 0
    for index, (_, length) in zip(reference.indices, reference.variable.arrays, strict=True):
        value = known_value(index, lookup)
        if value is None or not 0 <= value < length:
            return None
        cell = cell * length + value
    return cell


def _operand(value: int | None) -> program.Expression:
    """`evaluate` never knows the value of `timeout`."""
    return program.Timeout() if value is None else program.Number(value)
