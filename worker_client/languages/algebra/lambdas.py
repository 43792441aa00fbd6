"""Rewrites the body of a lambda that captures functions, so that equal functions do not nest for ever.

Such a lambda is applied to holes. What remains of its body is kept with a `BOUND` term in the place of each hole,
which makes it a closed value. Where that cannot be done, the lambda keeps what it captured, like any other.
"""

import math
from functools import lru_cache
from itertools import product

from worker_client.languages.algebra.domains import size, values
from worker_client.languages.algebra.functions import CALL
from worker_client.languages.algebra.logic import all_equal, choose
from worker_client.languages.algebra.solver import EXISTS
from worker_client.languages.algebra.sorts import FUNCTION, Sort
from worker_client.languages.algebra.strategy import Strategy
from worker_client.languages.algebra.terms import (
    OPEN,
    EvaluationError,
    Symbol,
    Term,
    Value,
    built_in,
    flags,
    new_hole,
    substitute,
)

# The variable of the nearest enclosing lambda that has the given position.
BOUND = built_in("bound")

# A function with at most this many possible arguments is kept as the list of its results.
_FEW_ARGUMENTS = 64
# A body that repeats a captured function can double with each step, where captured values only grow by one.
_MOST_OPEN_TERMS = 1_000
_CACHE_SIZE = 1 << 14


def can_hold_functions(sort: Sort, outer: frozenset[Sort] = frozenset()) -> bool:
    if sort.kind in (FUNCTION, "Set", "Bag"):
        return True
    inner = {*sort.parts, *(part for symbol in sort.constructors for part in symbol.domain)} - outer
    return any(can_hold_functions(part, outer | inner) for part in inner)


def reduce_on_creation(closure: Symbol, strategy: Strategy) -> None:
    """Sets how a lambda with a `reduced` symbol is made, and how that symbol is applied."""
    body, reduced = closure.next, closure.reduced
    assert body is not None
    assert reduced is not None
    assert reduced.next is not None
    variables = _variables(reduced)

    @lru_cache(maxsize=_CACHE_SIZE)
    def create(*captured: Value) -> Value:
        if flags(captured) & OPEN or body in strategy.reach(body):
            return closure.build(*captured)
        try:
            result = body.apply(*captured, *variables)
            symbols = _open_symbols(result)
            if symbols is None:
                return closure.build(*captured)
            if not any(symbol in (CALL, EXISTS) or strategy.reach(symbol) for symbol in symbols):
                result = _tabulated(result, variables)
        except (EvaluationError, RecursionError):
            # The function may never be applied where it fails.
            return closure.build(*captured)
        return reduced.build(_replaced(result, {hole: BOUND.build(at) for at, hole in enumerate(variables)}))

    @lru_cache(maxsize=_CACHE_SIZE)
    def apply(kept: Value, *args: Value) -> Value:
        return substitute(body_of(reduced.build(kept)), dict(zip(variables, args, strict=True)))

    closure.apply = create
    reduced.next.apply = apply


@lru_cache(maxsize=_CACHE_SIZE)
def body_of(function: Term) -> Value:
    """The rewritten body of a lambda, with holes for its variables."""
    holes = {BOUND.build(at): hole for at, hole in enumerate(_variables(function.symbol))}
    return _replaced(function.args[0], holes)


def _variables(reduced: Symbol) -> list[Term]:
    assert reduced.next is not None
    declared = zip(reduced.next.parameters, reduced.next.domain[1:], strict=True)
    return [new_hole(name, sort, reduced.offset or 0) for name, sort in declared]


def _open_symbols(body: Value) -> set[Symbol] | None:
    """The symbols that wait for holes; `None` if the body is too large, or has a symbol that no state can hold."""
    found: set[Symbol] = set()
    pending, seen = [body], 0
    while pending:
        item = pending.pop()
        if type(item) is tuple:
            pending += item
        elif type(item) is Term and item.flags & OPEN:
            seen += 1
            if seen > _MOST_OPEN_TERMS or not item.symbol.tag:
                return None
            found.add(item.symbol)
            pending += item.args
    return found


def _tabulated(body: Value, variables: list[Term]) -> Value:
    """For a function with few possible arguments, the one body that all equal functions get."""
    sorts = [hole.args[0].sort for hole in variables]
    if math.prod(map(size, sorts)) > _FEW_ARGUMENTS or flags(tuple(map(values, sorts))):
        return body
    *others, last = product(*map(values, sorts))
    result = substitute(body, dict(zip(variables, last, strict=True)))
    for args in reversed(others):
        here = substitute(body, dict(zip(variables, args, strict=True)))
        result = choose(all_equal(variables, args), here, result)
    return result


def _replaced(value: Value, binding: dict[Term, Value]) -> Value:
    """Replaces terms without rewriting. An inner lambda that holds its body is closed, and binds its own variables."""
    if type(value) is tuple:
        return tuple([_replaced(item, binding) for item in value])
    if type(value) is not Term or not value.flags or value.symbol.holds_body:
        return value
    if value not in binding:
        binding[value] = value.symbol.build(*_replaced(value.args, binding))
    return binding[value]
