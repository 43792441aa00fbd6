"""Whether some action names could still be part of a multi-action that passes the operators above them.

The test errs only towards yes. It keeps the number of combinations small while rules are built from the leaves up.
"""

from collections import Counter
from collections.abc import Callable
from functools import cache

from worker_client.languages.algebra.specification import Operator

# A multiset, in sorted order.
Names = tuple[str, ...]
Viable = Callable[[Names], bool]


def anything(names: Names) -> bool:
    return True


def viable_under(operator: Operator, outer: Viable) -> Viable:
    """The test below an operator, given the one above it."""
    entries = operator.entries
    if operator.kind == "allow":
        return cache(_part_of_one([Counter(names) for names in entries if outer(names)]))
    if operator.kind == "comm":
        return cache(_before_communication(entries, outer))

    def viable(names: Names) -> bool:
        if operator.kind == "rename":
            return outer(tuple(sorted(entries.get((name,), name) for name in names)))
        unlisted = tuple(name for name in names if (name,) not in entries)
        is_blocked = operator.kind == "block" and unlisted != names
        return not is_blocked and outer(unlisted)

    return cache(viable)


def _part_of_one(allowed: list[Counter[str]]) -> Viable:
    containing: dict[str, list[Counter[str]]] = {}
    for multiset in allowed:
        for name in multiset:
            containing.setdefault(name, []).append(multiset)

    def viable(names: Names) -> bool:
        if not names:
            return True
        for multiset in containing.get(names[0], ()):
            if all(names.count(name) <= multiset[name] for name in names):
                return True
        return False

    return viable


def _before_communication(results: dict[Names, str], outer: Viable) -> Viable:
    parties_of = {name: parties for parties in results for name in parties}

    def viable(names: Names) -> bool:
        bystanders = [name for name in names if name not in parties_of]
        begun = dict.fromkeys(parties_of[name] for name in names if name in parties_of)
        guesses = [_what_may_remain(names, parties, results[parties]) for parties in begun]
        return _some_choice([[bystanders], *guesses], [], outer)

    return viable


def _what_may_remain(names: Names, parties: Names, result: str) -> list[list[str]]:
    """Of one communication's names, if it takes place no time, once, twice and so on. Partners may still join."""
    left = [name for name in names if name in parties]
    remains = [list(left)]
    while left:
        for name in parties:
            if name in left:
                left.remove(name)
        remains.append(left + [result] * len(remains))
    return remains


def _some_choice(guesses: list[list[list[str]]], chosen: list[str], viable: Viable) -> bool:
    """Whether one of each list of guesses can be added to `chosen`."""
    if not guesses:
        return True
    for guess in guesses[0]:
        if viable(tuple(sorted(chosen + guess))) and _some_choice(guesses[1:], chosen + guess, viable):
            return True
    return False
