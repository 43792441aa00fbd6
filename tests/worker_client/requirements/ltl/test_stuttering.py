"""Which automata ignore stuttering, against the meaning of that on short words."""

import itertools
import random

import pytest

from worker_client.requirements.ltl.semantics import Word, violates
from worker_client.requirements.ltl.stuttering import ignores_stuttering
from worker_client.requirements.ltl.translation import automaton_of
from worker_client.temporal import FALSE, TRUE, VIOLATED, Atom, Automaton, Compound, Edge, Operator, negation

P, Q = Atom(0), Atom(1)


def of(operator, *operands):
    return Compound(Operator(operator), operands)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (of("[]", of("->", P, of("<>", Q))), True),
        (of("->", of("[]", of("<>", P)), of("U", P, Q)), True),
        (of("X", P), False),
        (of("[]", of("->", P, of("X", Q))), False),
        # These have X, and yet only ask for a change.
        (of("<>", of("&&", P, of("X", negation(P)))), True),
        (of("X", of("[]", of("<>", P))), True),
        # Only a loop tells this one.
        (of("[]", of("<>", of("&&", P, of("X", P)))), False),
    ],
)
def test_a_formula_is_judged_by_its_meaning(formula, expected):
    assert ignores_stuttering(automaton_of(formula), Atom) is expected


def test_atoms_that_depend_on_each_other_are_known_to():
    changes = Automaton(0, frozenset(), (Edge(0, TRUE, 0), Edge(0, P, 1), Edge(1, Q, VIOLATED)))
    assert ignores_stuttering(changes, Atom) is False
    assert ignores_stuttering(changes, [P, negation(P)].__getitem__) is True


def test_too_many_tests_leave_it_undecided():
    guard = of("&&", *map(Atom, range(40)))
    assert ignores_stuttering(Automaton(0, frozenset([0]), (Edge(0, guard, 0),)), Atom) is None


def has_a_witness(automaton):
    """Whether doubling one letter of a short lasso changes the verdict."""
    for length in range(1, 6):
        for values in itertools.product([False, True], repeat=length):
            letters = [{0: value} for value in values]
            for start, place in itertools.product(range(length), repeat=2):
                longer = Word([*letters[: place + 1], *letters[place:]], start + (place < start))
                if violates(Word(letters, start), automaton) != violates(longer, automaton):
                    return True
    return False


def test_small_random_automata_ignore_stuttering_unless_a_short_word_shows_otherwise():
    chance, answers = random.Random(0), []
    for _ in range(60):
        guards = [TRUE, FALSE, FALSE, P, negation(P)]
        edges = tuple(Edge(source, chance.choice(guards), target) for source in range(3) for target in range(3))
        automaton = Automaton(0, frozenset(chance.sample(range(3), chance.choice([1, 2]))), edges)
        answers.append(ignores_stuttering(automaton, Atom))
        assert answers[-1] is not has_a_witness(automaton), automaton
    assert 10 < sum(answers) < 50
