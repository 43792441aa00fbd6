"""Spells values for a reader: a function over a small sort as its table, and a set over one as its elements."""

import math
from itertools import product

from worker_client.languages.algebra.data import sets
from worker_client.languages.algebra.data.domains import size, values
from worker_client.languages.algebra.data.functions import call
from worker_client.languages.algebra.data.sorts import FUNCTION
from worker_client.languages.algebra.data.terms import FALSE, TRUE, EvaluationError, Sort, Symbol, Term, Value
from worker_client.languages.algebra.rewriting.laziness import Laziness
from worker_client.languages.algebra.rewriting.spelling import Speller
from worker_client.languages.algebra.specification import Specification

Table = dict[tuple[Value, ...], Value]

_MOST_ENTRIES = 256


class Tabulator(Speller):
    """Different terms for one function are spelled alike. The spelling is the same in every process."""

    def __init__(self, specification: Specification, laziness: Laziness) -> None:
        super().__init__(specification)
        self._laziness = laziness
        self._tables: dict[Term, Table | None] = {}

    def value(self, value: Value, sort: Sort | None = None) -> str:
        if type(value) is not Term or sort is None:
            return super().value(value, sort)
        if sort.kind == FUNCTION and (table := self.table(value, sort)) is not None:
            *domain, result = sort.parts
            entries = [
                f"{self._arguments(args, domain)} -> {self.value(entry, result)}" for args, entry in table.items()
            ]
            return f"{{{', '.join(entries)}}}"
        if sort.kind == "Set" and (elements := self._elements(value, sort.parts[0])) is not None:
            return super().value(sets.set_of(*elements), sort)
        return super().value(value, sort)

    def table(self, function: Term, sort: Sort) -> Table | None:
        """`None` unless the function has few arguments, and is sure to give a result for each of them soon."""
        if function not in self._tables:
            self._tables[function] = self._computed(function, sort.parts[:-1])
        return self._tables[function]

    def _computed(self, function: Term, domain: tuple[Sort, ...]) -> Table | None:
        if math.prod(map(size, domain)) > _MOST_ENTRIES:
            return None
        # The model may never ask for some results, so a recursion need not end for them.
        if any(map(self._laziness.involves_recursion, _symbols_in(function))):
            return None
        try:
            return {args: call(function, *args) for args in product(*map(values, domain))}
        except (EvaluationError, RecursionError):
            return None

    def _elements(self, collection: Term, element: Sort) -> list[Value] | None:
        """For a set that is given by a condition."""
        if collection.symbol is not sets.SET or collection.args[0] is None:
            return None
        condition, exceptions = collection.args
        table = self._computed(condition, (element,))
        if table is None or not set(table.values()) <= {TRUE, FALSE} or not exceptions <= set(values(element)):
            return None
        return [item for (item,), holds in table.items() if (holds is TRUE) != (item in exceptions)]

    def _arguments(self, args: tuple[Value, ...], sorts: list[Sort]) -> str:
        spelled = ", ".join(map(self.value, args, sorts))
        return spelled if len(args) == 1 else f"({spelled})"


def _symbols_in(term: Term) -> set[Symbol]:
    seen: set[Term] = set()
    pending: list[Value] = [term]
    while pending:
        item = pending.pop()
        if type(item) in (tuple, frozenset):
            pending += item
        elif type(item) is Term and item not in seen:
            seen.add(item)
            pending += item.args
    return {part.symbol for part in seen}
