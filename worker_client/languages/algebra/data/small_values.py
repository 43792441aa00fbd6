"""The first values of any sort, simplest first, as witnesses for a quantifier whose values cannot be listed."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain, islice

from worker_client.languages.algebra.data.functions import CONSTANT, update
from worker_client.languages.algebra.data.sets import COMPLEMENT, bag_of, set_of
from worker_client.languages.algebra.data.sorts import FUNCTION
from worker_client.languages.algebra.data.terms import INT, NUMBERS, POS, REAL, Sort, Value

_Sorts = tuple[Sort, ...]
_MOST_WEIGHT = 64


def small_values(sorts: _Sorts, most: int) -> Iterator[tuple[Value, ...]]:
    """A value for each sort, in an order that is the same in every process. A set or a function may come twice."""
    weights = range(most if len(sorts) == 1 and sorts[0] in NUMBERS else _MOST_WEIGHT)
    scale = _Scale(most)
    return islice(chain.from_iterable(scale.rows(sorts, weight) for weight in weights), most)


class _Scale:
    """A value weighs as much as its numbers, plus one for each element and for each constructor with arguments."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._rows: dict[tuple[_Sorts, int], list[tuple[Value, ...]]] = {}
        self._lists: dict[tuple[Sort, int], list[tuple[Value, ...]]] = {}

    def rows(self, sorts: _Sorts, weight: int) -> list[tuple[Value, ...]]:
        if not sorts or weight < 0:
            return [()] if weight == 0 else []
        if (sorts, weight) not in self._rows:
            if len(sorts) == 1:
                rows: Iterator[tuple[Value, ...]] = ((value,) for value in self._values(sorts[0], weight))
            else:
                shares = ((self.rows(sorts[:1], own), self.rows(sorts[1:], weight - own)) for own in range(weight + 1))
                rows = (first + rest for firsts, rests in shares for first in firsts for rest in rests)
            self._rows[sorts, weight] = list(islice(rows, self._most))
        return self._rows[sorts, weight]

    def _sequences(self, sort: Sort, weight: int) -> list[tuple[Value, ...]]:
        if weight == 0:
            return [()]
        if (sort, weight) not in self._lists:
            shares = ((self.rows((sort,), own), self._sequences(sort, weight - 1 - own)) for own in range(weight))
            lists = (first + rest for firsts, rests in shares for first in firsts for rest in rests)
            self._lists[sort, weight] = list(islice(lists, self._most))
        return self._lists[sort, weight]

    def _values(self, sort: Sort, weight: int) -> Iterator[Value]:
        if sort in NUMBERS:
            yield from _numbers(sort, weight)
        elif sort.constructors:
            for symbol in sort.constructors:
                yield from (symbol.apply(*args) for args in self.rows(symbol.domain, weight - bool(symbol.domain)))
        elif sort.kind == "List":
            yield from self._sequences(sort.parts[0], weight)
        elif sort.kind in ("Set", "FSet"):
            for items in self._sequences(sort.parts[0], weight):
                if len(set(items)) == len(items):
                    yield set_of(*items)
                    if sort.kind == "Set":
                        yield COMPLEMENT.apply(set_of(*items))
        elif sort.kind in ("Bag", "FBag"):
            for items in self._sequences(sort.parts[0], weight):
                yield bag_of(*[part for item in items for part in (item, 1)])
        elif sort.kind == FUNCTION and len(sort.parts) == 2:
            yield from (CONSTANT.build(result) for (result,) in self.rows(sort.parts[1:], weight))
            for result, key, exception in self.rows((sort.parts[1], *sort.parts), weight - 1):
                yield update(CONSTANT.build(result), key, exception)


def _numbers(sort: Sort, weight: int) -> list[Value]:
    found: list[Value] = [weight + (sort is POS)]
    if sort is REAL:
        found += [Fraction(top, weight + 1 - top) for top in range(1, weight) if math.gcd(top, weight + 1) == 1]
    return [*found, *[-number for number in found if number]] if sort in (INT, REAL) else found
