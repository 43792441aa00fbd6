"""Decides whether an automaton is insensitive to stuttering: whether repeats of a state never change its verdict.

That is so if and only if `a` and `a a` can stand for each other, for every letter `a`, both in the stem of a lasso
and in its loop (they are then congruent in the sense of Arnold, *A syntactic congruence for rational ω-languages*,
1985). Words are many, but their *profiles* are few: which state a word can lead to from which, and whether through an
accepting one. So all contexts can be tried.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import cache, reduce
from operator import and_, or_
from typing import TypeVar

from worker_client.temporal import VIOLATED, Atom, Automaton, Formula, Operator, atoms_of

T = TypeVar("T", bound=Hashable)
# For each state, the states that a word leads to, and those that it leads to through an accepting one, as bit masks.
_Profile = tuple[tuple[int, int], ...]

_MOST_TESTS = 18
# Rows of profiles and sets of states that are worked out, which is about two seconds.
_MOST_WORK = 1_500_000


class _TooLarge(Exception):
    pass


def ignores_stuttering(automaton: Automaton, made_of: Callable[[int], Formula]) -> bool | None:
    """`None` if the automaton is too large to tell. `made_of` gives an atom as a formula over independent tests."""
    try:
        return _Decision(automaton, made_of).holds()
    except _TooLarge:
        return None


class _Decision:
    def __init__(self, automaton: Automaton, made_of: Callable[[int], Formula]) -> None:
        self._automaton, self._work = automaton, 0
        # `VIOLATED` is one more state, which accepts whatever follows.
        self._sink = 1 + max([automaton.initial, *(max(edge.source, edge.target) for edge in automaton.edges)])
        self._letters = list({self._profile(enabled) for enabled in _enabled_edges(automaton, made_of)})

    def holds(self) -> bool:
        letters, then = self._letters, cache(self._then)
        stems = _closure([1 << self._automaton.initial], lambda states: (self._after(states, a) for a in letters))
        words = _closure(letters, lambda word: (then(word, letter) for letter in letters))
        accepting_from = cache(self._accepting_from)

        @cache
        def accepted_after(states: int) -> list[bool]:
            self._spend(len(stems) // 8)
            return [bool(stem & states) for stem in stems]

        before = cache(self._before)
        futures = _closure(map(accepting_from, words), lambda states: (before(letter, states) for letter in letters))
        for letter in letters:
            loops = [letter, *(then(word, letter) for word in words)]
            pairs = {(accepting_from(loop), accepting_from(then(loop, letter))) for loop in loops}
            pairs |= {(before(letter, future), before(letter, before(letter, future))) for future in futures}
            if any(accepted_after(once) != accepted_after(twice) for once, twice in pairs):
                return False
        return True

    def _profile(self, enabled: int) -> _Profile:
        accepting = sum(1 << state for state in {*self._automaton.accepting, self._sink})
        targets = [0] * self._sink + [1 << self._sink]
        for number in _members(enabled):
            edge = self._automaton.edges[number]
            targets[edge.source] |= 1 << (self._sink if edge.target == VIOLATED else edge.target)
        return tuple((states, states & accepting) for states in targets)

    def _after(self, states: int, word: _Profile, column: int = 0) -> int:
        self._spend(1)
        return reduce(or_, (word[state][column] for state in _members(states)), 0)

    def _before(self, word: _Profile, states: int) -> int:
        self._spend(len(word))
        return sum(1 << state for state, (reached, _) in enumerate(word) if reached & states)

    def _then(self, first: _Profile, second: _Profile) -> _Profile:
        return tuple(
            (self._after(reached, second), self._after(accepted, second) | self._after(reached, second, column=1))
            for reached, accepted in first
        )

    def _accepting_from(self, word: _Profile) -> int:
        """The states from which the word, repeated for ever, is accepted."""
        reach = [reached | 1 << state for state, (reached, _) in enumerate(word)]
        self._spend(len(word) ** 2 // 8)
        for middle in range(len(word)):
            reach = [states | reach[middle] if states >> middle & 1 else states for states in reach]
        on_cycles = sum(
            1 << state
            for state, (_, accepted) in enumerate(word)
            if any(reach[target] >> state & 1 for target in _members(accepted))
        )
        return sum(1 << state for state, states in enumerate(reach) if states & on_cycles)

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work > _MOST_WORK:
            raise _TooLarge


def _enabled_edges(automaton: Automaton, made_of: Callable[[int], Formula]) -> list[int]:
    """Each set of edges that one state of a model can enable, as a bit mask."""
    meanings = {atom: made_of(atom) for atom in atoms_of(automaton)}
    tests = sorted({test for meaning in meanings.values() for test in atoms_of(meaning)})
    if len(tests) > _MOST_TESTS:
        raise _TooLarge
    # A truth table has a bit for each combination of the tests' values.
    everything = (1 << (1 << len(tests))) - 1
    of_tests = {test: everything // ((1 << (1 << place)) + 1) for place, test in enumerate(tests)}
    of_atoms = {atom: _truth_table(meaning, of_tests, everything) for atom, meaning in meanings.items()}
    classes = {0: everything}
    for number, edge in enumerate(automaton.edges):
        table = _truth_table(edge.guard, of_atoms, everything)
        parts = (
            part for key, rows in classes.items() for part in ((key | 1 << number, rows & table), (key, rows & ~table))
        )
        classes = {key: rows for key, rows in parts if rows}
        if len(classes) * len(automaton.edges) > _MOST_WORK:
            raise _TooLarge
    return list(classes)


def _truth_table(formula: Formula, of_atoms: dict[int, int], everything: int) -> int:
    if isinstance(formula, Atom):
        return of_atoms[formula.number]
    tables = [_truth_table(operand, of_atoms, everything) for operand in formula.operands]
    if formula.operator in (Operator.NOT, Operator.IMPLIES):
        tables[0] ^= everything
    if formula.operator is Operator.EQUIVALENT:
        return tables[0] ^ tables[1] ^ everything
    return reduce(and_, tables, everything) if formula.operator is Operator.AND else reduce(or_, tables, 0)


def _closure(first: Iterable[T], following: Callable[[T], Iterable[T]]) -> list[T]:
    found = list(seen := dict.fromkeys(first))
    for item in found:
        for other in following(item):
            if other not in seen:
                seen[other] = None
                found.append(other)
    return found


def _members(states: int) -> Iterator[int]:
    while states:
        lowest = states & -states
        yield lowest.bit_length() - 1
        states ^= lowest
