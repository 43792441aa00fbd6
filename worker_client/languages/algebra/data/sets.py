"""Sets and bags, finite or not.

A `SET` is a base and a frozenset of the elements for which the base is wrong. A `BAG` is a base and a frozenset of
(element, count) pairs that override it. The base is a function, or `None` for a finite collection.
"""

from collections.abc import Callable
from functools import cmp_to_key

from worker_client.languages.algebra.data.arithmetic import MAX, MIN, add, below, subtract
from worker_client.languages.algebra.data.functions import CONSTANT, call, entries, matching_key
from worker_client.languages.algebra.data.logic import both, choose, either, equal, negation, some
from worker_client.languages.algebra.data.terms import (
    BOOL,
    BUILT_IN,
    FALSE,
    NAT,
    OPEN,
    TRUE,
    Symbol,
    Term,
    Value,
    built_in,
    canonical_order,
    defines,
    flags,
)

SET, BAG = built_in("set"), built_in("bag")
SET.flags = BAG.flags = 0
SET_OF, BAG_OF = built_in("set-of"), built_in("bag-of")
SET_WHERE, BAG_WHERE = built_in("set-where"), built_in("bag-where")
IN_SET = built_in("in", "in-set", BOOL)
COUNT = built_in("count", sort=NAT)
SIZE = built_in("#", "size", NAT)
PICK = built_in("pick")
# Whether a set or a bag is of sort `FSet` or `FBag`.
IS_FINITE = built_in("is_finite", sort=BOOL)

NOTHING: frozenset[Value] = frozenset()
EVERYTHING = CONSTANT.build(TRUE)
EMPTY_BAG = BAG.build(None, NOTHING)


def listed(collection: Term) -> list[Value]:
    """The elements that a set or bag mentions, in canonical order."""
    mentioned = collection.args[1] if collection.symbol is SET else entries(collection.args[1])[0]
    return sorted(mentioned, key=canonical_order)


def ascending(items: list[Value]) -> list[Value]:
    """Puts values that are in canonical order into that of `<`, which differs where the model has equations for it."""
    if not any(map(_has_own_order, items)):
        return items
    # `ordering` builds on this module.
    less = BUILT_IN["<"].apply
    return sorted(items, key=cmp_to_key(lambda a, b: -1 if less(a, b) is TRUE else 0))


def _has_own_order(value: Value) -> bool:
    if type(value) is not Term:
        return type(value) is tuple and any(map(_has_own_order, value))
    sort = value.symbol.sort
    return (sort is not None and "<" in sort.relations) or _has_own_order(value.args)


@defines(SET_OF)
def set_of(*items: Value) -> Value:
    found = flags(items)
    if not found:
        return SET.build(None, frozenset(items))
    distinct = None if found & OPEN else _distinct(list(items))
    return SET_OF.build(*items) if distinct is None else SET.build(None, frozenset(distinct))


@defines(BAG_OF)
def bag_of(*items_and_counts: Value) -> Value:
    if flags(items_and_counts) & OPEN:
        return BAG_OF.build(*items_and_counts)
    bag = EMPTY_BAG
    for item, number in zip(items_and_counts[::2], items_and_counts[1::2], strict=True):
        if number != 0:
            bag = BAG_UNION.apply(bag, BAG.build(None, frozenset({(item, number)})))
    return bag


SET_WHERE.apply = lambda predicate: SET.build(predicate, NOTHING)
BAG_WHERE.apply = lambda counter: BAG.build(counter, NOTHING)


@defines(IN_SET)
def member(item: Value, collection: Term) -> Value:
    symbol = collection.symbol
    if symbol is SET:
        base, exceptions = collection.args
        if item in exceptions:
            exceptional = TRUE
        elif collection.flags or flags(item):
            exceptional = some([equal(item, other) for other in listed(collection)])
        else:
            return FALSE
        return exceptional if base is None else negation(equal(call(base, item), exceptional))
    if symbol is SET_OF:
        return some([equal(item, other) for other in collection.args])
    if symbol in _SET_MEANINGS:
        return _SET_MEANINGS[symbol](*[member(item, part) for part in collection.args])
    return IN_SET.build(item, collection)


@defines(COUNT)
def count(item: Value, collection: Term) -> Value:
    if collection.symbol is not BAG:
        return COUNT.build(item, collection)
    base, pairs = collection.args
    key, certain = matching_key(pairs, item)
    if key is not None:
        return entries(pairs)[0][key]
    if certain:
        return 0 if base is None else call(base, item)
    if base is not None:
        return COUNT.build(item, collection)
    result = 0
    for other in listed(collection):
        result = choose(equal(item, other), entries(pairs)[0][other], result)
    return result


@defines(SIZE)
def _size(collection: Term) -> Value:
    if collection.symbol is SET and collection.args[0] is None:
        return len(collection.args[1])
    if collection.symbol is BAG and collection.args[0] is None:
        total = 0
        for item in listed(collection):
            total = add(total, count(item, collection))
        return total
    return SIZE.build(collection)


@defines(PICK)
def _pick(collection: Term) -> Value:
    if collection.symbol in (SET, BAG) and collection.args[0] is None and collection.args[1]:
        return ascending(listed(collection))[0]
    return PICK.build(collection)


