"""The search for a fair cycle on random graphs, against trying every set of edges and every short lasso."""

import random
from array import array
from itertools import accumulate, combinations

import pytest

from worker_client.requirements.fairness.cases import cases_of
from worker_client.requirements.fairness.search import LetteredGraph, find_run
from worker_client.requirements.ltl.semantics import Word, values
from worker_client.temporal import TRUE, Atom, Compound, Operator, conjunction, disjunction, negation

ATOMS = 4


def always(formula):
    return Compound(Operator.ALWAYS, (formula,))


def eventually(formula):
    return Compound(Operator.EVENTUALLY, (formula,))


class Graph:
    """State 0 is the root. Each state's last edge is the one on which it stays."""

    def __init__(self, chance, most_states):
        states = range(1, chance.randint(2, most_states + 1))
        targets = [[1], *(chance.choices(states, k=chance.randrange(3)) for _ in states)]
        self.edges = [
            [(target, [chance.random() < 0.5 for _ in range(ATOMS)]) for target in (*own, state)]
            for state, own in enumerate(targets)
        ]
        letters = [
            bool(state) + sum(value << bit for bit, value in enumerate(letter, 1))
            for state, own in enumerate(self.edges)
            for _, letter in own
        ]
        first = array("I", [0, *accumulate(map(len, targets))])
        self._arrays = first, array("I", [one for own in targets for one in own]), array("B", letters + [255] * 8)
        first, flat, written = (each.buffer_info()[0] for each in self._arrays)
        self.lettered = LetteredGraph(first, flat, len(targets), written, ATOMS)

    def satisfies(self, formula, steps, loop_start):
        """For steps from an initial state."""
        return values(
            formula, Word([dict(enumerate(self.edges[state][place][1])) for state, place in steps], loop_start)
        )[0]

    def found(self, given, wanted):
        """Whether the search finds a run. It must be one, and satisfy both."""
        lasso = next(filter(None, (find_run(self.lettered, case) for case in cases_of(given, wanted))), None)
        if lasso is not None:
            visited = [0, *(self.edges[state][place][0] for state, place in lasso.steps)]
            assert [state for state, _ in lasso.steps] == visited[:-1]
            assert 0 < lasso.loop_start < len(lasso.steps) and visited[lasso.loop_start] == visited[-1]
            assert self.satisfies(conjunction(given, wanted), lasso.steps[1:], lasso.loop_start - 1)
        return lasso is not None

    def reached(self, start, steps):
        seen = {start}
        for _ in self.edges:
            seen |= {self.edges[state][place][0] for state, place in steps if state in seen}
        return seen

    def has_loop(self, formula):
        """For a formula that depends only on the edges that are taken without end."""
        every = [(state, place) for state, own in enumerate(self.edges) for place in range(len(own))]
        reachable = [step for step in every if step[0] in self.reached(1, every)]
        for steps in (some for size in range(1, len(reachable) + 1) for some in combinations(reachable, size)):
            sources = {state for state, _ in steps}
            if all(self.reached(state, steps) == sources for state in sources) and self.satisfies(formula, steps, 0):
                return True
        return False

    def has_short_lasso(self, formula, steps=(), state=1):
        starts = (place for place, (source, _) in enumerate(steps) if source == state)
        return any(self.satisfies(formula, steps, start) for start in starts) or (
            len(steps) < 5
            and any(
                self.has_short_lasso(formula, (*steps, (state, place)), edge[0])
                for place, edge in enumerate(self.edges[state])
            )
        )


def literal(chance):
    atom = Atom(chance.randrange(ATOMS))
    return atom if chance.random() < 0.5 else negation(atom)


def fairness(chance):
    def condition():
        first, second = literal(chance), literal(chance)
        strong = disjunction(eventually(always(first)), always(eventually(second)))
        return chance.choice([always(eventually(disjunction(first, second))), strong, strong])

    return conjunction(*(condition() for _ in range(chance.randrange(4))))


def formula(chance, depth):
    if depth == 0:
        return literal(chance)
    operator = chance.choice([always, eventually, always, eventually, negation, conjunction, disjunction])
    return operator(*(formula(chance, depth - 1) for _ in range(2 if operator in (conjunction, disjunction) else 1)))


@pytest.mark.parametrize("seeds", [range(500), pytest.param(range(500, 10_000), marks=pytest.mark.slow)])
def test_a_fair_run_that_is_unfair_in_another_way_is_found_exactly_if_there_is_one(seeds):
    answers = []
    for chance in map(random.Random, seeds):
        graph, given, wanted = Graph(chance, 4), fairness(chance), negation(fairness(chance))
        answers.append(graph.found(given, wanted))
        assert answers[-1] == graph.has_loop(conjunction(given, wanted))
    assert 0.2 < sum(answers) / len(answers) < 0.8


def test_no_short_run_of_any_formula_is_missed():
    for chance in map(random.Random, range(400)):
        graph, given, wanted = Graph(chance, 5), fairness(chance), formula(chance, 3)
        assert graph.found(given, wanted) or not graph.has_short_lasso(conjunction(given, wanted))


def test_nor_is_one_where_any_formulas_are_given():
    answers = []
    for chance in map(random.Random, range(300)):
        graph, given = Graph(chance, 5), conjunction(*(formula(chance, 2) for _ in range(3)))
        answers.append(graph.found(given, wanted := formula(chance, 2)))
        assert answers[-1] == graph.found(TRUE, conjunction(given, wanted))
    assert 0.1 < sum(answers) / len(answers) < 0.9
