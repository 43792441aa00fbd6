"""`<` and `<=` on sorts other than numbers, and equality of the values that must be compared element by element."""

from collections.abc import Callable
from functools import partial
from math import inf

from worker_client.languages.algebra.data.arithmetic import at_most, below
from worker_client.languages.algebra.data.domains import size
from worker_client.languages.algebra.data.functions import CONSTANT, TABLE, call, entries
from worker_client.languages.algebra.data.lists import split
from worker_client.languages.algebra.data.logic import EQUAL, all_equal, both, either, equal, every, negation
from worker_client.languages.algebra.data.sets import BAG, SET, count, listed, member
from worker_client.languages.algebra.data.solver import satisfiable
from worker_client.languages.algebra.data.sorts import FUNCTION
from worker_client.languages.algebra.data.terms import (
    BOOL,
    CONS,
    FALSE,
    OPEN,
    TRUE,
    Sort,
    Symbol,
    Term,
    Value,
    built_in,
    canonical_order,
    defines,
    new_hole,
)

LESS = built_in("<", sort=BOOL)
LESS_OR_EQUAL = built_in("<=", sort=BOOL)

# `==` as the model writes it, where the model has equations for it. These may even make a term unequal to itself.
OWN_EQUAL = built_in("==", "own-equal", BOOL)
# What a `struct` itself says of each relation, whatever equations the model adds.
BY_STRUCTURE = {name: built_in(name, f"struct{name}", BOOL) for name in ("==", "<", "<=")}

_Relation = Callable[[Value, Value], Term]


@defines(LESS)
def less(a: Value, b: Value) -> Value:
    return _compare(LESS, a, b)


@defines(LESS_OR_EQUAL)
def less_or_equal(a: Value, b: Value) -> Value:
    return _compare(LESS_OR_EQUAL, a, b)


@defines(OWN_EQUAL)
def _own_equal(a: Term, b: Term) -> Value:
    sort = a.symbol.sort
    if a is b and sort is not None and "==" in sort.relations and not a.flags & OPEN:
        return FALSE if sort.relations["=="].apply(a, b) is FALSE else TRUE
    return equal(a, b)


def _by_structure(relation: Symbol, a: Term, b: Term) -> Value:
    if a is b:
        return FALSE if relation is LESS else TRUE
    if not (a.symbol.constructor and b.symbol.constructor):
        return BY_STRUCTURE[relation.name].build(a, b)
    if relation is not EQUAL:
        return _in_built_in_order(relation, a, b)
    return all_equal(a.args, b.args) if a.symbol is b.symbol else FALSE


def _compare(relation: Symbol, a: Value, b: Value) -> Value:
    """The model's equations go first. Where none applies, the sort keeps its own order."""
    sort = next((value.symbol.sort for value in (a, b) if type(value) is Term and value.symbol.sort), None)
    own = sort.relations.get(relation.name) if sort is not None else None
    if own is not None:
        answer = own.apply(a, b)
        if answer.symbol is not own:
            return answer
        if answer.flags & OPEN:
            return relation.build(a, b)
    if a == b:
        return FALSE if relation is LESS else TRUE
    return _in_built_in_order(relation, a, b) or relation.build(a, b)


def _in_built_in_order(relation: Symbol, a: Value, b: Value) -> Value:
    """`None` if the terms do not show it."""
    if type(a) is tuple or type(b) is tuple or (type(a) is Term and a.symbol is CONS):
        left, right = split(a), split(b)
        if left and right:
            return _lexicographic(relation, left, right)
        if a == () and (right or relation is LESS_OR_EQUAL):
            return TRUE
        return FALSE if b == () and (left or relation is LESS) else None
    if type(a) is not Term or type(b) is not Term:
        return (below if relation is LESS else at_most)(a, b)
    if a.symbol is b.symbol and a.symbol in (SET, BAG):
        included = _included(a, b)
        return both(included, negation(equal(a, b))) if included and relation is LESS else included
    sort = a.symbol.sort
    if sort is BOOL or b.symbol.sort is BOOL:
        return both(negation(a), b) if relation is LESS else _implies(a, b)
    if sort is not None and sort.structured and a.symbol.constructor and b.symbol.constructor:
        return _lexicographic(relation, a.args, b.args) if a.symbol is b.symbol else below(a.symbol.rank, b.symbol.rank)
    return None


