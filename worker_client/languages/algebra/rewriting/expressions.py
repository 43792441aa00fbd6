"""Writes data expressions as Python expressions."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from worker_client.languages.algebra.data.functions import CALL
from worker_client.languages.algebra.data.lists import LIST
from worker_client.languages.algebra.data.logic import AND, IF, OR, both, choose, either
from worker_client.languages.algebra.data.sets import BAG_OF, SET_OF
from worker_client.languages.algebra.data.terms import FALSE, OPEN, TRUE, Symbol, Term, Value
from worker_client.languages.algebra.rewriting.delaying import force
from worker_client.languages.algebra.rewriting.generated_code import GeneratedCode
from worker_client.languages.algebra.rewriting.laziness import NOTHING_IF_EMPTY, Laziness, has_earlier_equations
from worker_client.languages.algebra.specification import (
    Apply,
    Constant,
    Expression,
    Variable,
    Where,
    free_in,
    in_order,
)

# Python's parser takes 200 nested brackets. Anything deeper than this becomes a function of its own.
_MAX_DEPTH = 24


class Scope(NamedTuple):
    # The map whose equation is being written.
    owner: Symbol | None = None
    # The variables that may hold a `Delayed` argument.
    delayed: frozenset[Variable] = frozenset()
    depth: int = 0


def function_name(symbol: Symbol) -> str:
    return f"f{symbol.tag}"


def lazy_name(symbol: Symbol) -> str:
    return f"l{symbol.tag}"


class Expressions:
    def __init__(self, code: GeneratedCode, laziness: Laziness) -> None:
        self._code = code
        self._laziness = laziness
        self._variables: dict[Variable, str] = {}

    def variable(self, variable: Variable) -> str:
        if variable not in self._variables:
            self._variables[variable] = self._code.fresh("v")
        return self._variables[variable]

    def function(
        self,
        expression: Expression,
        parameters: tuple[Variable, ...],
        owner: Symbol | None = None,
        delayed: frozenset[Variable] = frozenset(),
    ) -> Callable[..., Value]:
        name = self._code.fresh("h")
        head = f"def {name}({', '.join(map(self.variable, parameters))}):"
        scope = Scope(owner, delayed)
        return self._code.on_demand(name, lambda: [head, f" return {self.text(expression, scope)}"])

    def evaluate(self, expression: Expression, values: dict[Variable, Value]) -> Value:
        if isinstance(expression, Variable):
            return values[expression]
        if isinstance(expression, Constant):
            return expression.value
        return self.function(expression, tuple(values))(*values.values())

    def text(self, expression: Expression, scope: Scope) -> str:
        if isinstance(expression, Variable):
            name = self.variable(expression)
            return f"force({name})" if expression in scope.delayed else name
        value = self.constant(expression)
        if value is not None:
            return self.literal(value)
        if scope.depth > _MAX_DEPTH:
            return "{}({})".format(*self._outlined(expression, scope))
        scope = scope._replace(depth=scope.depth + 1)
        if isinstance(expression, Where):
            bindings = [f"{self.variable(v)} := {self.text(e, scope)}" for v, e in expression.bindings.items()]
            return f"({', '.join(bindings)}, {self.text(expression.body, scope)})[-1]"
        assert isinstance(expression, Apply)
        symbol, args = expression.symbol, expression.args
        if symbol is LIST:
            return f"({self._list(args, scope)},)"
        if symbol is IF:
            test = self._code.fresh("t")
            condition, then, otherwise = (self.text(arg, scope) for arg in args)
            undecided = self.undecided(expression, test, scope)
            return f"({then} if ({test} := {condition}) is T else {otherwise} if {test} is F else {undecided})"
        if symbol is AND or symbol is OR:
            return self._connective(expression, scope)
        if symbol in NOTHING_IF_EMPTY and self._is_worth_delaying(args[0], scope):
            empty, nothing = map(self.literal, NOTHING_IF_EMPTY[symbol])
            collection = self._code.fresh("t")
            found = f"{self._code.name_of(symbol.apply)}({self.text(args[0], scope)}, {collection})"
            return f"({nothing} if ({collection} := {self.text(args[1], scope)}) == {empty} else {found})"
        if symbol is CALL and any(arg.free & scope.delayed or self._laziness.may_loop(arg) for arg in args[1:]):
            delayed = ", ".join([self._delayed(arg, scope) for arg in args[1:]])
            return f"{self._code.name_of(self._call_lazily)}({self.text(args[0], scope)}, {delayed})"
        if symbol.has_equations or has_earlier_equations(symbol):
            if self.delayed_arguments(expression, scope):
                return self._lazy_call(expression, scope)
            return f"{function_name(symbol)}({self._list(args, scope)})"
        return f"{self._code.name_of(symbol.apply)}({self._list(args, scope)})"

    def delayed_arguments(self, call: Apply, scope: Scope) -> list[int]:
        """The positions of the arguments that the map may not need, and that may not end."""
        lazy = sorted(self._laziness.lazy_arguments(call.symbol))
        return [position for position in lazy if self._is_worth_delaying(call.args[position], scope)]

    def arguments(self, call: Apply, scope: Scope) -> list[str]:
        delayed = self.delayed_arguments(call, scope)
        return [(self._delayed if at in delayed else self.text)(arg, scope) for at, arg in enumerate(call.args)]

    def constant(self, expression: Expression) -> Value:
        """The value of an expression that needs no rewriting; else `None`."""
        if isinstance(expression, Constant):
            return expression.value
        if not isinstance(expression, Apply) or expression.free:
            return None
        symbol = expression.symbol
        if symbol not in (LIST, SET_OF, BAG_OF) and (not symbol.constructor or symbol.has_equations):
            return None
        args = []
        for arg in expression.args:
            args.append(self.constant(arg))
            if args[-1] is None:
                return None
        return symbol.apply(*args)

    def literal(self, value: Value) -> str:
        if value is TRUE or value is FALSE:
            return "T" if value is TRUE else "F"
        return hex(value) if type(value) is int else self._code.name_of(value)

    def undecided(self, expression: Apply, test: str, scope: Scope) -> str:
        """The value of an `if`, `&&` or `||` whose first argument, in `test`, is neither true nor false."""
        rest = expression.args[1:]
        captured = in_order(free_in(rest))
        branches = [self.function(branch, captured, scope.owner) for branch in rest]
        waiting = Symbol(expression.symbol.name, "")
        recursive = self._laziness.may_call(scope.owner, *rest)
        waiting.apply = partial(_resume, expression.symbol, branches, waiting if recursive else None)
        return f"{self._code.store(waiting.apply)}({test}, {self._list(captured, scope)})"

    def _connective(self, expression: Apply, scope: Scope) -> str:
        decisive, neutral, combine = ("F", "T", both) if expression.symbol is AND else ("T", "F", either)
        test = self._code.fresh("t")
        left, right = (self.text(arg, scope) for arg in expression.args)
        if self._laziness.may_call(scope.owner, expression.args[1]):
            rest = f"{right} if {test} is {neutral} else {self.undecided(expression, test, scope)}"
        else:
            second = self._code.fresh("t")
            rest = (
                f"{second} if ({second} := {right}) is {decisive} or {test} is {neutral}"
                f" else {self._code.name_of(combine)}({test}, {second})"
            )
        return f"({decisive} if ({test} := {left}) is {decisive} else {rest})"

    def _lazy_call(self, call: Apply, scope: Scope) -> str:
        symbol, laziness = call.symbol, self._laziness
        args, delayed = self.arguments(call, scope), self.delayed_arguments(call, scope)
        is_recursive = symbol in laziness.reach(symbol)
        if is_recursive or not laziness.may_call(scope.owner, *[call.args[position] for position in delayed]):
            return f"{lazy_name(symbol)}({', '.join(args)})"
        # The map is what stops a recursion. With holes in the deciding arguments it would not, so the call waits.
        captured = in_order(call.free)
        waiting = Symbol(symbol.name, "")
        waiting.apply = self.function(call, captured, scope.owner)
        values, passed = self._list(captured, scope), self._code.fresh("t")
        lazy = laziness.lazy_arguments(symbol)
        deciding = [f"{passed}[{position}]" for position in range(len(args)) if position not in lazy]
        if not deciding:
            deciding = [self.text(variable, scope) for variable in captured]
        tested = "".join([f"{value}, " for value in deciding])
        wait = f"{self._code.store(waiting.build)}({values})"
        is_open = f"({passed} := ({', '.join(args)},)) and flags(({tested})) & {OPEN}"
        return f"({wait} if {is_open} else {lazy_name(symbol)}(*{passed}))"

    def _is_worth_delaying(self, argument: Expression, scope: Scope) -> bool:
        return bool(argument.free & scope.delayed) or self._laziness.may_not_end(argument)

    def _call_lazily(self, function: Term, *args: Value) -> Value:
        """Applies a function that is known only now, and that may not need all its arguments."""
        symbol = function.symbol.next
        lazy = self._laziness.lazy_arguments(symbol) if symbol is not None and symbol.has_equations else None
        if symbol is None or not lazy:
            return CALL.apply(function, *map(force, args))
        passed = [arg if position in lazy else force(arg) for position, arg in enumerate((*function.args, *args))]
        return self._code.names[lazy_name(symbol)](*passed)

    def _delayed(self, expression: Expression, scope: Scope) -> str:
        if isinstance(expression, Variable):
            return self.variable(expression)
        return "Delayed({}, {})".format(*self._outlined(expression, scope))

    def _outlined(self, expression: Expression, scope: Scope) -> tuple[str, str]:
        """A function of its own for an expression, and the arguments to call it with."""
        captured = in_order(expression.free)
        function = self.function(expression, captured, scope.owner, scope.delayed)
        return self._code.store(function), ", ".join(map(self.variable, captured))

    def _list(self, expressions: tuple[Expression, ...], scope: Scope) -> str:
        return ", ".join([self.text(expression, scope) for expression in expressions])


def _resume(
    operator: Symbol, branches: list[Callable[..., Value]], waiting: Symbol | None, test: Term, *captured: Value
) -> Value:
    if test is (FALSE if operator is AND else TRUE if operator is OR else None):
        return test
    if test is TRUE or test is FALSE:
        return branches[0 if test is TRUE else -1](*captured)
    if waiting is not None and test.flags & OPEN:
        # Unfolding a recursion that only this test stops would not end, so it waits for the holes.
        rest = waiting.build(test, *captured)
        return rest if operator is IF else operator.apply(test, rest)
    results = [branch(*captured) for branch in branches]
    return choose(test, *results) if operator is IF else operator.apply(test, *results)
