"""Turns the equations of each map into one Python function, when the map is first used.

A map that may not need all its arguments gets a second, *lazy* function, which also takes `Delayed` arguments.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from worker_client.languages.algebra.ceilings import MAX_TAIL_CALLS
from worker_client.languages.algebra.data.functions import call
from worker_client.languages.algebra.data.lists import LIST, split
from worker_client.languages.algebra.data.logic import IF
from worker_client.languages.algebra.data.terms import CONS, IRREGULAR, OPEN, EvaluationError, Symbol
from worker_client.languages.algebra.rewriting.disagreements import Disagreements, Rival, Watch
from worker_client.languages.algebra.rewriting.expressions import Expressions, Scope, function_name, lazy_name
from worker_client.languages.algebra.rewriting.generated_code import GeneratedCode
from worker_client.languages.algebra.rewriting.lambdas import Reduction
from worker_client.languages.algebra.rewriting.laziness import Laziness, has_earlier_equations, inspected_arguments
from worker_client.languages.algebra.rewriting.overlap import may_come_to_match, overruling, rivals
from worker_client.languages.algebra.specification import Apply, Equation, Expression, Specification, Variable

# A map forgets its results when it has this many, which bounds the memory that remembering takes.
_MEMO_SIZE = 1 << 17
# Looking a result up is no faster than trying this many equations.
_FEW_EQUATIONS = 3
_MAX_NESTED_IFS = 30

# The lines that give an equation's result, at an indentation.
_Finish = Callable[[Expression, str], list[str]]


class _Watched(NamedTuple):
    """The equations of a map that may overrule another, and the generated code's names for what looks into that."""

    positions: set[int]
    watch: str
    any_rival: str


