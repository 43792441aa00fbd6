"""From a property to its automaton: the same runs, few states, and stated limits."""

import os
import subprocess
import sys
from random import Random

import pytest

from tests.generated.ltl import formula_of, random_formula, random_word
from worker_client.equations import Undecided
from worker_client.languages.ltl_text import MAX_NESTING
from worker_client.requirements.ltl import tableau
from worker_client.requirements.ltl.semantics import violates
from worker_client.requirements.ltl.translation import automaton_of
from worker_client.temporal import TRUE, VIOLATED, Atom, Automaton, Compound, Edge, Operator, spelled


def each(pattern, count):
    return "(" + " && ".join(pattern.format(number, number + 100) for number in range(count)) + ")"


def agree(random, formula, words):
    for word in (random_word(random) for _ in range(words)):
        assert violates(word, automaton_of(formula)) == violates(word, formula), (spelled(formula), word)


@pytest.mark.parametrize("count", [500, pytest.param(10_000, marks=pytest.mark.slow)])
def test_the_automaton_accepts_the_runs_on_which_the_formula_is_false(count):
    random = Random(count)
    for _ in range(count):
        agree(random, random_formula(random, random.randint(1, 10)), words=12)


@pytest.mark.parametrize("count", [200, pytest.param(3000, marks=pytest.mark.slow)])
def test_the_short_cuts_for_recurrence_and_persistence_keep_the_runs(count):
    random = Random(count)

    def with_pairs(formula):
        if isinstance(formula, Compound):
            return Compound(formula.operator, tuple(map(with_pairs, formula.operands)))
        inner = spelled(random_formula(random, random.randrange(2)))
        return formula_of(f"{random.choice(['[]<>', '<>[]', '[]', '<>', ''])} ({inner})")

    for _ in range(count):
        agree(random, with_pairs(random_formula(random, random.randint(1, 4))), words=12)


@pytest.mark.parametrize(
    ("text", "states"),
    [
        ("[] p0", 1),
        ("p0 U p1", 1),
        ("[] (p0 -> <> p1)", 2),
        ("[] <> [] <> p0", 2),
        ("[] (p0 -> (!p1 U (p1 U (!p1 U (p1 U (p1 && p2))))))", 5),
        (each("[]<> p{}", 20) + " -> [] (p30 -> <> p31)", 22),
        (each("<>[] p{}", 20) + " -> []<> p30", 2),
        ("[] !" + each("(p{} || p{})", 40), 1),
        ("[] p0 || <> !p0", 0),
    ],
    ids=lambda value: str(value)[:30],
)
def test_common_formulas_have_small_automata(text, states):
    assert len({edge.source for edge in automaton_of(formula_of(text)).edges}) == states


def test_a_state_that_accepts_every_run_becomes_a_violation_at_once():
    edges = (Edge(7, TRUE, 7), Edge(7, Atom(0), 3), Edge(3, TRUE, 3), Edge(7, Atom(1), 5), Edge(9, TRUE, 9))
    automaton = automaton_of(Automaton(7, frozenset([3, 5, 9]), edges))
    assert not automaton.accepting
    assert {(edge.source, edge.target) for edge in automaton.edges} == {(0, 0), (0, VIOLATED)}


@pytest.mark.parametrize("operator", Operator)
@pytest.mark.parametrize("side", [0, 1])
def test_the_deepest_formula_is_translated_or_found_too_large(operator, side, monkeypatch):
    monkeypatch.setattr(tableau, "MAX_STEPS", 200_000)
    formula = formula_of("X p0")
    for level in range(MAX_NESTING - 1):
        is_prefix = operator.name in ("NOT", "NEXT", "ALWAYS", "EVENTUALLY")
        operands = (formula,) if is_prefix else (formula, Atom(level % 3))
        formula = Compound(operator, operands[::-1] if side else operands)
    try:
        agree(Random(0), formula, words=1)
    except Undecided as limit:
        assert "automaton" in str(limit)


def test_too_large_an_automaton_is_undecided_with_the_limit(monkeypatch):
    monkeypatch.setattr(tableau, "MAX_STEPS", 200_000)
    chain = tuple(Edge(state, Atom(0), state + 1) for state in range(5000))
    with pytest.raises(Undecided, match="more than 4,000 states"):
        automaton_of(Automaton(0, frozenset(), chain))
    with pytest.raises(Undecided, match="more than 200,000 steps"):
        automaton_of(formula_of("!" + each("<> p{}", 16)))


def test_every_process_makes_the_same_automaton():
    text = "[] (p0 -> p1 W (p2 V X p0)) && ([]<> p1 -> <>[] (p0 U p2))"
    program = f"from tests.generated.ltl import formula_of; from {automaton_of.__module__} import automaton_of; "
    program += f"print(automaton_of(formula_of({text!r})))"
    environment = os.environ | {"PYTHONHASHSEED": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    printed = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True).stdout
    automaton_of.cache_clear()
    assert printed.strip() == str(automaton_of(formula_of(text)))
