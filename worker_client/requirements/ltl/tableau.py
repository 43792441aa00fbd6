"""Unfolds a formula into a Büchi automaton, after Couvreur (FM 1999) and Gastin and Oddoux (CAV 2001).

A state of the tableau is a set of formulas that the rest of the run has to satisfy. Each way to do so asks for some
conditions now and some formulas from the next state on, and may put off an `U`. A run is accepted if nothing is put
off for ever. The automaton checks that by waiting for each in turn.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from worker_client.requirements.ltl.draft import Arc, DraftAutomaton, check_size, in_order, too_large
from worker_client.requirements.ltl.normal_form import Kind, NormalForms
from worker_client.strong_components import strong_components
from worker_client.temporal import VIOLATED

# Comparisons of two ways. A few seconds' worth.
MAX_STEPS = 20_000_000

Formulas = frozenset[int]
_NONE: Formulas = frozenset()


class _Way(NamedTuple):
    now: Formulas = _NONE
    later: Formulas = _NONE
    # A `[] <> c` always counts as put off. Whether c is true is asked only when its turn comes.
    put_off: Formulas = _NONE


def unfolded(forms: NormalForms, formula: int) -> DraftAutomaton:
    """An automaton of the runs that satisfy the formula. Raises `Undecided` if it is too large."""
    tableau = _Tableau(forms)
    start = tableau.state_for(frozenset(forms.conjuncts(formula)))
    return _Turns(forms, tableau.reachable(start)).automaton(start)


class _Tableau:
    def __init__(self, forms: NormalForms) -> None:
        self._forms = forms
        self._known: dict[int, list[_Way]] = {}
        self._steps = 0

    def reachable(self, start: Formulas) -> dict[Formulas, list[_Way]]:
        """The ways of each state. Their `later` is a state too."""
        ways: dict[Formulas, list[_Way]] = {}
        pending, edges = [start], 0
        while pending:
            state = pending.pop()
            if state not in ways:
                ways[state] = self._all_of(sorted(state))
                pending += [way.later for way in ways[state]]
                edges += len(ways[state])
                check_size(len(ways), edges)
        return ways

    def state_for(self, formulas: Formulas) -> Formulas:
        """Leaves out the formulas that others ask for anyway, as `a V b` does for b."""
        implied: set[int] = set()
        pending = list(formulas)
        while pending:
            node = self._forms.nodes[pending.pop()]
            if node.kind is Kind.RELEASE:
                parts = set(self._forms.conjuncts(node.operands[1])) - implied
                implied |= parts
                pending += parts
        return formulas - implied

    def _ways(self, formula: int) -> list[_Way]:
        if formula not in self._known:
            self._known[formula] = self._unfold(formula)
        return self._known[formula]

    def _unfold(self, formula: int) -> list[_Way]:
        node, itself = self._forms.nodes[formula], frozenset([formula])
        if self._forms.recurring(formula) is not None:
            return [_Way(later=itself, put_off=itself)]
        match node.kind:
            case Kind.CONDITION:
                return [_Way(now=itself)]
            case Kind.AND:
                return self._all_of(node.operands)
            case Kind.OR:
                return self._easiest([way for ways in map(self._ways, node.operands) for way in ways])
            case Kind.NEXT:
                return [_Way(later=frozenset(self._forms.conjuncts(node.operands[0])))]
        left, right = self._ways(node.operands[0]), self._ways(node.operands[1])
        if node.kind is Kind.UNTIL:
            return self._easiest([*right, *self._both(left, [_Way(later=itself, put_off=itself)])])
        return self._both(right, [*left, _Way(later=itself)])

    def _all_of(self, formulas: Iterable[int]) -> list[_Way]:
        ways = [_Way()]
        for formula in formulas:
            ways = self._both(ways, self._ways(formula))
        return ways

    def _both(self, firsts: Sequence[_Way], seconds: Sequence[_Way]) -> list[_Way]:
        # Making a way takes about as long as this many comparisons.
        self._spend(50 * len(firsts) * len(seconds))
        ways = []
        for first in firsts:
            excluded = {self._forms.opposites[condition] for condition in first.now}
            for second in seconds:
                if excluded.isdisjoint(second.now):
                    later = self.state_for(first.later | second.later)
                    ways.append(_Way(first.now | second.now, later, first.put_off | second.put_off))
        return self._easiest(ways)

    def _easiest(self, ways: Sequence[_Way]) -> list[_Way]:
        """Leaves out each way that asks for all that another does."""
        kept: list[_Way] = []
        for way in sorted(dict.fromkeys(ways), key=lambda way: sum(map(len, way))):
            self._spend(len(kept))
            if not any(now <= way.now and later <= way.later and off <= way.put_off for now, later, off in kept):
                kept.append(way)
        return kept

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > MAX_STEPS:
            raise too_large(f"takes more than {MAX_STEPS:,} steps to build")


class _Turns:
    """A state of the automaton is one of the tableau, with the number of formulas that have had their turn.

    Only what is put off inside a strongly connected component takes a turn there. So where the tableau has no need to
    count, as for most formulas, the automaton is weak.
    """

    def __init__(self, forms: NormalForms, ways: dict[Formulas, list[_Way]]) -> None:
        self._forms, self._ways = forms, ways
        self._component: dict[Formulas, int] = {}
        # By component. `None` where no run can stay and be accepted.
        self._awaited: list[list[int] | None] = []
        for states in strong_components({state: [way.later for way in ways[state]] for state in ways}):
            self._component |= dict.fromkeys(states, len(self._awaited))
            self._awaited.append(self._awaited_in(frozenset(states)))

    def automaton(self, start: Formulas) -> DraftAutomaton:
        states = [(start, 0)]
        numbers = {(start, 0): 0}
        arcs: list[list[Arc]] = []
        edges = 0
        for state, turn in states:
            leaving = []
            for conditions, target in self._leaving(state, turn):
                if target not in numbers:
                    numbers[target] = len(states)
                    states.append(target)
                leaving.append(Arc(conditions, numbers[target] if target[0] else VIOLATED))
            arcs.append(in_order(leaving))
            edges += len(leaving)
            check_size(len(states), edges)
        return DraftAutomaton(
            arcs, frozenset(number for (state, turn), number in numbers.items() if self._accepts(state, turn))
        )

    def _awaited_in(self, states: frozenset[Formulas]) -> list[int] | None:
        put_off = [way.put_off for state in states for way in self._ways[state] if way.later in states]
        if not put_off or any(self._forms.recurring(formula) is None for formula in frozenset.intersection(*put_off)):
            return None
        return sorted(frozenset.union(*put_off))

    def _accepts(self, state: Formulas, turn: int) -> bool:
        awaited = self._awaited[self._component[state]]
        return awaited is not None and turn == len(awaited)

    def _leaving(self, state: Formulas, turn: int) -> Iterator[tuple[Formulas, tuple[Formulas, int]]]:
        awaited = self._awaited[self._component[state]]
        for way in self._ways[state]:
            if awaited is None or self._component[way.later] != self._component[state]:
                yield way.now, (way.later, 0)
            else:
                for conditions, reached in self._advances(way, awaited, 0 if turn == len(awaited) else turn):
                    yield conditions, (way.later, reached)

    def _advances(self, way: _Way, awaited: list[int], first: int) -> Iterator[tuple[Formulas, int]]:
        """Each turn that the way can get to, with the conditions for that."""
        conditions = way.now
        for turn in range(first, len(awaited)):
            if awaited[turn] in way.put_off:
                yield conditions, turn
                recurring = self._forms.recurring(awaited[turn])
                if recurring is None:
                    return
                conditions = conditions.union(self._forms.conjuncts(recurring))
                if any(self._forms.opposites[condition] in conditions for condition in conditions):
                    return
        yield conditions, len(awaited)
