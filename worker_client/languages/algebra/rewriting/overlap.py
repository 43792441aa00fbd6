"""Which equations of a map can apply to one term, and give different results."""

from collections.abc import Hashable, Iterator

from worker_client.languages.algebra.data.lists import LIST, split
from worker_client.languages.algebra.data.terms import CONS, OPEN, Term, Value, flags
from worker_client.languages.algebra.specification import Apply, Constant, Equation, Expression, Variable, structure


def overruling(equations: list[Equation]) -> set[int]:
    """The positions of the equations that overlap with a later one that has variables, and may disagree with it.

    While holes leave open whether such an equation applies, no later one may be used.
    """
    general = [(at, one) for at, one in enumerate(equations) if not _is_closed(one)]
    found = set()
    for position, equation in enumerate(equations):
        later = (one for at, one in general if at > position)
        if any(_may_disagree(equation, one) for one in later):
            found.add(position)
    return found


def rivals(equations: list[Equation]) -> tuple[set[int], set[int]]:
    """The positions of the model's equations that may disagree with a later one, and those of the later ones."""
    earlier: set[int] = set()
    later: set[int] = set()
    for first, second in _pairs(equations):
        is_new = first not in earlier or second not in later
        if is_new and not equations[second].is_fallback and _may_disagree(equations[first], equations[second]):
            earlier.add(first)
            later.add(second)
    return earlier, later


def rivals_by_position(equations: list[Equation]) -> dict[int, list[int]]:
    """For each of the earlier ones of `rivals`, the later ones that it may disagree with."""
    found: dict[int, list[int]] = {}
    for first, second in _pairs(equations):
        if not equations[second].is_fallback and _may_disagree(equations[first], equations[second]):
            found.setdefault(first, []).append(second)
    return found


def _pairs(equations: list[Equation]) -> Iterator[tuple[int, int]]:
    """Leaves out the pairs of different closed patterns, of which a table has very many."""
    general: list[int] = []
    closed: dict[Hashable, list[int]] = {}
    for second, equation in enumerate(equations):
        if _is_closed(equation):
            alike = closed.setdefault(tuple(map(structure, equation.patterns)), [])
            yield from ((first, second) for first in general + alike)
            alike.append(second)
        else:
            yield from ((first, second) for first in range(second))
            general.append(second)


def _is_closed(equation: Equation) -> bool:
    return not any(pattern.free for pattern in equation.patterns)


# An expression, and which of two equations its variables belong to.
_Sided = tuple[Expression, int]


def _may_disagree(first: Equation, second: Equation) -> bool:
    bound: dict[_Sided, _Sided] = {}

    def resolved(item: _Sided) -> _Sided:
        while item in bound:
            item = bound[item]
        return item

    def occurs(variable: _Sided, item: _Sided) -> bool:
        expression, side = item = resolved(item)
        inside = expression.args if isinstance(expression, Apply) else ()
        return item == variable or any(occurs(variable, (arg, side)) for arg in inside)

    def same(a: _Sided, b: _Sided, unify: bool) -> bool:
        (x, x_side), (y, y_side) = a, b = resolved(a), resolved(b)
        if a == b:
            return True
        if unify and (isinstance(x, Variable) or isinstance(y, Variable)):
            variable, other = (a, b) if isinstance(x, Variable) else (b, a)
            if occurs(variable, other):
                return False
            bound[variable] = other
            return True
        if isinstance(x, Apply) and isinstance(y, Apply) and x.symbol is y.symbol and len(x.args) == len(y.args):
            return all(same((p, x_side), (q, y_side), unify) for p, q in zip(x.args, y.args, strict=True))
        return isinstance(x, Constant) and isinstance(y, Constant) and x.value == y.value

    overlap = all(same((p, 0), (q, 1), True) for p, q in zip(first.patterns, second.patterns, strict=True))
    return overlap and not same((first.result, 0), (second.result, 1), False)


def may_come_to_match(patterns: tuple[Expression, ...], args: tuple[Value, ...]) -> bool:
    """Whether filling holes could make arguments match patterns that they do not match yet."""
    bound: dict[Variable, Value] = {}

    def fits(pattern: Expression, value: Value) -> bool:
        if isinstance(pattern, Variable):
            return _may_coincide(bound.setdefault(pattern, value), value)
        if _is_unsettled(value):
            return True
        if not isinstance(pattern, Apply):
            return isinstance(pattern, Constant) and pattern.value == value
        if pattern.symbol is LIST:
            return bool(value == ())
        if pattern.symbol is CONS:
            parts = split(value)
        else:
            parts = value.args if type(value) is Term and value.symbol is pattern.symbol else None
        return parts is not None and all(map(fits, pattern.args, parts))

    return all(map(fits, patterns, args))


def _is_unsettled(value: Value) -> bool:
    if type(value) is not Term or not value.flags & OPEN:
        return False
    return value.symbol.has_equations or not (value.symbol.constructor or value.symbol is CONS)


def _may_coincide(a: Value, b: Value) -> bool:
    if a == b or _is_unsettled(a) or _is_unsettled(b):
        return True
    if type(a) is Term and type(b) is Term and a.symbol.constructor and b.symbol.constructor:
        return a.symbol is b.symbol and all(map(_may_coincide, a.args, b.args))
    return bool(flags((a, b)) & OPEN)
