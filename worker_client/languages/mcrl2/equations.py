"""Checks mCRL2's equations and files each under the map that it defines."""

from worker_client.languages.algebra import arithmetic, logic, ordering
from worker_client.languages.algebra.checking import wrong_sort
from worker_client.languages.algebra.functions import CALL
from worker_client.languages.algebra.lists import LIST
from worker_client.languages.algebra.sorts import BOOL, DECLARED, INT, NUMBERS, POS, REAL, Sort
from worker_client.languages.algebra.specification import Apply, Constant, Equation, Expression, Variable, Where
from worker_client.languages.algebra.strategy import arguments_needed, subexpressions
from worker_client.languages.algebra.terms import BUILT_IN, CONS, Symbol
from worker_client.languages.mcrl2.data import DataChecker, Reading, Scope, closest, extended
from worker_client.languages.mcrl2.operations import ANY, PARTIAL, common
from worker_client.languages.mcrl2.syntax import EquationSyntax

_RELATIONS = (logic.EQUAL, ordering.LESS, ordering.LESS_OR_EQUAL)


def add_equations(checker: DataChecker, equations: list[EquationSyntax]) -> None:
    declarations = checker.declarations
    checker.completed = {
        syntax.left.text
        for syntax in equations
        if syntax.left.text in PARTIAL and syntax.left.text not in declarations.functions
    }
    scopes: dict[int, Scope] = {}
    for syntax in equations:
        if id(syntax.variables) not in scopes:
            # The toolset lets a section repeat a variable.
            distinct = list({node.text: node for node in syntax.variables}.values())
            scopes[id(syntax.variables)] = extended({}, declarations.variables(distinct))
        _add_equation(checker, syntax, scopes[id(syntax.variables)])


def order_equations(checker: DataChecker) -> None:
    """The toolset's just-in-time rewriter tries an equation as soon as the arguments that it looks at are ready."""
    signature = checker.declarations.signature
    for equations in signature.equations.values():
        equations.sort(key=arguments_needed)
    # Where none of the model's equations applies, a built-in operation keeps its own result.
    for symbol in checker.completions.values():
        result = Variable("result", symbol.domain[0], 0)
        signature.equate(symbol, Equation((result,), None, result, 0))


def _add_equation(checker: DataChecker, syntax: EquationSyntax, scope: Scope) -> None:
    source, signature = checker.declarations.source, checker.declarations.signature
    sort, left, result = _sides(checker, syntax, scope)
    offset = syntax.left.offset
    condition = checker.check(syntax.condition, scope, BOOL, "a condition") if syntax.condition else None
    if not isinstance(left, Apply) or left.symbol is CALL or any(isinstance(e, Where) for e in subexpressions(left)):
        raise source.error(offset, "the left-hand side of an equation must be a map, applied to patterns")
    unbound = (result.free | (condition.free if condition else frozenset())) - left.free
    if unbound:
        name = min(variable.name for variable in unbound)
        raise source.error(offset, f"variable '{name}' does not occur in the left-hand side of this equation")

    if left.symbol is logic.NOT and isinstance(left.args[0], Apply) and left.args[0].symbol is logic.EQUAL:
        left, result = left.args[0], Apply(logic.NOT, result)
    symbol = left.symbol
    if symbol in checker.completions.values():
        symbol = checker.completion(symbol.name, sort)
    elif symbol in _RELATIONS and (compared := _sort_of(left.args[0])).kind == DECLARED:
        if symbol.name not in compared.relations:
            compared.relations[symbol.name] = signature.add(symbol.name, BOOL, (compared, compared))
            if symbol is logic.EQUAL:
                compared.has_synonyms, compared.decomposable = True, False
        symbol = compared.relations[symbol.name]
    elif symbol.tag in BUILT_IN:
        # A lemma for the toolset's rewriter. Total operations are computed directly, so it adds nothing.
        return

    tests: list[Expression] = []
    patterns = tuple(_pattern(arg, at, tests) for arg, at in zip(left.args, symbol.domain, strict=True))
    for test in tests:
        condition = test if condition is None else Apply(logic.AND, test, condition)
    signature.equate(symbol, Equation(patterns, condition, result, offset))


def _sides(checker: DataChecker, syntax: EquationSyntax, scope: Scope) -> tuple[Sort, Expression, Expression]:
    lefts, rights = checker.readings(syntax.left, scope), checker.readings(syntax.right, scope)
    pairs: list[tuple[Reading, Reading]] = []
    for left in lefts:
        # `head([])` takes its sort from the other side.
        sort = (common(left.sort, rights[0].sort) or left.sort) if _is_vague(left.sort) else left.sort
        if (right := closest(syntax.right, rights, sort)) is not None:
            pairs.append((left, right))
    if not pairs:
        source = checker.declarations.source
        raise wrong_sort(source, syntax.right, "the right-hand side", lefts[0].sort, rights[0].sort)
    left, right = min(pairs, key=lambda pair: (pair[0].casts, pair[1].casts))
    return right.sort, checker.settled(left), checker.settled(right)


def _is_vague(sort: Sort) -> bool:
    return sort is ANY or any(map(_is_vague, sort.parts))


def _sort_of(expression: Expression) -> Sort:
    if isinstance(expression, Variable):
        return expression.sort
    return (expression.symbol.sort if isinstance(expression, Apply) else None) or ANY


def _pattern(expression: Expression, position: Sort, tests: list[Expression]) -> Expression:
    """Writes lists with `|>`, and notes the tests for a variable that is of a narrower sort than its position."""
    if isinstance(expression, Variable):
        if expression.sort in NUMBERS and position in NUMBERS and expression.sort is not position:
            if position is REAL:
                tests.append(Apply(logic.EQUAL, Apply(arithmetic.FLOOR, expression), expression))
            if expression.sort is not INT:
                tests.append(Apply(arithmetic.AT_MOST, Constant(int(expression.sort is POS)), expression))
        return expression
    if not isinstance(expression, Apply):
        return expression
    symbol: Symbol = expression.symbol
    args = expression.args
    if symbol is LIST and args:
        symbol, args = CONS, (args[0], Apply(LIST, *args[1:]))
    positions = (position.parts[0] if position.parts else ANY, position) if symbol is CONS else symbol.domain
    sorts = positions if len(positions) == len(args) else (ANY,) * len(args)
    return Apply(symbol, *[_pattern(arg, sort, tests) for arg, sort in zip(args, sorts, strict=True)])
