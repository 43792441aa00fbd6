"""Finds, in the text of a condition, candidates among which are all values of a variable that make it true."""

from collections.abc import Hashable, Sequence, Set
from contextlib import suppress
from typing import NamedTuple

from worker_client.languages.algebra.data.arithmetic import ADD, AT_MOST, BELOW, MAX, MIN, SUBTRACT
from worker_client.languages.algebra.data.domains import size, values
from worker_client.languages.algebra.data.lists import CONCATENATE, IN_LIST, LIST
from worker_client.languages.algebra.data.logic import AND, EQUAL, NOT, OR, every
from worker_client.languages.algebra.data.sets import IN_SET
from worker_client.languages.algebra.data.solver import StuckCondition, solve
from worker_client.languages.algebra.data.sorts import DECLARED
from worker_client.languages.algebra.data.terms import BOOL, INT, NAT, POS, Sort, Symbol, new_hole
from worker_client.languages.algebra.processes.sequential import FAULTS
from worker_client.languages.algebra.processes.sums import FEW_VALUES
from worker_client.languages.algebra.rewriting.effort import Effort, Exhausted
from worker_client.languages.algebra.rewriting.laziness import Laziness, has_earlier_equations
from worker_client.languages.algebra.rewriting.rewriter import Rewriter
from worker_client.languages.algebra.specification import Apply, Constant, Expression, Variable, structure, substituted

MOST_CANDIDATES = 4096
_LEAST = {POS: Constant(1), NAT: Constant(0), INT: None}
# So many calls of maps are looked into for one variable.
_MOST_UNFOLDED = 64
# For listing the solutions of one condition, which may have no end.
_MOST_EFFORT = 200_000
_ANY_VARIABLE = Variable("", BOOL, 0)


class Between(NamedTuple):
    low: Expression
    high: Expression


class Among(NamedTuple):
    """The elements of a list or a set. It may turn out that they cannot be listed, or are not all of the sort."""

    collection: Expression


class _Found(NamedTuple):
    low: Expression | None = None
    high: Expression | None = None
    collection: Expression | None = None
    is_list: bool = False


