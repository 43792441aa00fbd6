"""The connectives and equality. Each gives `TRUE`, `FALSE`, or a term that says what is undecided."""

from collections.abc import Callable, Iterable, Sequence

from worker_client.languages.algebra.data.arithmetic import AT_MOST, BELOW, bounds
from worker_client.languages.algebra.data.terms import (
    BOOL,
    CONS,
    FALSE,
    HOLE,
    OPEN,
    TRUE,
    Symbol,
    Term,
    Value,
    built_in,
    defines,
)

AND, OR, NOT, EQUAL = (built_in(name, sort=BOOL) for name in ("&&", "||", "!", "=="))
IF = built_in("if")
AND.short_cuts, OR.short_cuts, IF.short_cuts = {FALSE: 0}, {TRUE: 0}, {TRUE: 1, FALSE: 2}


@defines(AND)
def both(a: Term, b: Term) -> Term:
    if a is TRUE or b is FALSE or a is b:
        return b
    return a if b is TRUE or a is FALSE else AND.build(a, b)


@defines(OR)
def either(a: Term, b: Term) -> Term:
    if a is FALSE or b is TRUE or a is b:
        return b
    return a if b is FALSE or a is TRUE else OR.build(a, b)


@defines(NOT)
def negation(a: Term) -> Value:
    if a is TRUE:
        return FALSE
    if a is FALSE:
        return TRUE
    symbol = a.symbol
    if symbol is NOT:
        return a.args[0]
    if a.flags & OPEN:
        # The solver reads bounds from a conjunction of comparisons, so negations move inwards.
        if symbol is AND or symbol is OR:
            return (either if symbol is AND else both)(negation(a.args[0]), negation(a.args[1]))
        if symbol is BELOW or symbol is AT_MOST:
            return (AT_MOST if symbol is BELOW else BELOW).apply(a.args[1], a.args[0])
    return NOT.build(a)


@defines(IF)
def choose(condition: Term, then: Value, otherwise: Value) -> Value:
    if condition is TRUE or then == otherwise:
        return then
    if condition is FALSE:
        return otherwise
    if condition.flags & OPEN:
        if otherwise is FALSE:
            return both(condition, then)
        if then is FALSE:
            return both(negation(condition), otherwise)
    return IF.build(condition, then, otherwise)


def every(conditions: Iterable[Term]) -> Term:
    result = TRUE
    for condition in conditions:
        result = both(result, condition)
        if result is FALSE:
            break
    return result


def some(conditions: Iterable[Term]) -> Term:
    result = FALSE
    for condition in conditions:
        result = either(result, condition)
        if result is TRUE:
            break
    return result


@defines(EQUAL)
def equal(a: Value, b: Value) -> Value:
    if a == b:
        return TRUE
    if type(a) is Term:
        return FALSE if type(b) is Term and not (a.flags or b.flags) else _equal_to_term(a, b)
    if type(b) is Term:
        return _equal_to_term(b, a)
    return all_equal(a, b) if type(a) is tuple and len(a) == len(b) else FALSE


def all_equal(left: Sequence[Value], right: Sequence[Value]) -> Term:
    result = TRUE
    for a, b in zip(left, right, strict=True):
        result = both(result, equal(a, b))
        if result is FALSE:
            break
    return result


def _equal_to_term(a: Term, b: Value) -> Value:
    symbol = a.symbol
    if type(b) is tuple:
        if symbol is CONS:
            return all_equal(a.args, (b[0], b[1:])) if b else FALSE
        return EQUAL.build(a, b)
    (low_a, high_a), (low_b, high_b) = bounds(a), bounds(b)
    if high_a < low_b or high_b < low_a:
        return FALSE
    if type(b) is not Term or symbol is HOLE or b.symbol is HOLE:
        return EQUAL.build(a, b)
    if a is TRUE or b is TRUE:
        return b if a is TRUE else a
    if a is FALSE or b is FALSE:
        return negation(b if a is FALSE else a)
    is_open = (a.flags | b.flags) & OPEN
    sort = symbol.sort or b.symbol.sort
    if sort is not None and "==" in sort.relations and (sort.has_synonyms or not is_open):
        answer = sort.relations["=="].apply(a, b)
        if answer is TRUE or answer is FALSE:
            return answer
        if not sort.decomposable and answer.symbol is not sort.relations["=="]:
            return answer
        if not sort.decomposable and is_open:
            return EQUAL.build(a, b)
    if symbol.compare is not None:
        return (None if is_open else symbol.compare(a, b)) or EQUAL.build(a, b)
    if symbol is CONS and b.symbol is CONS:
        return all_equal(a.args, b.args)
    if symbol.constructor and b.symbol.constructor and not (_may_rewrite(a) or _may_rewrite(b)):
        return all_equal(a.args, b.args) if symbol is b.symbol else FALSE
    return EQUAL.build(a, b)


def _may_rewrite(term: Term) -> bool:
    return term.symbol.has_equations and bool(term.flags & OPEN)


def _test(name: str, holds: Callable[[Term, Term], bool]) -> Symbol:
    """A condition that is always decided, so that no term holds it and no signature needs it."""
    symbol = Symbol(name, name, BOOL)
    symbol.apply = lambda first, second: TRUE if holds(first, second) else FALSE
    return symbol


IDENTICAL = _test("identical", lambda a, b: a is b and not a.flags & OPEN)
OF_DIFFERENT_CONSTRUCTORS = _test(
    "of different constructors", lambda a, b: a.symbol is not b.symbol and a.symbol.constructor and b.symbol.constructor
)
