"""Lists: tuples, or `CONS` terms in front of a list that is not known."""

from worker_client.languages.algebra.ceilings import MAX_LIST_LENGTH
from worker_client.languages.algebra.data.arithmetic import add
from worker_client.languages.algebra.data.logic import either, equal, some
from worker_client.languages.algebra.data.terms import (
    BOOL,
    CONS,
    FALSE,
    NAT,
    TRUE,
    EvaluationError,
    Term,
    Value,
    built_in,
    defines,
    flags,
)

LIST, SNOC, CONCATENATE, ELEMENT = (built_in(name) for name in ("[]", "<|", "++", "."))
HEAD, TAIL, RHEAD, RTAIL = (built_in(name) for name in ("head", "tail", "rhead", "rtail"))
LENGTH = built_in("#", "length", NAT)
IN_LIST = built_in("in", "in-list", BOOL)


def split(items: Value) -> tuple[Value, ...] | None:
    """Head and tail, where the list is known to have them."""
    if type(items) is tuple:
        return (items[0], items[1:]) if items else None
    return items.args if items.symbol is CONS else None


@defines(LIST)
def _list(*items: Value) -> Value:
    return items


@defines(CONS)
def cons(item: Value, items: Value) -> Value:
    return _checked((item, *items)) if type(items) is tuple else CONS.build(item, items)


@defines(SNOC)
def _snoc(items: Value, item: Value) -> Value:
    if type(items) is tuple:
        return _checked((*items, item))
    return cons(items.args[0], _snoc(items.args[1], item)) if items.symbol is CONS else SNOC.build(items, item)


@defines(CONCATENATE)
def _concatenate(left: Value, right: Value) -> Value:
    if type(left) is tuple and type(right) is tuple:
        return _checked(left + right)
    if left == () or right == ():
        return right if left == () else left
    parts = split(left)
    return cons(parts[0], _concatenate(parts[1], right)) if parts else CONCATENATE.build(left, right)


@defines(ELEMENT)
def _element(items: Value, index: Value) -> Value:
    if type(index) is not Term:
        if type(items) is tuple:
            # A sum of fractions that is whole is still a `Fraction`, and an equation can give it to a `Nat`.
            return items[index.numerator] if index < len(items) else ELEMENT.build((), index - len(items))
        if items.symbol is CONS:
            return _element(items.args[1], index - 1) if index else items.args[0]
    return ELEMENT.build(items, index)


@defines(HEAD)
def _head(items: Value) -> Value:
    if type(items) is tuple:
        return items[0] if items else HEAD.build(items)
    return items.args[0] if items.symbol is CONS else HEAD.build(items)


@defines(TAIL)
def _tail(items: Value) -> Value:
    parts = split(items)
    return parts[1] if parts else TAIL.build(items)


@defines(RHEAD)
def _rhead(items: Value) -> Value:
    return items[-1] if type(items) is tuple and items else RHEAD.build(items)


@defines(RTAIL)
def _rtail(items: Value) -> Value:
    return items[:-1] if type(items) is tuple and items else RTAIL.build(items)


@defines(LENGTH)
def _length(items: Value) -> Value:
    if type(items) is tuple:
        return len(items)
    return add(_length(items.args[1]), 1) if items.symbol is CONS else LENGTH.build(items)


@defines(IN_LIST)
def contains(item: Value, items: Value) -> Value:
    if type(items) is not tuple:
        if items.symbol is CONS:
            return either(equal(item, items.args[0]), contains(item, items.args[1]))
        return IN_LIST.build(item, items)
    if item in items:
        return TRUE
    if not flags(item) and not flags(items):
        return FALSE
    return some([equal(item, other) for other in items])


def _checked(items: tuple[Value, ...]) -> tuple[Value, ...]:
    if len(items) > MAX_LIST_LENGTH:
        raise EvaluationError(f"a list grows beyond the limit of {MAX_LIST_LENGTH:,} elements")
    return items