class Rewriter:
    def __init__(self, specification: Specification) -> None:
        self.code = GeneratedCode()
        self.laziness = Laziness(specification.signature)
        self.expressions = Expressions(self.code, self.laziness)
        self._disagreements = Disagreements(specification)
        # What rewriting has shown that the user should know. It only grows.
        self.notes = self._disagreements.notes
        self._watches: dict[Symbol, _Watched] = {}
        reductions: dict[Symbol, Reduction] = {}
        for symbol in specification.signature.symbols.values():
            if symbol.constructor and symbol.sort is not None and symbol.sort.has_synonyms:
                symbol.flags |= IRREGULAR
            if symbol.reduced is not None:
                reductions[symbol] = Reduction(symbol, self.laziness, reductions)
            if symbol.has_equations or has_earlier_equations(symbol):
                symbol.apply = self.code.on_demand(function_name(symbol), partial(self._strict, symbol))
                self.code.on_demand(lazy_name(symbol), partial(self._lazy, symbol))

    def _strict(self, symbol: Symbol) -> list[str]:
        name, code = function_name(symbol), self.code
        equations, args = self.laziness.equations(symbol), _arguments(symbol)
        listed = ", ".join(args)
        together = f"({listed},)" if args else "()"
        stuck = f"r = {code.name_of(symbol.build)}({listed}); break"
        body = []
        if has_earlier_equations(symbol):
            assert symbol.previous is not None
            earlier, previous = len(symbol.previous.domain), code.name_of(symbol.previous)
            body += [
                f"  r = {function_name(symbol.previous)}({', '.join(args[:earlier])})",
                f"  if r.symbol is not {previous}: r = {code.name_of(call)}(r, {', '.join(args[earlier:])}); break",
            ]
        careful = overruling(equations)
        if careful:
            body.append(f"  o = flags({together}) & {OPEN}")
        for position, equation in enumerate(equations):
            scope = Scope(symbol)
            lines, matched = self._attempt(equation, args, scope, self._finisher(symbol, position, scope, False), "  ")
            body += lines
            if position in careful:
                if equation.condition is not None:
                    body.append(f"{matched}if c.flags & {OPEN}: {stuck}")
                patterns = code.store(equation.patterns)
                body.append(f"  elif o and {code.name_of(may_come_to_match)}({patterns}, {together}): {stuck}")
        body.append(f"  {stuck}")

        recall, remember = [], []
        if len(equations) > _FEW_EQUATIONS or not args or self.laziness.reach(symbol):
            memo = code.store({})
            recall = [
                f" r = {memo}.get(key := {listed if len(args) == 1 else together})",
                " if r is not None: return r",
            ]
            remember = [f" if len({memo}) > {_MEMO_SIZE}: {memo}.clear()", f" {memo}[key] = r"]
        return [*self._function(name, symbol, recall, body, remember), f"{code.name_of(symbol)}.apply = {name}"]

    def _lazy(self, symbol: Symbol) -> list[str]:
        """Tries the equations in the same order, and rewrites each argument when the first equation needs it."""
        equations, args = self.laziness.equations(symbol), _arguments(symbol)
        waiting = set(self.laziness.lazy_arguments(symbol))
        in_full = f"r = {function_name(symbol)}({', '.join([f'force({arg})' for arg in args])}); break"
        body: list[str] = []
        checked: set[int] = set()
        for position, equation in enumerate(equations):
            needed = self.laziness.needed_for(symbol, equation)
            if waiting <= needed and not self._loops(symbol):
                break
            body += [f"  {args[at]} = force({args[at]})" for at in sorted(needed & waiting)]
            waiting -= needed
            inspected = inspected_arguments(equation)
            body += [f"  if flags({args[at]}) & {OPEN}: {in_full}" for at in sorted(inspected - checked)]
            checked |= inspected
            scope = Scope(symbol, _variables_at(equation, waiting))
            body += self._attempt(equation, args, scope, self._finisher(symbol, position, scope, True), "  ")[0]
        return self._function(lazy_name(symbol), symbol, [], [*body, f"  {in_full}"], [])

    def _function(self, name: str, symbol: Symbol, before: list[str], body: list[str], after: list[str]) -> list[str]:
        """`body` breaks with the result in `r`, or continues with the arguments of a tail call."""
        equations = self.laziness.equations(symbol)
        if equations:
            self.code.note_origin(name, symbol.name, min(equation.offset for equation in equations))
        if self._loops(symbol):
            loop = [f" for _ in range({MAX_TAIL_CALLS}):", *body, " else: raise RecursionError"]
        else:
            loop = [" while True:", *body]
        watched = self._watched(symbol)
        if watched.positions:
            before = [*before, " contested = None"]
            after = [*after, f" if contested: {watched.watch}.compare(r, *contested)"]
        return [f"def {name}({', '.join(_arguments(symbol))}):", *before, *loop, *after, " return r"]

    def _loops(self, symbol: Symbol) -> bool:
        return any(has_tail_call(equation.result, symbol) for equation in self.laziness.equations(symbol))

    def _finisher(self, symbol: Symbol, position: int, scope: Scope, is_lazy: bool) -> _Finish:
        listed, watched = ", ".join(_arguments(symbol)), self._watched(symbol)

        def finish(result: Expression, indent: str) -> list[str]:
            lines = self._result(symbol, result, scope, is_lazy, indent)
            if position not in watched.positions:
                return lines
            test = f"{watched.watch}.active"
            if not is_lazy:
                test += f" and {watched.any_rival}({position}, {listed})"
            return [f"{indent}if {test}: contested = ({position}, {listed})", *lines]

        return finish

    def _result(self, symbol: Symbol, result: Expression, scope: Scope, is_lazy: bool, indent: str) -> list[str]:
        expressions = self.expressions
        if isinstance(result, Apply) and result.symbol is symbol:
            if is_lazy or not expressions.delayed_arguments(result, scope):
                assignment = f"{', '.join(_arguments(symbol))} = {', '.join(expressions.arguments(result, scope))}; "
                return [f"{indent}{assignment * bool(result.args)}continue"]
        elif isinstance(result, Apply) and has_tail_call(result, symbol) and len(indent) <= _MAX_NESTED_IFS:
            test = self.code.fresh("t")
            return [
                f"{indent}{test} = {expressions.text(result.args[0], scope)}",
                f"{indent}if {test} is T:",
                *self._result(symbol, result.args[1], scope, is_lazy, indent + " "),
                f"{indent}if {test} is F:",
                *self._result(symbol, result.args[2], scope, is_lazy, indent + " "),
                f"{indent}r = {expressions.undecided(result, test, scope)}; break",
            ]
        return [f"{indent}r = {expressions.text(result, scope)}; break"]

    def _watched(self, symbol: Symbol) -> _Watched:
        if symbol not in self._watches:
            equations, code = self.laziness.equations(symbol), self.code
            earlier, later = rivals(equations)
            tried = []
            for position in sorted(later):
                equation, name = equations[position], code.fresh("w")
                attempt = code.on_demand(name, partial(self._rival, name, symbol, equation))
                parts = [part for part in (equation.condition, equation.result) if part]
                tried.append(Rival(position, attempt, self.laziness.may_not_end(*parts)))
            watch, any_rival = code.store(Watch(self._disagreements, symbol, equations, tried)), code.fresh("w")
            code.on_demand(any_rival, partial(self._any_rival, any_rival, symbol, sorted(later)))
            self._watches[symbol] = _Watched(earlier, watch, any_rival)
        return self._watches[symbol]

    def _rival(self, name: str, symbol: Symbol, equation: Equation) -> list[str]:
        """The function that tries one equation alone."""
        args, inspected = _arguments(symbol), inspected_arguments(equation)
        scope = Scope(symbol, _variables_at(equation, set(range(len(args))) - inspected))

        def finish(result: Expression, indent: str) -> list[str]:
            return [f"{indent}return {self.expressions.text(result, scope)}"]

        forcing = [f" {args[at]} = force({args[at]})" for at in sorted(inspected)]
        return [f"def {name}({', '.join(args)}):", *forcing, *self._attempt(equation, args, scope, finish, " ")[0]]

    def _any_rival(self, name: str, symbol: Symbol, positions: list[int]) -> list[str]:
        """The function that tells cheaply whether any of these equations, after the one that is used, may apply."""
        args, equations = _arguments(symbol), self.laziness.equations(symbol)
        lines = [f"def {name}(used, {', '.join(args)}):", " try:"]
        for position in positions:
            equation = equations[position]
            if equation.condition is not None and self.laziness.may_not_end(equation.condition):
                equation = equation._replace(condition=None)
            attempt, _ = self._attempt(equation, args, Scope(symbol), lambda _, at: [f"{at}return True"], "   ")
            lines += [f"  if used < {position}:", *attempt]
        return [*lines, f" except {self.code.name_of((EvaluationError, RecursionError))}: pass"]

    def _attempt(
        self, equation: Equation, args: list[str], scope: Scope, finish: _Finish, indent: str
    ) -> tuple[list[str], str]:
        """The lines that try one equation, and the indentation at which its patterns have matched."""
        tests: list[str] = []
        bound: dict[Variable, str] = {}
        for pattern, arg in zip(equation.patterns, args, strict=True):
            self._match(pattern, arg, tests, bound)
        lines = [f"{indent}if {' and '.join(tests) or 'True'}:"]
        indent += " "
        used = equation.result.free | (equation.condition.free if equation.condition else frozenset())
        lines += [f"{indent}{self.expressions.variable(v)} = {value}" for v, value in bound.items() if v in used]
        if equation.condition is None:
            return lines + finish(equation.result, indent), indent
        lines.append(f"{indent}if (c := {self.expressions.text(equation.condition, scope)}) is T:")
        return lines + finish(equation.result, indent + " "), indent

    def _match(self, pattern: Expression, value: str, tests: list[str], bound: dict[Variable, str]) -> None:
        if isinstance(pattern, Variable):
            if pattern in bound:
                tests.append(f"{bound[pattern]} == {value}")
            bound.setdefault(pattern, value)
            return
        constant = self.expressions.constant(pattern)
        if constant is not None:
            tests.append(f"{value} == {self.expressions.literal(constant)}")
            return
        assert isinstance(pattern, Apply)
        assert pattern.symbol is not LIST, "front ends write list patterns with CONS"
        parts, symbol = self.code.fresh("p"), self.code.name_of(pattern.symbol)
        if pattern.symbol is CONS:
            tests.append(f"({parts} := {self.code.name_of(split)}({value}))")
        else:
            # Numbers and lists are not terms, but a map that does not rewrite can stand in their place.
            is_term = "" if pattern.symbol.constructor else f"type({value}) is Term and "
            tests.append(
                f"{is_term}{value}.symbol is {symbol}" + f" and ({parts} := {value}.args)" * bool(pattern.args)
            )
        for position, inner in enumerate(pattern.args):
            self._match(inner, f"{parts}[{position}]", tests, bound)


def _arguments(symbol: Symbol) -> list[str]:
    return [f"a{position}" for position in range(len(symbol.domain))]


def _variables_at(equation: Equation, positions: set[int]) -> frozenset[Variable]:
    return frozenset().union(*[equation.patterns[position].free for position in positions])


def has_tail_call(expression: Expression, symbol: Symbol) -> bool:
    if not isinstance(expression, Apply):
        return False
    if expression.symbol is IF:
        return has_tail_call(expression.args[1], symbol) or has_tail_call(expression.args[2], symbol)
    return expression.symbol is symbol
