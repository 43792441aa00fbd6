"""Rewrites the body of a lambda that captures functions, so that equal functions do not nest for ever.

Such a lambda is applied to holes. What remains of its body is kept with a `BOUND` term in the place of each hole,
which makes it a closed value. Where that cannot be done, the lambda keeps what it captured, like any other.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import product

from worker_client.languages.algebra.data.domains import size, values
from worker_client.languages.algebra.data.functions import CALL
from worker_client.languages.algebra.data.logic import AND, EQUAL, IF, NOT, OR, all_equal, choose
from worker_client.languages.algebra.data.solver import EXISTS
from worker_client.languages.algebra.data.sorts import FUNCTION
from worker_client.languages.algebra.data.terms import (
    BOOL,
    HOLE,
    OPEN,
    EvaluationError,
    Sort,
    Symbol,
    Term,
    Value,
    built_in,
    flags,
    holes,
    new_hole,
    substitute,
)
from worker_client.languages.algebra.rewriting.laziness import Laziness

# The variable of the nearest enclosing lambda that has the given position.
BOUND = built_in("bound")

# A function with at most this many possible arguments is kept as the list of its results.
_FEW_ARGUMENTS = 64
# A body that repeats a captured function can double with each step, where captured values only grow by one.
MOST_OPEN_TERMS = 1_000
_CACHE_SIZE = 1 << 14
# Keeps the holes for a quantifier's variables apart from those that the solver makes for them.
_OWN_PATH = (-1,)


def can_hold_functions(sort: Sort, outer: frozenset[Sort] = frozenset()) -> bool:
    if sort.kind in (FUNCTION, "Set", "Bag"):
        return True
    inner = {*sort.parts, *(part for symbol in sort.constructors for part in symbol.domain)} - outer
    return any(can_hold_functions(part, outer | inner) for part in inner)


class Reduction:
    """For one lambda or quantifier with a `reduced` symbol.

    That symbol's arguments are the body, and a list of the holes from outside that the body still waits for.
    """

    def __init__(self, closure: Symbol, laziness: Laziness, others: dict[Symbol, "Reduction"]) -> None:
        assert closure.next is not None
        assert closure.reduced is not None
        assert closure.reduced.next is not None
        self._closure, self._body, self._reduced = closure, closure.next, closure.reduced
        self._laziness = laziness
        self._others = others
        self._variables = _variables(self._reduced)
        self._reduced.apply = self._refill
        closure.reduced.next.apply = lru_cache(maxsize=_CACHE_SIZE)(self._call)
        if closure.is_reduced_at_once:
            closure.apply = lru_cache(maxsize=_CACHE_SIZE)(self._create)

    def reduced(self, captured: tuple[Value, ...]) -> Term | None:
        if self._body in self._laziness.reach(self._body) or set(holes(captured)) & set(self._variables):
            return None
        return self._holding(self._body.apply(*captured, *self._variables))

    def _create(self, *captured: Value) -> Term:
        # The function may never be applied where its body fails.
        with suppress(EvaluationError, RecursionError):
            if not flags(captured) & OPEN and (function := self.reduced(captured)):
                return function
        return self._closure.build(*captured)

    def _refill(self, kept: Value, outer: tuple[Value, ...]) -> Term:
        with suppress(EvaluationError, RecursionError):
            if not flags(outer) & OPEN and (function := self._holding(self._call(kept, outer, *self._variables))):
                return function
        return self._reduced.build(kept, outer)

    def _call(self, kept: Value, outer: tuple[Value, ...], *args: Value) -> Value:
        return body_of(self._reduced.build(kept, outer), args)

    def _holding(self, body: Value) -> Term | None:
        if _open_symbols(body) is None:
            return None
        body = self._with_inner_reduced(body)
        symbols = _open_symbols(body)
        if symbols is None:
            return None
        outer = tuple([hole for hole in holes(body) if hole not in self._variables])
        if not outer and not any(one in (CALL, EXISTS) or self._laziness.reach(one) for one in symbols):
            rows = arguments_of(self._reduced)
            if rows is not None:
                results = [substitute(body, dict(zip(self._variables, args, strict=True))) for args in rows[::-1]]
                return tabulated(self._reduced, results[::-1])
        return _with_body(self._reduced, body, outer)

    def _with_inner_reduced(self, value: Value) -> Value:
        """An inner binder that waits for holes would otherwise keep the captured functions."""
        if type(value) is tuple:
            return tuple(map(self._with_inner_reduced, value))
        if type(value) is not Term or not value.flags & OPEN or value.symbol is HOLE:
            return value
        inner = self._others[value.symbol].reduced(value.args) if value.symbol in self._others else None
        if inner is not None:
            return inner
        args = self._with_inner_reduced(value.args)
        return value if args == value.args else value.symbol.apply(*args)


def body_of(function: Term, args: tuple[Value, ...] | None = None) -> Value:
    """The value of a function that holds its body. Without `args`, holes stand for its variables."""
    kept, outer = function.args
    body, places = _with_holes(function.symbol, kept, len(outer))
    own = places[: len(places) - len(outer)]
    filled = dict(zip(places, (*(own if args is None else args), *outer), strict=True))
    return _replaced(body, filled) if args is None else substitute(body, filled)


@lru_cache(maxsize=_CACHE_SIZE)
def _with_holes(reduced: Symbol, kept: Value, outer: int) -> tuple[Value, list[Term]]:
    # Nothing is rewritten while the holes for `outer` are there, so their sort does not matter.
    places = _variables(reduced) + [new_hole("", BOOL, 0, (at,)) for at in range(outer)]
    return _replaced(kept, {BOUND.build(at): hole for at, hole in enumerate(places)}), places


def _variables(reduced: Symbol) -> list[Term]:
    assert reduced.next is not None
    declared = list(zip(reduced.next.parameters, reduced.next.domain, strict=True))[len(reduced.domain) :]
    return [new_hole(name, sort, reduced.offset or 0, _OWN_PATH) for name, sort in declared]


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
            if seen > MOST_OPEN_TERMS or not item.symbol.tag:
                return None
            found.add(item.symbol)
            pending += item.args
    return found


@lru_cache(maxsize=_CACHE_SIZE)
def arguments_of(reduced: Symbol) -> list[tuple[Value, ...]] | None:
    """All that a function may be applied to, if those are few enough for it to be kept as the list of its results."""
    sorts = [hole.args[0].sort for hole in _variables(reduced)]
    if math.prod(map(size, sorts)) > _FEW_ARGUMENTS or flags(tuple(map(values, sorts))):
        return None
    return list(product(*map(values, sorts)))


def tabulated(reduced: Symbol, results: Sequence[Value]) -> Term:
    """The one term that all functions with these results get. They are in the order of `arguments_of`."""
    variables, body = _variables(reduced), results[-1]
    for args, result in reversed(list(zip(arguments_of(reduced) or (), results[:-1], strict=False))):
        body = choose(all_equal(variables, args), result, body)
    return _with_body(reduced, body, ())


def results_of(function: Term) -> tuple[Value, ...] | None:
    """What `tabulated` makes this term of, if anything."""
    rows = arguments_of(function.symbol) if function.symbol.holds_body and not function.args[1] else None
    symbols = _open_symbols(body_of(function)) if rows else None
    if rows is None or symbols is None or not symbols <= {IF, EQUAL, AND, OR, NOT, HOLE}:
        return None
    results = tuple([body_of(function, args) for args in rows])
    return results if tabulated(function.symbol, results) is function else None


def _with_body(reduced: Symbol, body: Value, outer: tuple[Term, ...]) -> Term:
    bound = {hole: BOUND.build(at) for at, hole in enumerate((*_variables(reduced), *outer))}
    return reduced.build(_replaced(body, bound), outer)


def _replaced(value: Value, binding: dict[Term, Value]) -> Value:
    """Replaces terms without rewriting. A body that an inner lambda holds has `BOUND` terms of its own."""
    if type(value) is tuple:
        return tuple([_replaced(item, binding) for item in value])
    if type(value) is not Term or not value.flags:
        return value
    if value not in binding:
        kept = value.args[:1] if value.symbol.holds_body else ()
        binding[value] = value.symbol.build(*kept, *_replaced(value.args[len(kept) :], binding))
    return binding[value]
