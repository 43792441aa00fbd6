"""Tells beforehand whether a quantifier may have to take its values from all the labels of the model.

It follows `unfolding`, with only the set of unknown variables. A wrong answer costs time, or makes a formula
inconclusive, but never changes a verdict.
"""

from collections.abc import Iterator
from typing import NamedTuple

from worker_client.equations import Undecided
from worker_client.languages.algebra.data.arithmetic import AT_MOST, BELOW
from worker_client.languages.algebra.data.lists import IN_LIST
from worker_client.languages.algebra.data.logic import EQUAL
from worker_client.languages.algebra.data.sets import IN_SET
from worker_client.languages.algebra.data.solver import conjuncts
from worker_client.languages.algebra.data.terms import NAT, POS, holes
from worker_client.languages.algebra.specification import Variable, free_in
from worker_client.languages.formulas.meaning.claims import Range, hole_of, with_all_unknown
from worker_client.languages.formulas.quantifiers.ranges import Ranges, restricted
from worker_client.languages.formulas.reading.actions import (
    ActionFormula,
    Complement,
    ForSome,
    Intersection,
    MultiAction,
)
from worker_client.languages.formulas.reading.subformulas import (
    Call,
    Condition,
    Junction,
    Modality,
    Quantifier,
    Subformula,
)

# Beyond this, the answer is yes.
_MOST_VISITS = 100_000


class _Visit(NamedTuple):
    formula: Subformula
    unknown: frozenset[Variable]
    # The guards on the way here, with a hole for each of their variables.
    range: Range

    def of(self, formula: Subformula) -> "_Visit":
        return self._replace(formula=formula, unknown=self.unknown.intersection(formula.free))


class _Unbounded(Exception):
    pass


def needs_all_labels(subformulas: list[Subformula], ranges: Ranges) -> bool:
    quantifiers = [formula for formula in subformulas if isinstance(formula, Quantifier)]
    pending = [_Visit(quantifier, frozenset(), Range(quantifier.is_conjunctive)) for quantifier in quantifiers]
    seen = set(pending)
    try:
        while pending and len(seen) < _MOST_VISITS:
            new = [visit for visit in _next_visits(pending.pop(), ranges) if visit.unknown and visit not in seen]
            seen.update(new)
            pending += new
    except _Unbounded:
        return True
    return bool(pending)


def _next_visits(visit: _Visit, ranges: Ranges) -> Iterator[_Visit]:
    formula, unknown = visit.formula, visit.unknown
    if isinstance(formula, Call):
        passed_on = unknown & free_in(formula.arguments().values())
        yield _after_listing(visit, passed_on, ranges) if passed_on else visit.of(formula.fixpoint.body)
    elif not isinstance(formula, Junction | Quantifier | Modality):
        return
    elif formula.is_conjunctive != visit.range.is_conjunctive:
        yield from _where_the_other_player_chooses(visit, ranges)
    elif isinstance(formula, Junction):
        yield from map(visit.of, formula.parts)
    elif isinstance(formula, Quantifier):
        yield visit._replace(unknown=unknown.union(formula.variables)).of(formula.body)
    else:
        yield visit._replace(unknown=unknown - _fixed_by(formula.action)).of(formula.body)


def _where_the_other_player_chooses(visit: _Visit, ranges: Ranges) -> Iterator[_Visit]:
    if not isinstance(visit.formula, Junction):
        yield _after_listing(visit, visit.unknown, ranges)
        return
    dependent = [part for part in visit.formula.parts if visit.unknown.intersection(part.free)]
    conditions = [part for part in dependent if isinstance(part, Condition)]
    others = [part for part in dependent if not isinstance(part, Condition)]
    guards = [with_all_unknown(part) for part in conditions]
    visit = visit._replace(range=restricted(visit.range, guards))
    if len(others) > 1:
        yield _after_listing(visit, visit.unknown & {variable for part in others for variable in part.free}, ranges)
    else:
        yield from map(visit.of, others)


def _after_listing(visit: _Visit, variables: frozenset[Variable], ranges: Ranges) -> _Visit:
    bounded = {variable for variable in variables if _is_bounded(variable, visit, ranges)}
    if not bounded:
        raise _Unbounded
    return visit._replace(unknown=visit.unknown - bounded)


def _is_bounded(variable: Variable, visit: _Visit, ranges: Ranges) -> bool:
    """Whether the guards leave few values: always, or given values for the variables that will be known."""
    hole, unknown = hole_of(variable), set(map(hole_of, visit.unknown))
    bounding = (EQUAL, IN_LIST, IN_SET, *((BELOW, AT_MOST) if variable.sort in (NAT, POS) else ()))
    try:
        for part in conjuncts(ranges.condition(visit.range)):
            if part.symbol in bounding and part.args[0] is hole and unknown.isdisjoint(holes(part.args[1])):
                return True
        return ranges.values_of(hole, visit.range) is not None
    except Undecided:
        return False


def _fixed_by(action: ActionFormula, is_positive: bool = True) -> frozenset[Variable]:
    """The variables that get their values from any label that matches."""
    match action:
        case MultiAction() if is_positive:
            return action.free
        case Complement():
            return _fixed_by(action.operand, not is_positive)
        case Intersection():
            first, *others = [_fixed_by(part, is_positive) for part in action.parts]
            return first.union(*others) if is_positive else first.intersection(*others)
        case ForSome():
            return _fixed_by(action.body, is_positive)
    return frozenset()
