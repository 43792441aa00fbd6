"""Checks mCRL2's equations and files each under the map that it defines."""

from collections import Counter
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from worker_client.languages.algebra.data import arithmetic, logic, ordering, sets
from worker_client.languages.algebra.data.functions import CALL
from worker_client.languages.algebra.data.lists import LIST
from worker_client.languages.algebra.data.sorts import DECLARED
from worker_client.languages.algebra.data.terms import BOOL, BUILT_IN, CONS, INT, NUMBERS, POS, REAL, Sort, Symbol
from worker_client.languages.algebra.front_end.checking import wrong_sort
from worker_client.languages.algebra.front_end.syntax import Node
from worker_client.languages.algebra.rewriting.laziness import inspected_arguments, subexpressions
from worker_client.languages.algebra.specification import (
    Apply,
    Constant,
    Equation,
    Expression,
    Variable,
    Where,
    structure,
)
from worker_client.languages.mcrl2.data import DataChecker, Scope, extended
from worker_client.languages.mcrl2.equation_order import trial_order
from worker_client.languages.mcrl2.operations import ANY, DERIVED, PARTIAL, common, typing, widening
from worker_client.languages.mcrl2.syntax import EquationSyntax
from worker_client.text.source import Source

_RELATIONS = (logic.EQUAL, ordering.LESS, ordering.LESS_OR_EQUAL)


class _Checked(NamedTuple):
    equation: Equation
    # The positions of the arguments that the toolset rewrites before it tries the equation.
    waits_for: set[int]
    # Whether the toolset writes a pattern in a form that no value has, as it does `-1` and `{1}`.
    never_matches: bool


def add_equations(checker: DataChecker, equations: list[EquationSyntax]) -> list[str]:
    """Gives each map its equations, in the order in which they are tried. The result is notes for the user."""
    declarations = checker.declarations
    checker.completed |= {syntax.left.text for syntax in equations} & {*PARTIAL, *DERIVED, "=="}
    scopes: dict[int, Scope] = {}
    by_map: dict[Symbol, dict[Hashable, _Checked]] = {}
    lemmas = []
    for syntax in equations:
        if id(syntax.variables) not in scopes:
            scopes[id(syntax.variables)] = extended({}, declarations.variables(syntax.variables))
        found = _check_equation(checker, syntax, scopes[id(syntax.variables)])
        if found is None:
            lemmas.append(syntax.left)
            continue
        symbol, checked = found
        # The toolset counts a repeated equation once.
        patterns, condition, result, _ = checked.equation
        key = tuple([structure(part) for part in (*patterns, condition, result) if part is not None])
        by_map.setdefault(symbol, {}).setdefault(key, checked)
    for symbol in by_map:
        for equation in _in_order(symbol, by_map):
            declarations.signature.equate(symbol, equation)
    return [_unused(declarations.source, lemmas)] if lemmas else []


def _in_order(symbol: Symbol, by_map: dict[Symbol, dict[Hashable, _Checked]]) -> list[Equation]:
    checked = list(by_map[symbol].values())
    # For `f(x)(y)`, the equations for `f(x)` have been tried, with the arguments that they wait for.
    ready: set[int] = set()
    link = symbol.previous
    while link is not None:
        ready.update(position for one in by_map.get(link, {}).values() for position in one.waits_for)
        link = link.previous
    ordered = [checked[position] for position in trial_order([one.waits_for - ready for one in checked])]
    if symbol.name in DERIVED:
        # The built-in equation waits for no argument, and always applies.
        ordered = [one for one in ordered if not one.waits_for]
    # An equation that the toolset never uses gives a value only where the toolset has none.
    equations = [one.equation for one in sorted(ordered, key=lambda one: one.never_matches)]
    if symbol.name in ordering.BY_STRUCTURE and (sort := symbol.domain[0]).structured:
        x, y = (Variable(name, sort, sort.offset) for name in "xy")
        equations.append(Equation((x, y), None, Apply(ordering.BY_STRUCTURE[symbol.name], x, y), sort.offset))
    return equations


def _unused(source: Source, lemmas: list[Node]) -> str:
    line, column = source.position(lemmas[0].offset)
    others = f", and {len(lemmas) - 1} more like it," if len(lemmas) > 1 else ""
    return (
        f"the equation at {line}:{column}{others} is about a built-in operation and is not used;"
        " the toolset may use it, which matters only if it contradicts that operation"
    )


def order_equations(checker: DataChecker) -> None:
    """Puts the built-in meaning of each operation that the model has equations for after those equations."""
    for symbol in checker.completions.values():
        variables = tuple(Variable(f"x{at}", sort, 0) for at, sort in enumerate(symbol.domain))
        meaning = typing(symbol.name, symbol.domain) if symbol.name in DERIVED else None
        result = meaning[1](*variables) if meaning else variables[0]
        checker.declarations.signature.equate(symbol, Equation(variables, None, result, 0))


