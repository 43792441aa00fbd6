"""Functions as values: application and update.

A function is a term whose symbol has a `next`, or a `TABLE` of exceptions over such a term.
"""

from functools import lru_cache

from worker_client.languages.algebra.data.logic import choose, equal
from worker_client.languages.algebra.data.terms import (
    FALSE,
    OPEN,
    TRUE,
    Term,
    Value,
    built_in,
    canonical_order,
    defines,
    flags,
)

CALL = built_in("call")
# The base function and a frozenset of (argument, result) pairs, none of which the base is known to give.
TABLE = built_in("table")
UPDATE = built_in("update")
# The function that always gives its one argument.
CONSTANT = built_in("constant")


@lru_cache(maxsize=1 << 14)
def entries(pairs: frozenset[tuple[Value, Value]]) -> tuple[dict[Value, Value], bool]:
    """The pairs as a dictionary, and whether a look-up by identity is not enough for them."""
    table = dict(pairs)
    return table, bool(flags(tuple(table)))


def matching_key(pairs: frozenset[tuple[Value, Value]], key: Value) -> tuple[Value, bool]:
    """The key among the pairs that equals `key`, or `None`; and whether that is certain."""
    table, irregular = entries(pairs)
    if key in table:
        return key, True
    certain = True
    if irregular or flags(key):
        for other in sorted(table, key=canonical_order):
            answer = equal(key, other)
            if answer is TRUE:
                return other, True
            certain = certain and answer is FALSE
    return None, certain


@defines(CALL)
def call(function: Term, *args: Value) -> Value:
    symbol = function.symbol
    if symbol is TABLE:
        base, pairs = function.args
        result = entries(pairs)[0].get(args[0])
        if result is not None:
            return result
        key, certain = matching_key(pairs, args[0])
        if certain:
            return call(base, *args) if key is None else entries(pairs)[0][key]
    elif symbol.next is not None:
        return symbol.next.apply(*function.args, *args)
    elif symbol is CONSTANT:
        return function.args[0]
    elif symbol is UPDATE:
        base, key, result = function.args
        return choose(equal(key, args[0]), result, call(base, *args))
    return CALL.build(function, *args)


@defines(UPDATE)
def update(function: Term, key: Value, result: Value) -> Value:
    base, pairs = function.args if function.symbol is TABLE else (function, frozenset())
    if (function.flags | flags(key) | flags(result)) & OPEN:
        return UPDATE.build(function, key, result)
    known, certain = matching_key(pairs, key)
    if not certain:
        return UPDATE.build(function, key, result)
    if known is not None:
        key = known
        pairs = pairs - {(key, entries(pairs)[0][key])}
    if call(base, key) != result:
        pairs = pairs | {(key, result)}
    return TABLE.build(base, pairs) if pairs else base
