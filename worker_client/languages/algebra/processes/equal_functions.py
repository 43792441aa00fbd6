"""Gives equal functions in a state one form, where steps make them with a lambda that is kept as its results.

Otherwise the first function, which a map may give, would make another state than the equal one that steps come back to.
It is done only where nothing can see the form: no action has such a function, and no equation has a pattern for one.
"""

from collections import Counter
from collections.abc import Iterator

from worker_client.languages.algebra.data.functions import TABLE
from worker_client.languages.algebra.data.sorts import FUNCTION
from worker_client.languages.algebra.data.terms import Sort, Symbol, Term, Value, flags
from worker_client.languages.algebra.rewriting.lambdas import arguments_of, results_of, tabulated
from worker_client.languages.algebra.rewriting.laziness import Laziness, subexpressions
from worker_client.languages.algebra.rewriting.tabulation import Tabulator
from worker_client.languages.algebra.specification import Apply, Specification, Variable

_Domain = tuple[Sort, ...]


class EqualFunctions:
    def __init__(self, specification: Specification, laziness: Laziness) -> None:
        self._tabulator = Tabulator(specification, laziness)
        # The lambda whose form the functions on each domain get.
        self._forms: dict[_Domain, Symbol] = {}
        for symbol in specification.signature.symbols.values():
            if symbol.reduced and symbol.is_reduced_at_once and symbol.sort and arguments_of(symbol.reduced):
                self._forms.setdefault(symbol.sort.parts[:-1], symbol.reduced)
        for sort in _visible_sorts(specification) if self._forms else ():
            self._forms.pop(sort.parts[:-1] if sort.kind == FUNCTION else (), None)
        self._known: dict[Term, Term] = {}

    def form_for(self, sort: Sort) -> Symbol | None:
        return self._forms.get(sort.parts[:-1]) if sort.kind == FUNCTION else None

    def unified(self, sort: Sort, function: Value) -> Value:
        """Updates stay as they are, since they have one form already."""
        form = self.form_for(sort)
        if form is None or function.symbol is form or function.symbol is TABLE:
            return function
        if function not in self._known:
            results = results_of(function) or tuple((self._tabulator.table(function, sort) or {}).values())
            self._known[function] = tabulated(form, results) if results and not flags(results) else function
        return self._known[function]


def _visible_sorts(specification: Specification) -> Iterator[Sort]:
    """Those of which an action or a pattern may show a value's form."""
    pending = [sort for action in specification.names.actions for sort in action.sorts]
    for equations in specification.signature.equations.values():
        for equation in equations:
            uses = Counter(part for pattern in equation.patterns for part in subexpressions(pattern))
            pending += [part.sort for part in uses if isinstance(part, Variable) and uses[part] > 1]
            heads = [part.symbol.sort for part in uses if isinstance(part, Apply)]
            yield from (sort for sort in heads if sort is not None)
    seen = set()
    for sort in pending:
        if sort not in seen:
            seen.add(sort)
            pending += [*sort.parts, *(part for symbol in sort.constructors for part in symbol.domain)]
            yield sort