@defines(IS_FINITE)
def _is_finite(collection: Term) -> Value:
    if collection.symbol in (SET, BAG) and not collection.flags & OPEN:
        return TRUE if collection.args[0] is None else FALSE
    return TRUE if collection.symbol in (SET_OF, BAG_OF) else IS_FINITE.build(collection)


def _distinct(items: list[Value]) -> list[Value] | None:
    """One of each group of equal items; `None` if that cannot be decided."""
    if not flags(tuple(items)):
        return list(dict.fromkeys(items))
    kept: list[Value] = []
    for item in sorted(items, key=canonical_order):
        answer = some([equal(item, other) for other in kept])
        if answer is FALSE:
            kept.append(item)
        elif answer is not TRUE:
            return None
    return kept


def _pointwise(
    name: str, tag: str, operands: Symbol, result: Symbol, meaning: Callable[..., Value], form: str
) -> Symbol:
    """The operation on collections that applies `meaning`, spelled as `form`, to each element's membership or count."""
    operation = built_in(name, tag)
    lifted = built_in(name, f"{tag}-base")
    lifted.next = built_in(name, f"{tag}-at")
    read = member if operands is SET else count
    absent, result_absent = (FALSE if symbol is SET else 0 for symbol in (operands, result))

    def at(*bases_and_item: Value) -> Value:
        *bases, item = bases_and_item
        return meaning(*[absent if base is None else call(base, item) for base in bases])

    def constant_of(base: Value) -> Value:
        return absent if base is None else base.args[0]

    def combined(bases: list[Value]) -> Value:
        varying = {base for base in bases if base is not None and base.symbol is not CONSTANT}
        if not varying:
            constant = at(*bases, None)
            return None if constant == result_absent else CONSTANT.build(constant)
        if len(varying) == 1:
            # Probing with the function itself as an unknown shows whether the operation keeps or discards it.
            (only,) = varying
            probe = meaning(*[only if base is only else constant_of(base) for base in bases])
            if probe is only and operands is result:
                return only
            if probe == result_absent or probe is TRUE:
                return EVERYTHING if probe is TRUE else None
            if operation is COMPLEMENT and only.symbol is lifted:
                return only.args[0]
        return lifted.build(*bases)

    def apply(*collections: Term) -> Value:
        if any(part.symbol is not operands or part.flags & OPEN for part in collections):
            return operation.build(*collections)
        items = _distinct([item for part in collections for item in listed(part)])
        if items is None:
            return operation.build(*collections)
        base = combined([part.args[0] for part in collections])
        exceptions = []
        for item in items:
            value = meaning(*[read(item, part) for part in collections])
            usual = result_absent if base is None else call(base, item)
            if value == usual:
                continue
            if result is SET and {value, usual} != {TRUE, FALSE}:
                return operation.build(*collections)
            exceptions.append(item if result is SET else (item, value))
        return result.build(base, frozenset(exceptions))

    lifted.next.apply = at
    POINTWISE_FORMS[lifted] = (form, absent)
    operation.apply = apply
    if operands is SET and result is SET:
        _SET_MEANINGS[operation] = meaning
    return operation


def _with_finite_case(operation: Symbol, finite: Callable[[frozenset[Value], frozenset[Value]], Value]) -> Symbol:
    general = operation.apply

    def apply(a: Term, b: Term) -> Value:
        return general(a, b) if a.flags or b.flags else SET.build(None, finite(a.args[1], b.args[1]))

    operation.apply = apply
    return operation


def _monus(a: Value, b: Value) -> Value:
    return 0 if a == 0 else a if b == 0 else MAX.apply(0, subtract(a, b))


def _least(a: Value, b: Value) -> Value:
    return 0 if a == 0 or b == 0 else MIN.apply(a, b)


_SET_MEANINGS: dict[Symbol, Callable[..., Value]] = {}
# For each base that an operation makes: how to spell it given its parts, and what a part that is `None` gives.
POINTWISE_FORMS: dict[Symbol, tuple[str, Value]] = {}
COMPLEMENT = _pointwise("!", "complement", SET, SET, negation, "!{}")
UNION = _with_finite_case(_pointwise("+", "union", SET, SET, either, "({} || {})"), frozenset.union)
INTERSECTION = _with_finite_case(_pointwise("*", "intersection", SET, SET, both, "({} && {})"), frozenset.intersection)
DIFFERENCE = _with_finite_case(
    _pointwise("-", "difference", SET, SET, lambda a, b: both(a, negation(b)), "({} && !{})"), frozenset.difference
)
BAG_UNION = _pointwise("+", "bag-union", BAG, BAG, add, "({} + {})")
BAG_INTERSECTION = _pointwise("*", "bag-intersection", BAG, BAG, _least, "min({}, {})")
BAG_DIFFERENCE = _pointwise("-", "bag-difference", BAG, BAG, _monus, "max(0, {} - {})")
SET_TO_BAG = _pointwise("Set2Bag", "Set2Bag", SET, BAG, lambda a: choose(a, 1, 0), "if({}, 1, 0)")
BAG_TO_SET = _pointwise("Bag2Set", "Bag2Set", BAG, SET, lambda a: below(0, a), "({} > 0)")
