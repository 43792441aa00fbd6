"""Tells when Python is sure to keep a lambda as the list of its results, so that the machine can make that list."""

import math

from worker_client.languages.algebra.data.domains import size
from worker_client.languages.algebra.data.functions import CALL
from worker_client.languages.algebra.data.solver import EXISTS
from worker_client.languages.algebra.data.terms import Symbol
from worker_client.languages.algebra.rewriting.lambdas import MOST_OPEN_TERMS, arguments_of, can_hold_functions
from worker_client.languages.algebra.rewriting.laziness import Laziness, has_earlier_equations, subexpressions
from worker_client.languages.algebra.specification import Apply, Expression, Variable

_TOO_LARGE = MOST_OPEN_TERMS + 1
# The built-in operations that leave no application of a function behind when they wait for a hole.
_PLAIN = frozenset(
    ("if", "&&", "||", "!", "==", "+", "-", "*", "div", "mod", "min", "max", "negate", "below", "at-most")
)
_PLAIN |= {"abs", "Nat2Pos", "Int2Pos", "Int2Nat"}


def functions_to_be_tabulated(closure: Symbol, laziness: Laziness) -> set[Variable] | None:
    """The captured functions that must be kept as their results, for this one to be. `None` if that may not do."""
    assert closure.reduced is not None
    assert closure.next is not None
    if arguments_of(closure.reduced) is None or closure.next in laziness.reach(closure.next):
        return None
    (equation,) = laziness.equations(closure.next)
    measure = _Measure({part for one in equation.patterns[len(closure.domain) :] for part in one.free}, laziness)
    return measure.applied if measure.open_terms(equation.result) <= MOST_OPEN_TERMS else None


class _Measure:
    def __init__(self, bound: set[Variable], laziness: Laziness) -> None:
        self._bound, self._laziness = bound, laziness
        self.applied: set[Variable] = set()

    def open_terms(self, expression: Expression) -> float:
        """At most so many wait for the lambda's variables, once it is applied to holes."""
        if self._bound.isdisjoint(expression.free):
            return 0
        if not isinstance(expression, Apply):
            return 1 if isinstance(expression, Variable) else _TOO_LARGE
        symbol, args = expression.symbol, expression.args
        inner = sum(map(self.open_terms, args))
        if symbol is CALL and isinstance(function := args[0], Variable) and function not in self._bound:
            self.applied.add(function)
            return math.prod(map(size, function.sort.parts[:-1])) * (1 + inner + 3 * len(args[1:]))
        if symbol.tag in _PLAIN or (symbol.constructor and not symbol.has_equations):
            return 2 + inner
        return self._largest_result(symbol) * (1 + inner)

    def _largest_result(self, symbol: Symbol) -> float:
        """Of a map that calls no other, and has no function among its arguments."""
        equations = self._laziness.equations(symbol)
        if not equations or self._laziness.reach(symbol) or has_earlier_equations(symbol):
            return _TOO_LARGE
        results = [list(subexpressions(equation.result)) for equation in equations]
        symbols = {part.symbol for parts in results for part in parts if isinstance(part, Apply)}
        if symbols & {CALL, EXISTS} or any(map(can_hold_functions, symbol.domain)):
            return _TOO_LARGE
        return 2 * max(map(len, results))
