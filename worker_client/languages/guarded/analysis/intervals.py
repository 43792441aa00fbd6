"""The range of an expression's values, given those of what it reads."""

from collections.abc import Callable, Iterable

from worker_client.languages.guarded.analysis.comparisons import MIRRORED
from worker_client.languages.guarded.program import (
    WORD,
    Chain,
    Checked,
    Conditional,
    Expression,
    Length,
    Number,
    Range,
    Read,
    Received,
    Unary,
    Variable,
)

Cell = Variable | Received
_TRUTH = {*MIRRORED, "&&", "||", "imply"}


def range_of(expression: Expression, known: Callable[[Cell], Range]) -> Range:
    match expression:
        case Number():
            return expression.value, expression.value
        case Read():
            return known(expression.variable)
        case Received():
            return known(expression)
        case Unary() if expression.operator != "not":
            low, high = range_of(expression.operand, known)
            return wrapped((-high, -low), WORD) if expression.operator == "-" else (~high, ~low)
        case Chain() if expression.rest[-1].operator not in _TRUTH:
            result = range_of(expression.first, known)
            for step in expression.rest:
                result = wrapped(_combined(step.operator, result, range_of(step.operand, known)), WORD)
            return result
        case Conditional():
            return hull([range_of(expression.then, known), range_of(expression.otherwise, known)])
        case Checked():
            return wrapped(range_of(expression.position, known), (0, expression.length - 1))
        case Length():
            return 0, max((channel.capacity for channel in expression.queue.channels.values()), default=0)
    return 0, 1


def hull(ranges: Iterable[Range]) -> Range:
    lows, highs = zip(*ranges, strict=True)
    return min(lows), max(highs)


def _combined(operator: str, left: Range, right: Range) -> Range:
    if operator in _TRUTH:
        return 0, 1
    if operator == "+":
        return left[0] + right[0], left[1] + right[1]
    if operator == "-":
        return left[0] - right[1], left[1] - right[0]
    if operator == "*":
        products = [a * b for a in left for b in right]
        return min(products), max(products)
    if operator == "%":
        most = max(1, -right[0], right[1]) - 1
        return max(-most, min(0, left[0])), min(most, max(0, left[1]))
    if min(left[0], right[0]) < 0:
        return WORD
    if operator == "/":
        return left[0] // max(1, right[1]), left[1] // max(1, right[0])
    if operator == "&":
        return 0, min(left[1], right[1])
    if operator == "<<":
        return (0, left[1] << right[1]) if right[1] < 32 else WORD
    return (0, left[1]) if operator == ">>" else (0, all_ones(max(left[1], right[1])))


def wrapped(values: Range, bounds: Range) -> Range:
    return values if bounds[0] <= values[0] and values[1] <= bounds[1] else bounds


def all_ones(value: int) -> int:
    return (1 << max(0, value).bit_length()) - 1