def _lexicographic(relation: Symbol, left: tuple[Value, ...], right: tuple[Value, ...]) -> Value:
    if len(left) == 1:
        return _compare(relation, left[0], right[0])
    first = less(left[0], right[0])
    same = FALSE if first is TRUE else equal(left[0], right[0])
    return first if same is FALSE else either(first, both(same, _lexicographic(relation, left[1:], right[1:])))


def _included(a: Term, b: Term) -> Term | None:
    if a.symbol is SET and not (a.flags or b.flags):
        return TRUE if a.args[1] <= b.args[1] else FALSE
    return None if (a.flags | b.flags) & OPEN else _relate_collections(a, b, _implies, at_most)


def _implies(a: Term, b: Term) -> Value:
    return either(negation(a), b)


def _equal_collections(a: Term, b: Term) -> Term | None:
    return _relate_collections(a, b, equal, equal) if a.symbol is b.symbol else None


def _relate_collections(a: Term, b: Term, memberships: _Relation, counts: _Relation) -> Term | None:
    read, relation, absent = (member, memberships, FALSE) if a.symbol is SET else (count, counts, 0)
    bases = [CONSTANT.build(absent) if part.args[0] is None else part.args[0] for part in (a, b)]
    return _everywhere(lambda item: relation(read(item, a), read(item, b)), relation, bases, listed(a) + listed(b))


def equal_functions(a: Term, b: Term) -> Term | None:
    bases = [part.args[0] if part.symbol is TABLE else part for part in (a, b)]
    keys = [key for part in (a, b) if part.symbol is TABLE for key in entries(part.args[1])[0]]
    keys.sort(key=canonical_order)
    return _everywhere(lambda *args: equal(call(a, *args), call(b, *args)), equal, bases, keys)


def _everywhere(holds: Callable[..., Value], relation: _Relation, bases: list[Term], keys: list[Value]) -> Term | None:
    """Whether `holds` for all arguments of two functions that differ from their bases at most at `keys`."""
    at_keys = every(holds(key) for key in keys)
    if at_keys is FALSE or bases[0] is bases[1]:
        return at_keys
    if bases[0].symbol is CONSTANT and bases[1].symbol is CONSTANT:
        if relation(bases[0].args[0], bases[1].args[0]) is TRUE:
            return at_keys
        # Only keys that exhaust their sort can make up for the bases.
        if not keys or type(keys[0]) is not Term:
            return FALSE
        sort = keys[0].symbol.sort
        if sort is None or not sort.constructors:
            return None
        if size(sort) == inf or len(set(keys)) < size(sort):
            return FALSE
        return at_keys
    domain = _domain(bases[0]) or _domain(bases[1])
    if domain is None:
        return None
    sorts, offset = domain
    unknowns = [new_hole("the argument", sort, offset, (index,)) for index, sort in enumerate(sorts)]
    differs = satisfiable(negation(holds(*unknowns)))
    return None if differs is None else TRUE if differs is FALSE else FALSE


def _domain(function: Term | None) -> tuple[tuple[Sort, ...], int] | None:
    """The argument sorts of a function, and a place in the text where it comes from."""
    if function is None or function.symbol is CONSTANT:
        return None
    sort = function.symbol.sort
    if sort is not None and sort.kind == FUNCTION:
        return sort.parts[:-1], function.symbol.offset or 0
    if function.symbol.next is None:
        return None
    return next(filter(None, map(_domain, function.args)), None)


for _relation in (EQUAL, LESS, LESS_OR_EQUAL):
    BY_STRUCTURE[_relation.name].apply = partial(_by_structure, _relation)
SET.compare = BAG.compare = _equal_collections
TABLE.compare = CONSTANT.compare = equal_functions
