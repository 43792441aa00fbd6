"""Turns the equations of each map into one Python function, when the map is first used."""

from collections.abc import Callable
from functools import partial

from worker_client.languages.algebra.expressions import Expressions, Scope, function_name, lazy_name
from worker_client.languages.algebra.functions import call
from worker_client.languages.algebra.limits import MAX_TAIL_CALLS
from worker_client.languages.algebra.lists import LIST, split
from worker_client.languages.algebra.logic import IF
from worker_client.languages.algebra.program import Program
from worker_client.languages.algebra.specification import (
    Apply,
    Equation,
    Expression,
    Signature,
    Specification,
    Variable,
)
from worker_client.languages.algebra.strategy import (
    Strategy,
    arguments_needed,
    has_earlier_equations,
    may_come_to_match,
    overruling,
)
from worker_client.languages.algebra.terms import CONS, IRREGULAR, OPEN, Symbol

# A map forgets its results when it has this many, which bounds the memory that remembering takes.
_MEMO_SIZE = 1 << 17
# Looking a result up is no faster than trying this many equations.
_FEW_EQUATIONS = 3
_MAX_NESTED_IFS = 30

_Finish = Callable[[Expression, str], list[str]]


class Rewriter:
    def __init__(self, specification: Specification | Signature) -> None:
        signature = specification if isinstance(specification, Signature) else specification.signature
        self.program = Program()
        # What rewriting has shown that the user should know. It only grows.
        self.notes: list[str] = []
        self.strategy = Strategy(signature)
        self.expressions = Expressions(self.program, self.strategy)
        for symbol in signature.symbols.values():
            if symbol.constructor and symbol.sort is not None and symbol.sort.has_synonyms:
                symbol.flags |= IRREGULAR
            if symbol.has_equations or has_earlier_equations(symbol):
                symbol.apply = self.program.on_demand(function_name(symbol), partial(self._strict, symbol))
                self.program.on_demand(lazy_name(symbol), partial(self._lazy, symbol))

    def _strict(self, symbol: Symbol) -> list[str]:
        name, program = function_name(symbol), self.program
        equations = self.strategy.equations(symbol)
        if equations:
            program.note_origin(name, symbol.name, min(equation.offset for equation in equations))
        args = [f"a{position}" for position in range(len(symbol.domain))]
        listed = ", ".join(args)
        together = f"({listed},)" if args else "()"
        stuck = f"r = {program.name_of(symbol.build)}({listed}); break"
        scope = Scope(symbol)
        body = []
        if has_earlier_equations(symbol):
            assert symbol.previous is not None
            earlier, previous = len(symbol.previous.domain), program.name_of(symbol.previous)
            body += [
                f"  r = {function_name(symbol.previous)}({', '.join(args[:earlier])})",
                f"  if r.symbol is not {previous}: r = {program.name_of(call)}(r, {', '.join(args[earlier:])}); break",
            ]

        def finish(result: Expression, indent: str) -> list[str]:
            if isinstance(result, Apply) and result.symbol is symbol:
                values = ", ".join([self.expressions.text(arg, scope) for arg in result.args])
                return [f"{indent}{listed} = {values}; continue" if args else f"{indent}continue"]
            if not isinstance(result, Apply) or not _has_tail_call(result, symbol) or len(indent) > _MAX_NESTED_IFS:
                return [f"{indent}r = {self.expressions.text(result, scope)}; break"]
            test = program.fresh("t")
            return [
                f"{indent}{test} = {self.expressions.text(result.args[0], scope)}",
                f"{indent}if {test} is T:",
                *finish(result.args[1], indent + " "),
                f"{indent}if {test} is F:",
                *finish(result.args[2], indent + " "),
                f"{indent}r = {self.expressions.undecided(result, test, scope)}; break",
            ]

        careful = overruling(equations)
        if careful:
            body.append(f"  o = flags({together}) & {OPEN}")
        for position, equation in enumerate(equations):
            lines, matched = self._attempt(equation, args, scope, finish, "  ")
            body += lines
            if position in careful:
                if equation.condition is not None:
                    body.append(f"{matched}if c.flags & {OPEN}: {stuck}")
                patterns = program.store(equation.patterns)
                body.append(f"  elif o and {program.name_of(may_come_to_match)}({patterns}, {together}): {stuck}")
        body.append(f"  {stuck}")

        if any(_has_tail_call(equation.result, symbol) for equation in equations):
            body = [f" for _ in range({MAX_TAIL_CALLS}):", *body, " else: raise RecursionError"]
        else:
            body = [" while True:", *body]
        if len(equations) <= _FEW_EQUATIONS and args and not self.strategy.reach(symbol):
            return [f"def {name}({listed}):", *body, " return r", f"{program.name_of(symbol)}.apply = {name}"]
        memo = program.store({})
        return [
            f"def {name}({listed}):",
            f" r = {memo}.get(key := {listed if len(args) == 1 else together})",
            " if r is not None: return r",
            *body,
            f" if len({memo}) > {_MEMO_SIZE}: {memo}.clear()",
            f" {memo}[key] = r",
            " return r",
            f"{program.name_of(symbol)}.apply = {name}",
        ]

    def _lazy(self, symbol: Symbol) -> list[str]:
        """The variant that takes its later arguments as functions, and calls only those that it needs."""
        ready = self.strategy.eager_arguments(symbol) or 0
        args = [f"a{position}" for position in range(len(symbol.domain))]

        def in_full() -> str:
            forced = [arg + "()" * (position >= ready) for position, arg in enumerate(args)]
            return f"return {function_name(symbol)}({', '.join(forced)})"

        def unless_open(checked: list[str]) -> list[str]:
            return [f" if flags({arg}) & {OPEN}: {in_full()}" for arg in checked]

        lines = [f"def {lazy_name(symbol)}({', '.join(args)}):", *unless_open(args[:ready])]
        for equation in self.strategy.equations(symbol):
            needed = arguments_needed(equation)
            if needed == len(args):
                break
            if needed > ready:
                forcing, ready = args[ready:needed], needed
                lines += [f" {arg} = {arg}()" for arg in forcing] + unless_open(forcing)
            scope = Scope(symbol, frozenset(v for v in equation.patterns[ready:] if isinstance(v, Variable)))
            lines += self._attempt(equation, args, scope, partial(self._returning, scope), " ")[0]
        return [*lines, f" {in_full()}"]

    def _returning(self, scope: Scope, result: Expression, indent: str) -> list[str]:
        return [f"{indent}return {self.expressions.text(result, scope)}"]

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
        parts, symbol = self.program.fresh("p"), self.program.name_of(pattern.symbol)
        if pattern.symbol is CONS:
            tests.append(f"({parts} := {self.program.name_of(split)}({value}))")
        else:
            # Numbers and lists are not terms, but a map that does not rewrite can stand in their place.
            is_term = "" if pattern.symbol.constructor else f"type({value}) is Term and "
            tests.append(
                f"{is_term}{value}.symbol is {symbol}" + f" and ({parts} := {value}.args)" * bool(pattern.args)
            )
        for position, inner in enumerate(pattern.args):
            self._match(inner, f"{parts}[{position}]", tests, bound)


def _has_tail_call(expression: Expression, symbol: Symbol) -> bool:
    if not isinstance(expression, Apply):
        return False
    if expression.symbol is IF:
        return _has_tail_call(expression.args[1], symbol) or _has_tail_call(expression.args[2], symbol)
    return expression.symbol is symbol
