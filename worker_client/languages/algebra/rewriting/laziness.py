"""What the equations say about each map: which maps it calls, and which arguments it may not need."""

from collections import Counter
from collections.abc import Iterator

from worker_client.languages.algebra.data.arithmetic import EXP
from worker_client.languages.algebra.data.functions import CALL
from worker_client.languages.algebra.data.lists import IN_LIST
from worker_client.languages.algebra.data.logic import AND, IF, OR
from worker_client.languages.algebra.data.sets import COUNT, EMPTY_BAG, IN_SET, set_of
from worker_client.languages.algebra.data.solver import EXISTS
from worker_client.languages.algebra.data.terms import FALSE, Symbol, Value
from worker_client.languages.algebra.specification import Apply, Equation, Expression, Signature, Variable, Where

# The operations that do not look at an element where the collection is empty: that collection, and the result.
NOTHING_IF_EMPTY: dict[Symbol, tuple[Value, Value]] = {
    IN_LIST: ((), FALSE),
    IN_SET: (set_of(), FALSE),
    COUNT: (EMPTY_BAG, 0),
}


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


def inspected_arguments(equation: Equation) -> set[int]:
    """The positions of the arguments whose values decide whether an equation applies."""
    uses = Counter(part for pattern in equation.patterns for part in subexpressions(pattern))
    tested = equation.condition.free if equation.condition else frozenset()
    return {
        position
        for position, pattern in enumerate(equation.patterns)
        if not isinstance(pattern, Variable) or uses[pattern] > 1 or pattern in tested
    }


class Laziness:
    def __init__(self, signature: Signature) -> None:
        self._equations = signature.equations
        self._direct: dict[Symbol, set[Symbol]] = {}
        self._reach: dict[Symbol, set[Symbol]] = {}
        self._lazy: dict[Symbol, frozenset[int]] = {}
        self._unpredictable: dict[Symbol, bool] = {}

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
        return any(map(self._reaches_recursion, self.maps_in(*expressions)))

    def involves_recursion(self, symbol: Symbol) -> bool:
        """The same for a symbol, whatever arguments it is given, at once or in turn."""
        return any(map(self._reaches_recursion, _chain(symbol)))

    def may_call(self, symbol: Symbol | None, *expressions: Expression) -> bool:
        return symbol is not None and any(symbol in self.reach(one) for one in self.maps_in(*expressions))

    def may_not_end(self, *expressions: Expression) -> bool:
        """Whether rewriting the expressions involves a recursion, a quantifier, a power or an unknown function."""
        if self.may_loop(*expressions) or _is_unpredictable(*expressions):
            return True
        return any(self._map_is_unpredictable(one) for one in self.maps_in(*expressions))

    def needed_for(self, symbol: Symbol, equation: Equation) -> set[int]:
        """The positions of the arguments that are rewritten before an equation is tried."""
        needed = inspected_arguments(equation)
        if symbol in self.reach(symbol):
            # The toolset also takes those that the result repeats. Only calls with known arguments are remembered.
            uses = Counter(subexpressions(equation.result))
            needed.update(position for position, pattern in enumerate(equation.patterns) if uses[pattern] > 1)
        return needed

    def lazy_arguments(self, symbol: Symbol) -> frozenset[int]:
        """The positions of the arguments that a map may not need, as `if` needs only one of its branches."""
        if symbol not in self._lazy:
            # Every argument counts as needed until an equation shows otherwise, which may affect the callers.
            unsettled = [one for one in {symbol} | self.reach(symbol) if one not in self._lazy]
            found: dict[Symbol, frozenset[int]] = dict.fromkeys(unsettled, frozenset())
            while True:
                revised = {one: self._unused(one, found) for one in unsettled}
                if revised == found:
                    break
                found = revised
            self._lazy |= found
        return self._lazy[symbol]

    def _reaches_recursion(self, symbol: Symbol) -> bool:
        return any(other in self.reach(other) for other in self.reach(symbol))

    def _unused(self, symbol: Symbol, assumed: dict[Symbol, frozenset[int]]) -> frozenset[int]:
        if has_earlier_equations(symbol):
            return frozenset()
        unused: set[int] = set()
        waiting = set(range(len(symbol.domain)))
        for equation in self.equations(symbol):
            waiting -= self.needed_for(symbol, equation)
            if not waiting:
                break
            used = self._surely_used(equation.result, assumed)
            unused.update(position for position in waiting if equation.patterns[position] not in used)
        return frozenset(unused)

    def _surely_used(self, expression: Expression, assumed: dict[Symbol, frozenset[int]]) -> set[Expression]:
        if isinstance(expression, Where):
            parts = [expression.body, *expression.bindings.values()]
            used = [self._surely_used(part, assumed) for part in parts]
            return (used[0] - set(expression.bindings)).union(*used[1:])
        if not isinstance(expression, Apply) or not expression.free:
            return set(expression.free)
        symbol = expression.symbol
        used = [self._surely_used(arg, assumed) for arg in expression.args]
        if symbol is IF:
            return used[0] | (used[1] & used[2])
        if symbol in (AND, OR, CALL):
            return used[0]
        if symbol in NOTHING_IF_EMPTY:
            return used[1]
        lazy = assumed.get(symbol) or self._lazy.get(symbol, frozenset())
        return set().union(*[some for position, some in enumerate(used) if position not in lazy])

    def _called_by(self, symbol: Symbol) -> set[Symbol]:
        if symbol not in self._direct:
            self._direct[symbol] = self.maps_in(*self._rewritten_by(symbol))
        return self._direct[symbol]

    def _map_is_unpredictable(self, symbol: Symbol) -> bool:
        if symbol not in self._unpredictable:
            involved = {symbol} | self.reach(symbol)
            self._unpredictable[symbol] = any(_is_unpredictable(*self._rewritten_by(one)) for one in involved)
        return self._unpredictable[symbol]

    def _rewritten_by(self, symbol: Symbol) -> list[Expression]:
        return [part for one in self.equations(symbol) for part in (one.result, one.condition) if part]


def _is_unpredictable(*expressions: Expression) -> bool:
    parts = (part for expression in expressions for part in subexpressions(expression))
    return any(isinstance(part, Apply) and part.symbol in (EXISTS, CALL, EXP) for part in parts)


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
