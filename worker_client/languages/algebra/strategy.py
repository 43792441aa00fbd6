"""How the equations of a map are tried: which arguments can wait, and which equations overlap."""

from collections import Counter
from collections.abc import Iterator

from worker_client.languages.algebra.lists import LIST, split
from worker_client.languages.algebra.logic import AND, IF, OR
from worker_client.languages.algebra.specification import (
    Apply,
    Constant,
    Equation,
    Expression,
    Signature,
    Variable,
    Where,
)
from worker_client.languages.algebra.terms import CONS, OPEN, Symbol, Term, Value, flags


def subexpressions(expression: Expression) -> Iterator[Expression]:
    """In the order of the text."""
    pending = [expression]
    while pending:
        item = pending.pop()
        yield item
        if isinstance(item, Apply):
            pending += item.args[::-1]
        elif isinstance(item, Where):
            pending += [item.body, *item.bindings.values()]


def arguments_needed(equation: Equation) -> int:
    """How many arguments, from the left, must be ready before an equation can be tried."""
    uses = Counter(part for pattern in equation.patterns for part in subexpressions(pattern))
    tested = equation.condition.free if equation.condition else frozenset()
    return max(
        (
            position
            for position, pattern in enumerate(equation.patterns, 1)
            if not isinstance(pattern, Variable) or uses[pattern] > 1 or pattern in tested
        ),
        default=0,
    )


class Strategy:
    def __init__(self, signature: Signature) -> None:
        self._equations = signature.equations
        self._direct: dict[Symbol, set[Symbol]] = {}
        self._reach: dict[Symbol, set[Symbol]] = {}
        self._eager: dict[Symbol, int | None] = {AND: 1, OR: 1, IF: 1}

    def equations(self, symbol: Symbol) -> list[Equation]:
        return self._equations.get(symbol, [])

    def maps_in(self, *expressions: Expression) -> set[Symbol]:
        """The symbols with equations that the expressions mention, or pass on as functions."""
        found: set[Symbol] = set()
        for expression in expressions:
            for part in subexpressions(expression):
                if isinstance(part, Apply):
                    found.update(link for link in _chain(part.symbol) if link.has_equations)
        return found

    def reach(self, symbol: Symbol) -> set[Symbol]:
        """The maps that rewriting an application of `symbol` may call."""
        if symbol not in self._reach:
            found: set[Symbol] = set()
            pending = [symbol]
            while pending:
                new = self._called_by(pending.pop()) - found
                found |= new
                pending += new
            self._reach[symbol] = found
        return self._reach[symbol]

    def may_loop(self, *expressions: Expression) -> bool:
        """Whether rewriting the expressions involves any recursion."""
        return any(other in self.reach(other) for one in self.maps_in(*expressions) for other in self.reach(one))

    def may_call(self, symbol: Symbol | None, *expressions: Expression) -> bool:
        return symbol is not None and any(symbol in self.reach(one) for one in self.maps_in(*expressions))

    def eager_arguments(self, symbol: Symbol) -> int | None:
        """For a map like `if`, which may not need all its arguments: how many it always needs. Else `None`."""
        if symbol not in self._eager:
            self._eager[symbol] = None
            if symbol.has_equations and symbol not in self.reach(symbol) and not has_earlier_equations(symbol):
                for equation in self.equations(symbol):
                    needed = arguments_needed(equation)
                    if not self._surely_used(equation.result).issuperset(equation.patterns[needed:]):
                        self._eager[symbol] = needed
                        break
        return self._eager[symbol]

    def _called_by(self, symbol: Symbol) -> set[Symbol]:
        if symbol not in self._direct:
            equations = self._equations.get(symbol, ())
            self._direct[symbol] = self.maps_in(*[e for one in equations for e in (one.result, one.condition) if e])
        return self._direct[symbol]

    def _surely_used(self, expression: Expression) -> set[Expression]:
        if not isinstance(expression, Apply):
            return set(expression.free)
        eager = expression.args[: self.eager_arguments(expression.symbol)]
        return set().union(*[self._surely_used(arg) for arg in eager])


def _chain(symbol: Symbol) -> Iterator[Symbol]:
    while symbol.previous is not None:
        symbol = symbol.previous
    link: Symbol | None = symbol
    while link is not None:
        yield link
        link = link.next


def has_earlier_equations(symbol: Symbol) -> bool:
    """Whether the function in `f(x)` may itself rewrite."""
    return symbol.previous is not None and (symbol.previous.has_equations or has_earlier_equations(symbol.previous))


def overruling(equations: list[Equation]) -> set[int]:
    """The positions of the equations that overlap with a later one and may disagree with it.

    While holes leave open whether such an equation applies, no later one may be used.
    """
    general = [(at, one) for at, one in enumerate(equations) if any(pattern.free for pattern in one.patterns)]
    return {
        position
        for position, equation in enumerate(equations)
        if any(at > position and _may_disagree(equation, later) for at, later in general)
    }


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
