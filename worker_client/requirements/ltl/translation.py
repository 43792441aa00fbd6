"""From a property to a small automaton of the runs that violate it."""

from collections import defaultdict
from functools import lru_cache

from worker_client.requirements.ltl.draft import Arc, DraftAutomaton, check_size
from worker_client.requirements.ltl.normal_form import FALSE, NormalForms
from worker_client.requirements.ltl.reduction import reduced
from worker_client.requirements.ltl.tableau import unfolded
from worker_client.temporal import VIOLATED, Automaton, Edge, Formula, Property, conjunction, disjunction


@lru_cache(maxsize=16)
def automaton_of(property: Property) -> Automaton:
    """It is the same in every process, and has at most one edge from one state to another.

    It has no accepting state if it needs none. Raises `Undecided` if it is too large.
    """
    forms = NormalForms()
    if isinstance(property, Automaton):
        draft = _draft_of(forms, property)
    else:
        draft = unfolded(forms, forms.of(property, positive=False))
    return _finished(forms, reduced(draft))


def _draft_of(forms: NormalForms, automaton: Automaton) -> DraftAutomaton:
    numbers = {automaton.initial: 0, VIOLATED: VIOLATED}
    for edge in automaton.edges:
        for state in (edge.source, edge.target):
            numbers.setdefault(state, len(numbers) - 1)
    check_size(len(numbers) - 1, len(automaton.edges))
    arcs: list[list[Arc]] = [[] for _ in range(len(numbers) - 1)]
    for edge in automaton.edges:
        if (guard := forms.of(edge.guard)) != FALSE:
            arcs[numbers[edge.source]].append(Arc(frozenset(forms.conjuncts(guard)), numbers[edge.target]))
    return DraftAutomaton(arcs, frozenset(numbers[state] for state in automaton.accepting & numbers.keys()))


def _finished(forms: NormalForms, draft: DraftAutomaton) -> Automaton:
    guards: dict[tuple[int, int], list[Formula]] = defaultdict(list)
    for state, arcs in enumerate(draft.arcs):
        for arc in arcs:
            conditions = (forms.nodes[number].condition for number in sorted(arc.conditions))
            guards[state, arc.target].append(conjunction(*filter(None, conditions)))
    edges = (Edge(source, disjunction(*ways), target) for (source, target), ways in guards.items())
    return Automaton(0, draft.accepting, tuple(edges))