def _check_equation(checker: DataChecker, syntax: EquationSyntax, scope: Scope) -> tuple[Symbol, _Checked] | None:
    source = checker.declarations.source
    sort, left, result = _sides(checker, syntax, scope)
    offset = syntax.left.offset
    condition = checker.check(syntax.condition, scope, BOOL, "a condition") if syntax.condition else None
    if not isinstance(left, Apply) or left.symbol is CALL or any(isinstance(e, Where) for e in subexpressions(left)):
        raise source.error(offset, "the left-hand side of an equation must be a map, applied to patterns")
    unbound = (result.free | (condition.free if condition else frozenset())) - left.free
    if unbound:
        name = min(variable.name for variable in unbound)
        raise source.error(offset, f"variable '{name}' does not occur in the left-hand side of this equation")
    symbol = _defined_map(checker, left, sort)
    if symbol is None:
        return None

    matcher = _Patterns()
    patterns = tuple(map(matcher.pattern, left.args, symbol.domain))
    for test in matcher.tests:
        condition = test if condition is None else Apply(logic.AND, test, condition)
    equation = Equation(patterns, condition, result, offset)
    uses = Counter(_names(syntax.right))
    repeated = {at for at, arg in enumerate(patterns) if isinstance(arg, Variable) and uses[arg.name] > 1}
    return symbol, _Checked(equation, inspected_arguments(equation) | repeated, matcher.never_matches)


def _defined_map(checker: DataChecker, left: Apply, sort: Sort) -> Symbol | None:
    """`None` for a lemma for the toolset's rewriter. Total operations are computed directly, so it adds nothing."""
    symbol = logic.EQUAL if left.symbol is ordering.OWN_EQUAL else left.symbol
    if symbol in checker.completions.values():
        return symbol if symbol.name in DERIVED else checker.completion(symbol.name, sort)
    if symbol in _RELATIONS and (compared := _sort_of(left.args[0])).kind == DECLARED:
        if symbol.name not in compared.relations:
            compared.relations[symbol.name] = checker.declarations.signature.add(symbol.name, BOOL, (compared,) * 2)
            if symbol is logic.EQUAL:
                compared.has_synonyms, compared.decomposable = True, False
        return compared.relations[symbol.name]
    return None if symbol.tag in BUILT_IN else symbol


def _sides(checker: DataChecker, syntax: EquationSyntax, scope: Scope) -> tuple[Sort, Expression, Expression]:
    left = checker.read(syntax.left, scope)
    right = checker.read(syntax.right, scope, left.sort)
    # `head([])` takes its sort from the other side.
    sort = (common(left.sort, right.sort) or left.sort) if _is_vague(left.sort) else left.sort
    if widening(right.sort, sort) is None:
        raise wrong_sort(checker.declarations.source, syntax.right, "the right-hand side", left.sort, right.sort)
    return sort, left.expression, right.expression


def _names(node: Node) -> Iterator[str]:
    """Each mention of a name, also where a binder declares it."""
    if node.kind in ("name", "declare", "assign"):
        yield node.text
    for part in node.parts if node.kind != "declare" else ():
        yield from _names(part)


def _is_vague(sort: Sort) -> bool:
    return sort is ANY or any(map(_is_vague, sort.parts))


def _sort_of(expression: Expression) -> Sort:
    if isinstance(expression, Variable):
        return expression.sort
    return (expression.symbol.sort if isinstance(expression, Apply) else None) or ANY


class _Patterns:
    """Writes lists with `|>`, and notes the tests for a variable that is of a narrower sort than its position."""

    def __init__(self) -> None:
        self.tests: list[Expression] = []
        self.never_matches = False

    def pattern(self, expression: Expression, position: Sort) -> Expression:
        if isinstance(expression, Variable) and expression.sort is not position:
            self._narrow(expression, position)
        if isinstance(expression, Constant) and position in NUMBERS and expression.value < 0:
            self.never_matches = True
        if not isinstance(expression, Apply):
            return expression
        symbol, args = expression.symbol, expression.args
        if symbol in (sets.SET_OF, sets.BAG_OF) and args:
            self.never_matches = True
        if symbol is LIST and args:
            symbol, args = CONS, (args[0], Apply(LIST, *args[1:]))
        positions = (position.parts[0] if position.parts else ANY, position) if symbol is CONS else symbol.domain
        sorts = positions if len(positions) == len(args) else (ANY,) * len(args)
        return Apply(symbol, *map(self.pattern, args, sorts))

    def _narrow(self, variable: Variable, position: Sort) -> None:
        sort = variable.sort
        if sort.kind == "F" + position.kind:
            self.tests.append(Apply(sets.IS_FINITE, variable))
        if sort in NUMBERS and position in NUMBERS:
            if position is REAL:
                self.tests.append(Apply(logic.EQUAL, Apply(arithmetic.FLOOR, variable), variable))
            if sort is not INT:
                self.tests.append(Apply(arithmetic.AT_MOST, Constant(int(sort is POS)), variable))
            self.never_matches |= sort is POS or position is REAL
