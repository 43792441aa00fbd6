"""Short ways to write expressions of the intermediate form."""

from collections.abc import Iterable

from worker_client.languages.guarded.program import (
    Chain,
    Conditional,
    Expression,
    Number,
    Operation,
    Read,
    Unary,
    Variable,
)

TRUE, FALSE = Number(1), Number(0)
_MOST_CASES_IN_A_ROW = 8


def scalar(variable: Variable) -> Read:
    return Read(variable, None, 0)


def binary(left: Expression, operator: str, right: Expression | int) -> Expression:
    return Chain(left, [Operation(operator, Number(right) if isinstance(right, int) else right, 0)])


def equals(left: Expression, value: int) -> Expression:
    return Number(int(left.value == value)) if isinstance(left, Number) else binary(left, "==", value)


def negation(operand: Expression) -> Expression:
    return Number(int(not operand.value)) if isinstance(operand, Number) else Unary("not", operand)


def all_of(conditions: Iterable[Expression]) -> Expression:
    return _joined("&&", conditions, TRUE)


def any_of(conditions: Iterable[Expression]) -> Expression:
    return _joined("||", conditions, FALSE)


def is_among(value: Expression, numbers: Iterable[int]) -> Expression:
    ordered = sorted(numbers)
    if isinstance(value, Number):
        return Number(int(value.value in ordered))
    if len(ordered) > 2 and ordered[-1] - ordered[0] == len(ordered) - 1:
        return all_of([binary(value, ">=", ordered[0]), binary(value, "<=", ordered[-1])])
    return any_of(equals(value, number) for number in ordered)


def first_that_applies(cases: list[tuple[Expression, Expression]], otherwise: Expression) -> Expression:
    """The value of the first case whose condition holds. Many cases make a tree, so that they do not nest deeply."""
    if len(cases) > _MOST_CASES_IN_A_ROW:
        front, back = cases[: len(cases) // 2], cases[len(cases) // 2 :]
        is_in_front = any_of(condition for condition, _ in front)
        return Conditional(is_in_front, first_that_applies(front, otherwise), first_that_applies(back, otherwise))
    for condition, value in reversed(cases):
        if not isinstance(condition, Number):
            otherwise = Conditional(condition, value, otherwise)
        elif condition.value:
            otherwise = value
    return otherwise


def _joined(operator: str, conditions: Iterable[Expression], neutral: Number) -> Expression:
    kept: list[Expression] = []
    for condition in conditions:
        if not isinstance(condition, Number):
            kept.append(condition)
        elif bool(condition.value) != bool(neutral.value):
            kept.append(negation(neutral))
            break
    if len(kept) <= 1:
        return kept[0] if kept else neutral
    return Chain(kept[0], [Operation(operator, condition, 0) for condition in kept[1:]])
