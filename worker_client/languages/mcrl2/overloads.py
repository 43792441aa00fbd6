"""Chooses among the declarations of an overloaded name, as the toolset's type checker does.

A declaration that fits exactly wins. Otherwise the *first* that fits with up-casts wins, not the closest.
"""

from collections.abc import Callable, Sequence

from worker_client.languages.algebra.data.sorts import CONTAINERS, FUNCTION
from worker_client.languages.algebra.data.terms import NUMBERS, Sort
from worker_client.languages.mcrl2.operations import ANY, enclosing, widening

_Fit = Callable[[Sort, Sort], bool]


def choose_function(declared: Sequence[Sort], given: Sequence[Sort], wanted: Sort | None) -> list[int]:
    """The positions of the best function sorts for arguments of the `given` sorts: several if none is better."""

    def fitting(argument_fits: _Fit, result_fits: _Fit) -> list[int]:
        found = []
        for position, sort in enumerate(declared):
            if sort.kind != FUNCTION or len(sort.parts) != len(given) + 1:
                continue
            takes_arguments = all(map(argument_fits, given, sort.parts))
            if takes_arguments and (wanted is None or result_fits(sort.parts[-1], wanted)):
                found.append(position)
        return found

    exact = fitting(_is_same, _is_same)
    if exact:
        return exact
    # The last two go beyond the toolset. One allows what is plainly meant, and one finds whom to blame in an error.
    for rule in ((_casts_up, _is_same), (_casts_up, _narrows), (_may_fit, _may_fit), (_may_fit, lambda *_: True)):
        found = fitting(*rule)
        if found:
            domain = declared[found[0]].parts[:-1]
            alike = [position for position in found if declared[position].parts[:-1] == domain]
            return alike if wanted is None else found[:1]
    return []


def choose_value(declared: Sequence[Sort], wanted: Sort | None) -> list[int]:
    """The same for a name that is not applied to arguments."""
    everything = list(range(len(declared)))
    if wanted is None:
        return everything
    exact = [position for position in everything if _is_same(declared[position], wanted)]
    return exact or [position for position in everything if _may_fit(declared[position], wanted)][:1] or everything[:1]


def _is_same(a: Sort, b: Sort) -> bool:
    if a is b or a is ANY or b is ANY:
        return True
    return a.kind == b.kind and 0 < len(a.parts) == len(b.parts) and all(map(_is_same, a.parts, b.parts))


def _casts_up(given: Sort, declared: Sort) -> bool:
    """Whether an argument may become of the declared sort, if need be by reading it again."""
    if given.kind == FUNCTION:
        return _is_same(given, declared)
    if given.kind in CONTAINERS and declared.kind in CONTAINERS:
        return given.kind in (declared.kind, "F" + declared.kind) and _casts_up(given.parts[0], declared.parts[0])
    return declared is ANY or widening(given, declared) is not None


def _narrows(result: Sort, wanted: Sort) -> bool:
    """Whether two sorts differ only in numbers, which are narrower in `result`."""
    if result.kind == wanted.kind and result.kind in CONTAINERS:
        return _narrows(result.parts[0], wanted.parts[0])
    return _is_same(result, wanted) or (result in NUMBERS and widening(result, wanted) is not None)


def _may_fit(given: Sort, declared: Sort) -> bool:
    return _is_same(enclosing(given, declared) or given, declared)
