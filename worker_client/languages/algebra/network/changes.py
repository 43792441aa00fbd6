"""What a step changes in a component, for a counterexample: its place, single variables, and entries of functions."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from worker_client.languages.algebra.data.functions import TABLE, call
from worker_client.languages.algebra.data.sorts import FUNCTION
from worker_client.languages.algebra.data.terms import EvaluationError, Sort, Term, Value, canonical_order
from worker_client.languages.algebra.network.system import System
from worker_client.languages.algebra.rewriting.tabulation import Table, Tabulator

# A larger number is given as text, since JSON readers would round it.
_LARGEST_NUMBER = 1 << 53


class _Held(NamedTuple):
    value: Value
    sort: Sort


class Changes:
    def __init__(self, system: System) -> None:
        self._system = system
        self._speller = Tabulator(system.specification, system.rewriter.laziness)

    def between(self, component: str, before: Term, after: Term) -> Iterator[tuple[str, int | str]]:
        """A variable that had no further effect before the step is not part of `before`, and so counts as changed."""
        if (place := self._place(after)) != self._place(before):
            yield component, place
        earlier = self._variables(before)
        for name, now in self._variables(after).items():
            yield from self._of_variable(f"{component}.{name}", earlier.get(name), now)

    def _place(self, state: Term) -> str:
        names = [self._system.point_name(point) for point, _ in self._system.frames(state)]
        return " . ".join(names) or state.symbol.name

    def _variables(self, state: Term) -> dict[str, _Held]:
        """The outermost call comes first, so that its variables keep their names. Namesakes are `n#2`, `n#3`..."""
        found: dict[str, _Held] = {}
        namesakes: Counter[str] = Counter()
        for point, values in reversed(self._system.frames(state)):
            for variable, value in zip(point.variables, values, strict=True):
                held = _Held(value, variable.sort)
                if found.get(variable.name) != held:
                    namesakes[variable.name] += 1
                    count = namesakes[variable.name]
                    found[variable.name if count == 1 else f"{variable.name}#{count}"] = held
        return found

    def _of_variable(self, name: str, before: _Held | None, now: _Held) -> Iterator[tuple[str, int | str]]:
        if before == now:
            return
        entries = None
        if before is not None and before.sort is now.sort and now.sort.kind == FUNCTION:
            entries = self._changed_entries(before.value, now.value, now.sort)
        if entries is None:
            yield name, self._shown(now.value, now.sort)
            return
        for args, result in entries.items():
            yield self._speller.application(name, args, now.sort.parts), self._shown(result, now.sort.parts[-1])

    def _changed_entries(self, before: Term, after: Term, sort: Sort) -> Table | None:
        """`None` where the functions may differ in more places than can be listed."""
        old, new = self._speller.table(before, sort), self._speller.table(after, sort)
        if old is not None and new is not None:
            return {args: result for args, result in new.items() if result != old[args]}
        (old_base, old_updates), (new_base, new_updates) = _base_and_updates(before), _base_and_updates(after)
        if old_base is not new_base:
            return None
        keys = sorted({key for key, _ in old_updates ^ new_updates}, key=canonical_order)
        try:
            # An update is dropped only once the base has given the same result, so this ends.
            return {(key,): call(after, key) for key in keys}
        except (EvaluationError, RecursionError):
            return None

    def _shown(self, value: Value, sort: Sort) -> int | str:
        if type(value) is int and abs(value) <= _LARGEST_NUMBER:
            return value
        return self._speller.value(value, sort)


def _base_and_updates(function: Term) -> tuple[Term, frozenset[tuple[Value, Value]]]:
    if function.symbol is TABLE:
        return function.args[0], function.args[1]
    return function, frozenset()
