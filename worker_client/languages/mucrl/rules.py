"""What the toolset's default rewriter makes of rules: their conditions, their order, and an equality of its own."""

from worker_client.languages.algebra.data.logic import IDENTICAL, OF_DIFFERENT_CONSTRUCTORS
from worker_client.languages.algebra.data.terms import BOOL, FALSE, TRUE, Sort, Symbol, Term
from worker_client.languages.algebra.specification import Apply, Constant, Equation, Expression, Signature, Variable


def arrange_rules(signature: Signature) -> None:
    """Turns the rules of the text into the equations to try, in order."""
    like_if = {symbol for symbol, rules in signature.equations.items() if _is_like_if(symbol, rules)}
    for symbol, rules in signature.equations.items():
        rules[:] = [_with_condition(symbol, rule, like_if) for rule in rules]
        if is_reflexive_equality(symbol, rules) and not any(one.has_equations for one in symbol.domain[0].constructors):
            rules.sort(key=_is_reflexivity, reverse=True)
            rules[:0] = _equality_rules(symbol.domain[0], rules)
        else:
            rules.sort(key=_generality)


def is_equality(symbol: Symbol) -> bool:
    return symbol.name == "eq" and symbol.sort is BOOL and len(symbol.domain) == 2 and len(set(symbol.domain)) == 1


def is_constant(expression: Expression, value: Term) -> bool:
    return isinstance(expression, Constant) and expression.value is value


def _generality(rule: Equation) -> list[bool]:
    """The rewriter goes through the arguments level by level, and prefers a function to a variable."""
    positions = list(rule.patterns)
    for pattern in positions:
        if isinstance(pattern, Apply):
            positions += pattern.args
    return [isinstance(pattern, Variable) for pattern in positions]


def _is_like_if(symbol: Symbol, rules: list[Equation]) -> bool:
    def selects(value: Term, position: int) -> bool:
        return any(
            is_constant(patterns[0], value) and _are_distinct_variables(patterns[1:]) and result is patterns[position]
            for patterns, _, result, _ in rules
        )

    return symbol.domain == (BOOL, symbol.sort, symbol.sort) and selects(TRUE, 1) and selects(FALSE, 2)


def _with_condition(symbol: Symbol, rule: Equation, like_if: set[Symbol]) -> Equation:
    """`f(x) = if(c, r, f(x))` means `f(x) = r` where `c` holds."""
    if isinstance(rule.result, Apply) and rule.result.symbol in like_if:
        condition, then, otherwise = rule.result.args
        if are_same(otherwise, Apply(symbol, *rule.patterns)):
            return rule._replace(condition=condition, result=then)
    return rule


def is_reflexive_equality(symbol: Symbol, rules: list[Equation]) -> bool:
    """Whether the toolset takes a map for an equality: an `eq` with a rule for equal terms, or for each constructor."""
    if not is_equality(symbol):
        return False
    if any(map(_is_reflexivity, rules)):
        return True
    matched = set()
    for rule in rules:
        left, right = rule.patterns
        if _head(left) is _head(right) and _are_distinct_variables(_arguments(left)):
            matched.add(_head(left))
    return bool(matched) and matched.issuperset(symbol.domain[0].constructors)


def _equality_rules(sort: Sort, rules: list[Equation]) -> list[Equation]:
    """Equal terms are equal, and different constructors unequal. Each is added unless `rules` plainly say so."""
    x, y = Variable("x", sort, 0), Variable("y", sort, 0)
    offset, added = min(rule.offset for rule in rules), []
    if not _is_reflexivity(rules[0]) and not all(map(_holds_of_equal_terms, rules)):
        added.append(Equation((x, y), Apply(IDENTICAL, x, y), Constant(TRUE), offset))
    if not _tell_constructors_apart(sort, rules):
        added.append(Equation((x, y), Apply(OF_DIFFERENT_CONSTRUCTORS, x, y), Constant(FALSE), offset))
    return added


def _holds_of_equal_terms(rule: Equation) -> bool:
    def compares_parts(result: Expression) -> bool:
        if not isinstance(result, Apply):
            return is_constant(result, TRUE)
        if result.symbol.name == "and":
            return all(map(compares_parts, result.args))
        return is_equality(result.symbol) and result.args in zip(*map(_arguments, rule.patterns), strict=False)

    left, right = map(_head, rule.patterns)
    return (left is not right and None not in (left, right)) or compares_parts(rule.result)


def _tell_constructors_apart(sort: Sort, rules: list[Equation]) -> bool:
    covered: set[tuple[Symbol | None, Symbol | None]] = set()
    for rule in rules:
        left, right = rule.patterns
        if left is right or (_head(left) is not None and _head(left) is _head(right)):
            continue
        if not is_constant(rule.result, FALSE):
            return False
        if rule.condition is None and _are_distinct_variables(_arguments(left) + _arguments(right)):
            covered.add((_head(left), _head(right)))
    return (None, None) in covered or all(
        first is second or (first, second) in covered for first in sort.constructors for second in sort.constructors
    )


def _is_reflexivity(rule: Equation) -> bool:
    return rule.patterns[0] is rule.patterns[1] and rule.condition is None and is_constant(rule.result, TRUE)


def _head(pattern: Expression) -> Symbol | None:
    if isinstance(pattern, Constant):
        return TRUE.symbol if pattern.value is TRUE else FALSE.symbol
    return pattern.symbol if isinstance(pattern, Apply) else None


def _arguments(pattern: Expression) -> tuple[Expression, ...]:
    return pattern.args if isinstance(pattern, Apply) else ()


def _are_distinct_variables(patterns: tuple[Expression, ...]) -> bool:
    return len({pattern for pattern in patterns if isinstance(pattern, Variable)}) == len(patterns)


def are_same(first: Expression, second: Expression) -> bool:
    if isinstance(first, Variable) or _head(first) is not _head(second):
        return first is second
    return all(map(are_same, _arguments(first), _arguments(second)))
