"""What the form of guards shows: the comparisons in them, and whether two guards can hold together."""

from typing import NamedTuple

from worker_client.languages.guarded.analysis.walk import conjuncts, front, shape
from worker_client.languages.guarded.program import WORD, Chain, Expression, Number, Range, Unary

MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
_NEGATED = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_DISJOINT = {("<", ">"), ("<", "=="), (">", "=="), *_NEGATED.items()}


class Comparison(NamedTuple):
    left: Expression
    operator: str
    right: Expression

    def negated(self) -> "Comparison":
        return self._replace(operator=_NEGATED[self.operator])

    def mirrored(self) -> "Comparison":
        return Comparison(self.right, MIRRORED[self.operator], self.left)


def plain_comparison(condition: Expression) -> Comparison | None:
    """For `a < b`, `not (a < b)` and their like."""
    is_negated = isinstance(condition, Unary) and condition.operator == "not"
    inner = condition.operand if isinstance(condition, Unary) and is_negated else condition
    if not (isinstance(inner, Chain) and len(inner.rest) == 1 and inner.rest[0].operator in MIRRORED):
        return None
    comparison = Comparison(inner.first, inner.rest[0].operator, inner.rest[0].operand)
    return comparison.negated() if is_negated else comparison


def as_comparison(condition: Expression) -> Comparison:
    if isinstance(condition, Unary) and condition.operator == "not":
        return as_comparison(condition.operand).negated()
    if isinstance(condition, Chain) and (last := condition.rest[-1]).operator in MIRRORED:
        return Comparison(front(condition, len(condition.rest) - 1), last.operator, last.operand)
    return Comparison(condition, "!=", Number(0))


def narrowed(values: Range, operator: str, bound: Range) -> Range:
    """The values that stand in the relation to some value in `bound`. Its ends are crossed if there is none."""
    low, high = values
    if operator == "!=":
        return (low + (bound == (low, low)), high - (bound == (high, high)))
    if operator in ("<", "<=", "=="):
        high = min(high, bound[1] - (operator == "<"))
    if operator in (">", ">=", "=="):
        low = max(low, bound[0] + (operator == ">"))
    return low, high


def exclude_each_other(one: Expression | None, other: Expression | None) -> bool:
    """Only their first conjuncts count, so that nothing in `other` can fail once `one` has held."""
    if one is None or other is None:
        return False
    a, b = as_comparison(conjuncts(one)[0]), as_comparison(conjuncts(other)[0])
    if shape(a.left) != shape(b.left):
        return False
    if shape(a.right) == shape(b.right):
        return (a.operator, b.operator) in _DISJOINT or (b.operator, a.operator) in _DISJOINT
    if not (isinstance(a.right, Number) and isinstance(b.right, Number)):
        return False
    values = narrowed(WORD, a.operator, (a.right.value, a.right.value))
    low, high = narrowed(values, b.operator, (b.right.value, b.right.value))
    return low > high


def are_opposites(one: Expression, other: Expression) -> bool:
    a, b = as_comparison(one), as_comparison(other).negated()
    return a.operator == b.operator and shape(a.left) == shape(b.left) and shape(a.right) == shape(b.right)