class Ranges:
    def __init__(self, rewriter: Rewriter) -> None:
        self._laziness, self._python = rewriter.laziness, rewriter.expressions
        self._solved: dict[Hashable, Among | None] = {}
        self._effort = 4 * _MOST_EFFORT

    def candidates(
        self, variable: Variable, conditions: Sequence[Expression], unknown: Set[Variable]
    ) -> Between | Among | None:
        """They mention no `unknown` variable, of which this is one."""
        sort = variable.sort
        if size(sort) <= FEW_VALUES:
            return Among(Constant(values(sort)))
        if sort in _LEAST or _has_no_wider_sort(sort):
            search, found = _Search(variable, unknown, self._laziness), _Found(low=_LEAST.get(sort))
            for condition in conditions:
                found = _in_both(found, search.where(condition, True))
            if found.low is not None and found.high is not None:
                return Between(found.low, found.high)
            if found.collection is not None:
                return Among(found.collection)
        conjuncts = [one for condition in conditions for one in _conjuncts(condition) if variable in one.free]
        own = [conjunct for conjunct in conjuncts if len(conjunct.free) == 1]
        if 0 < len(own) < len(conjuncts) and (solutions := self._solutions(variable, own)):
            return solutions
        return Among(Constant(values(sort))) if size(sort) <= MOST_CANDIDATES else None

    def _solutions(self, variable: Variable, conjuncts: Sequence[Expression]) -> Among | None:
        """Of those that no state bears on, as `valid(i)` in `valid(i) && allowed(i, state)`."""
        key = (variable.sort, *(structure(substituted(one, {variable: _ANY_VARIABLE})) for one in conjuncts))
        if key not in self._solved:
            self._solved[key], hole = None, new_hole(variable.name, variable.sort, variable.offset)
            effort = Effort(min(self._effort, _MOST_EFFORT))
            self._effort -= effort.left
            with suppress(*FAULTS, StuckCondition, Exhausted), effort:
                condition = every(self._python.evaluate(one, {variable: hole}) for one in conjuncts)
                solutions = solve(condition, (hole,), MOST_CANDIDATES // 4)
                self._solved[key] = Among(Constant(tuple([value for (value,) in solutions])))
            self._effort += max(0, effort.left)
        return self._solved[key]


def _conjuncts(condition: Expression, holds: bool = True) -> list[Expression]:
    """Also those of the negated implication that a `forall` has."""
    if isinstance(condition, Apply) and condition.symbol is NOT:
        return _conjuncts(condition.args[0], not holds)
    if isinstance(condition, Apply) and condition.symbol is (AND if holds else OR):
        return [conjunct for arg in condition.args for conjunct in _conjuncts(arg, holds)]
    return [condition if holds else Apply(NOT, condition)]


def _has_no_wider_sort(sort: Sort) -> bool:
    return sort.kind == DECLARED or (sort.kind == "List" and _has_no_wider_sort(sort.parts[0]))


class _Search:
    def __init__(self, variable: Variable, unknown: Set[Variable], laziness: Laziness) -> None:
        self._variable, self._unknown, self._laziness = variable, unknown, laziness
        self._unfolded = 0

    def where(self, condition: Expression, holds: bool) -> _Found:
        if not isinstance(condition, Apply) or self._variable not in condition.free:
            return _Found()
        symbol, args = condition.symbol, condition.args
        if symbol is NOT:
            return self.where(args[0], not holds)
        if symbol is AND or symbol is OR:
            combined = _in_both if (symbol is AND) == holds else _in_either
            return combined(self.where(args[0], holds), self.where(args[1], holds))
        if symbol is BELOW or symbol is AT_MOST:
            less, more = args if holds else args[::-1]
            gap = Constant(int((symbol is BELOW) == holds))
            return _Found(self._solved(more, _plus(less, ADD, gap)), self._solved(less, _plus(more, SUBTRACT, gap)))
        if symbol is EQUAL and holds and (value := self._solved(*args) or self._solved(*args[::-1])):
            bound = value if self._variable.sort in _LEAST else None
            return _Found(bound, bound, Apply(LIST, value), is_list=True)
        if symbol in (IN_LIST, IN_SET) and holds and args[0] is self._variable and self._is_known(args[1]):
            return _Found(collection=args[1], is_list=symbol is IN_LIST)
        meaning = self._unfolding(condition)
        return _Found() if meaning is None else self.where(meaning, holds)

    def _solved(self, side: Expression, other: Expression) -> Expression | None:
        """What the variable is compared with, if one side is that variable, give or take a known number."""
        if side is self._variable:
            return other if self._is_known(other) else None
        if isinstance(side, Apply) and side.symbol in (ADD, SUBTRACT) and self._variable.sort in _LEAST:
            opposite = SUBTRACT if side.symbol is ADD else ADD
            found = self._solved(side.args[0], Apply(opposite, other, side.args[1]))
            return found or (
                self._solved(side.args[1], Apply(SUBTRACT, other, side.args[0])) if side.symbol is ADD else None
            )
        return None

    def _is_known(self, expression: Expression) -> bool:
        return self._unknown.isdisjoint(expression.free)

    def _unfolding(self, call: Apply) -> Expression | None:
        """For a map that only abbreviates."""
        equations = self._laziness.equations(call.symbol)
        self._unfolded += 1
        if len(equations) != 1 or has_earlier_equations(call.symbol) or self._unfolded > _MOST_UNFOLDED:
            return None
        patterns, condition, result, _ = equations[0]
        known = {name: arg for name, arg in zip(patterns, call.args, strict=True) if isinstance(name, Variable)}
        return substituted(result, known) if condition is None and len(known) == len(patterns) else None


def _plus(number: Expression, operation: Symbol, gap: Constant) -> Expression:
    return Apply(operation, number, gap) if gap.value else number


def _in_both(a: _Found, b: _Found) -> _Found:
    low = Apply(MAX, a.low, b.low) if a.low and b.low else a.low or b.low
    high = Apply(MIN, a.high, b.high) if a.high and b.high else a.high or b.high
    return (a if a.collection else b)._replace(low=low, high=high)


def _in_either(a: _Found, b: _Found) -> _Found:
    low = Apply(MIN, a.low, b.low) if a.low and b.low else None
    high = Apply(MAX, a.high, b.high) if a.high and b.high else None
    if a.collection and b.collection and a.is_list and b.is_list:
        return _Found(low, high, Apply(CONCATENATE, a.collection, b.collection), is_list=True)
    return _Found(low, high)
