"""Action formulas, with names resolved and sorts checked. Each is true of some labels."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

from worker_client.languages.algebra.data.terms import TRUE, Sort
from worker_client.languages.algebra.specification import Constant, Expression, Variable, free_in


class Kind(NamedTuple):
    """An action apart from the values of its arguments."""

    name: str
    sorts: tuple[Sort, ...]
    # Where labels are only text: the arguments, with `_` for each part that is a value.
    outline: str = ""


class Pattern(NamedTuple):
    kind: Kind
    args: tuple[Expression, ...]


class MultiAction:
    """True of a label that has just these actions, in any order. With none it is `tau`."""

    def __init__(self, patterns: list[Pattern], text: str, offset: int) -> None:
        self.patterns = patterns
        self.text = text
        self.offset = offset
        self.names = tuple(sorted(pattern.kind.name for pattern in patterns))
        self.free = free_in(arg for pattern in patterns for arg in pattern.args)


class Test:
    """Data that holds or does not, whatever the label."""

    def __init__(self, expression: Expression) -> None:
        self.expression = expression
        self.free = expression.free


class Complement:
    def __init__(self, operand: ActionFormula) -> None:
        self.operand = operand
        self.free: frozenset[Variable] = operand.free


class Intersection:
    def __init__(self, parts: list[ActionFormula]) -> None:
        # The tests come last, so that they are evaluated only for labels that fit.
        self.parts = sorted(parts, key=lambda part: not any(multi_actions_in(part)))
        self.free: frozenset[Variable] = frozenset().union(*[part.free for part in parts])


class ForSome:
    def __init__(self, variables: list[Variable], body: ActionFormula) -> None:
        self.variables = [variable for variable in variables if variable in body.free]
        self.body = body
        self.free: frozenset[Variable] = body.free.difference(variables)


ActionFormula: TypeAlias = MultiAction | Test | Complement | Intersection | ForSome


def complement(formula: ActionFormula) -> ActionFormula:
    return formula.operand if isinstance(formula, Complement) else Complement(formula)


def union(parts: list[ActionFormula]) -> ActionFormula:
    return Complement(Intersection([complement(part) for part in parts]))


def multi_actions_in(formula: ActionFormula, is_positive: bool = True) -> Iterator[tuple[MultiAction, bool]]:
    """Each multi-action, and whether it is under an even number of complements."""
    match formula:
        case MultiAction():
            yield formula, is_positive
        case Complement():
            yield from multi_actions_in(formula.operand, not is_positive)
        case Intersection():
            for part in formula.parts:
                yield from multi_actions_in(part, is_positive)
        case ForSome():
            yield from multi_actions_in(formula.body, is_positive)


def settled(formula: ActionFormula, is_false: Callable[[MultiAction], bool]) -> bool | None:
    """The formula's value, if it follows from the multi-actions that are known to be false."""
    match formula:
        case MultiAction():
            return False if is_false(formula) else None
        case Test():
            return formula.expression.value is TRUE if isinstance(formula.expression, Constant) else None
        case Complement():
            value = settled(formula.operand, is_false)
            return None if value is None else not value
        case Intersection():
            values = [settled(part, is_false) for part in formula.parts]
            return False if False in values else None if None in values else True
        case ForSome():
            return settled(formula.body, is_false)
