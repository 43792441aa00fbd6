"""From a formula to the cases in which a run satisfies it.

A case has Streett conditions, each of the form "if one of these literals is true infinitely often, so is one of those".
Weak and strong fairness and their negations all have that form. Whatever has not goes into the case's automaton.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from worker_client.equations import Undecided
from worker_client.temporal import Atom, Compound, Formula, Operator, conjunction, disjunction, is_temporal, negation

# An atom's number and its value.
Literal = tuple[int, bool]
_MOST_CUBES = 4096
_DUALS = {Operator.AND: Operator.OR, Operator.ALWAYS: Operator.EVENTUALLY}
_DUALS |= {dual: operator for operator, dual in _DUALS.items()}


class Condition(NamedTuple):
    # `None` if the response is always needed.
    requests: frozenset[Literal] | None
    responses: frozenset[Literal]


class Case(NamedTuple):
    conditions: list[Condition]
    rest: Formula
    # The other conjuncts of what is given. Each may double the automaton, so it gets only those that prove to matter.
    deferred: Sequence[Formula] = ()


def cases_of(given: Formula, wanted: Formula) -> Iterator[Case]:
    """Of the runs that satisfy both. Only `wanted` is split into alternatives."""
    assumed, deferred = _sorted_out(_normal(given))
    for alternative in _operands(_normal(wanted), Operator.OR):
        conditions, others = _sorted_out(alternative)
        yield Case(list(dict.fromkeys([*assumed, *conditions])), conjunction(*others), deferred)


def _sorted_out(formula: Formula) -> tuple[list[Condition], list[Formula]]:
    """Its conjuncts that are conditions, and the others."""
    parts = [(part, _condition(part)) for part in _operands(formula, Operator.AND)]
    return [one for _, one in parts if one is not None], [part for part, one in parts if one is None]


def cubes_of(guard: Formula) -> list[frozenset[Literal]]:
    """A formula with no temporal operator is true where all literals of one of these are."""

    def cubes(formula: Formula) -> list[frozenset[Literal]]:
        if (literal := _literal(formula)) is not None:
            return [frozenset([literal])]
        assert isinstance(formula, Compound)
        found: list[frozenset[Literal]] = [frozenset()] if formula.operator is Operator.AND else []
        for part in map(cubes, formula.operands):
            found = [a | b for a, b in product(found, part)] if formula.operator is Operator.AND else found + part
            if len(found) > _MOST_CUBES:
                raise Undecided("the property's automaton has too large a guard; check its parts one by one")
        return list(dict.fromkeys(found))

    return cubes(_normal(guard))


def _normal(formula: Formula, is_positive: bool = True) -> Formula:
    """With negations on atoms only, no implication and no equivalence."""
    if isinstance(formula, Atom):
        return formula if is_positive else negation(formula)
    operator, operands = formula.operator, formula.operands
    if operator is Operator.NOT:
        return _normal(operands[0], not is_positive)
    if operator is Operator.IMPLIES:
        return _normal(disjunction(negation(operands[0]), operands[1]), is_positive)
    if operator is Operator.EQUIVALENT:
        return _normal(disjunction(conjunction(*operands), conjunction(*map(negation, operands))), is_positive)
    if operator in (Operator.AND, Operator.OR) and len(operands) == 1:
        return _normal(operands[0], is_positive)
    return Compound(operator if is_positive else _DUALS[operator], tuple(_normal(one, is_positive) for one in operands))


def _operands(formula: Formula, operator: Operator) -> list[Formula]:
    if isinstance(formula, Compound) and formula.operator is operator:
        return [part for operand in formula.operands for part in _operands(operand, operator)]
    return [formula]


def _literal(formula: Formula) -> Literal | None:
    if isinstance(formula, Atom):
        return formula.number, True
    inner = formula.operands[0] if formula.operator is Operator.NOT else None
    return (inner.number, False) if isinstance(inner, Atom) else None


def _under(formula: Formula, outer: Operator) -> Formula | None:
    """The `p` of `[]<>p`, or of `<>[]p`."""
    for operator in (outer, _DUALS[outer]):
        if not isinstance(formula, Compound) or formula.operator is not operator:
            return None
        formula = formula.operands[0]
    return None if is_temporal(formula) else formula


def _literals(formula: Formula) -> frozenset[Literal] | None:
    """Those of a disjunction of literals."""
    literals = [_literal(part) for part in _operands(formula, Operator.OR)]
    return None if None in literals else frozenset(filter(None, literals))


def _condition(formula: Formula) -> Condition | None:
    requests: frozenset[Literal] | None = None
    responses: frozenset[Literal] = frozenset()
    for part in _operands(formula, Operator.OR):
        often, lasting = _under(part, Operator.ALWAYS), _under(part, Operator.EVENTUALLY)
        if often is not None and (literals := _literals(often)) is not None:
            responses |= literals
        elif lasting is None or requests is not None or (requests := _literals(_normal(lasting, False))) is None:
            return None
    return Condition(requests, responses)
