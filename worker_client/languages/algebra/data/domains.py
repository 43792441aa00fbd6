"""The values of a sort: how many, which, and how to divide the candidates for a hole."""

import math
from itertools import product
from math import inf

from worker_client.languages.algebra.ceilings import MAX_SOLUTIONS
from worker_client.languages.algebra.data.functions import CONSTANT, update
from worker_client.languages.algebra.data.lists import cons
from worker_client.languages.algebra.data.sets import set_of
from worker_client.languages.algebra.data.sorts import FUNCTION
from worker_client.languages.algebra.data.terms import HOLE, INT, NAT, POS, Sort, Term, Unknown, Value, new_hole

_INTEGERS = (POS, NAT, INT)
# A range up to this size is tried value by value; a longer one is halved, so that bounds can discard a half.
_SHORT_RANGE = 16
# Sizes are capped at this, which is far beyond what can be listed.
_HUGE = 1 << 64


def size(sort: Sort) -> float:
    """The number of values; infinite also where they cannot be listed."""
    if sort.size is None:
        sort.size = inf  # what a recursive sort finds when it meets itself
        try:
            found = _count(sort)
        except BaseException:
            # A count that a limit has cut short leaves nothing behind.
            sort.size = None
            raise
        sort.size = found if found == inf else min(found, _HUGE)
    return sort.size


def _count(sort: Sort) -> float:
    if sort.constructors:
        return sum(math.prod(map(size, symbol.domain)) for symbol in sort.constructors)
    if sort.kind in ("Set", "FSet") and size(sort.parts[0]) < inf:
        return 1 << int(min(size(sort.parts[0]), 64))
    if sort.kind == FUNCTION and len(sort.parts) == 2 and max(map(size, sort.parts)) < inf:
        return math.prod([size(sort.parts[1])] * int(min(size(sort.parts[0]), 64)))
    return inf


def values(sort: Sort) -> tuple[Value, ...]:
    """All values of a sort of at most `MAX_SOLUTIONS`."""
    if sort.values is None:
        if sort.constructors:
            found = [
                symbol.apply(*args) for symbol in sort.constructors for args in product(*map(values, symbol.domain))
            ]
        elif sort.kind == FUNCTION:
            results = values(sort.parts[1])
            found = [CONSTANT.build(results[0])]
            for key in values(sort.parts[0]):
                found = [update(function, key, result) for function in found for result in results]
        else:
            subsets: list[tuple[Value, ...]] = [()]
            for item in values(sort.parts[0]):
                subsets += [(*subset, item) for subset in subsets]
            found = [set_of(*subset) for subset in subsets]
        sort.values = tuple(dict.fromkeys(found))
    return sort.values


def candidates(hole: Term) -> float:
    """How many values a hole may still take."""
    unknown: Unknown = hole.args[0]
    if unknown.sort not in _INTEGERS:
        return size(unknown.sort)
    return inf if unknown.low == -inf or unknown.high == inf else unknown.high - unknown.low + 1


def all_candidates(hole: Term) -> tuple[Value, ...] | range:
    unknown = hole.args[0]
    return range(unknown.low, unknown.high + 1) if unknown.sort in _INTEGERS else values(unknown.sort)


def within(hole: Term, low: float, high: float) -> Value:
    """An integer hole cut down to some bounds: a hole, the only number left, or `None` if none is."""
    unknown: Unknown = hole.args[0]
    if unknown.sort not in _INTEGERS or (low <= unknown.low and high >= unknown.high):
        return hole
    low = unknown.low if low <= unknown.low else math.ceil(low)
    high = unknown.high if high >= unknown.high else math.floor(high)
    if low >= high:
        return low if low == high else None
    return HOLE.build(unknown._replace(low=low, high=high, age=unknown.age + 1))


def refinements(hole: Term) -> list[Value] | None:
    """Values, perhaps with new holes, that together cover a hole's candidates; `None` if there is no such list.

    A range without end comes last.
    """
    unknown: Unknown = hole.args[0]
    sort = unknown.sort

    def part(number: int, part_sort: Sort) -> Term:
        # Hashing keeps the path short. It only has to differ between the holes of one candidate.
        return new_hole(unknown.name, part_sort, unknown.offset, (hash((unknown.path, number)),), unknown.age + 1)

    if candidates(hole) <= _SHORT_RANGE:
        return list(all_candidates(hole))
    if sort in _INTEGERS:
        low, high = unknown.low, unknown.high
        if low == -inf:
            cut = -1 if high >= 0 else 2 * high - _SHORT_RANGE
            return [within(hole, cut + 1, high), within(hole, low, cut)]
        cut = 2 * abs(low) + _SHORT_RANGE // 2
        # Small values come soon also in a range that is finite but far too long to try.
        if high != inf and (high - low <= MAX_SOLUTIONS or 2 * cut > low + high):
            cut = (low + high) // 2
        return [within(hole, low, cut), within(hole, cut + 1, high)]
    if sort.constructors:
        return [
            symbol.apply(*[part(number, argument) for number, argument in enumerate(symbol.domain)])
            for symbol in sort.constructors
        ]
    if sort.kind == "List":
        return [(), cons(part(0, sort.parts[0]), part(1, sort))]
    return list(values(sort)) if size(sort) <= MAX_SOLUTIONS else None
