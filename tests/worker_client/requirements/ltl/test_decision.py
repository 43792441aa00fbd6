"""Verdicts and their evidence, on small graphs."""

from random import Random

import pytest

from protocol.errors import InputError
from tests.generated.ltl import ATOMS, formula_of, random_formula
from tests.labelled_graph import State, engine_with
from worker_client.requirements.ltl.decision import decide
from worker_client.requirements.ltl.evidence import replay
from worker_client.requirements.ltl.semantics import Word, violates
from worker_client.temporal import TRUE, Automaton, Edge

WIDTH = 7
# `a` can spin for ever, though `b` can all the while take the model to where p0 is true.
STARVING = [State([("a", 1), ("b", 2)], (False,)), State([("a", 0), ("b", 2)], (False,)), State([], (True,))]


def decided(states, text, **options):
    return decide(engine_with(states, WIDTH), formula_of(text), **options)


def path(decision):
    """The states after each step, and the loop's start."""
    state, states = 0, []
    for step in decision.violation.trace:
        states.append(state := step.changes.get("state", state))
    return states, decision.violation.loop_start


def test_a_model_with_one_run_has_the_verdict_of_that_run():
    random = Random(0)
    for _ in range(300):
        size, formula = random.randint(1, 6), random_formula(random, random.randint(1, 7))
        letters = [tuple(random.random() < 0.5 for _ in range(ATOMS)) for _ in range(size)]
        word = Word([dict(enumerate(letter)) for letter in letters], random.randrange(size))
        states = [State([("a", word.after(place))], letter) for place, letter in enumerate(letters)]
        decision = decide(engine_with(states, WIDTH), formula, fair=random.random() < 0.5, seed=random.randrange(2))
        assert decision.verdict == ("violated" if violates(word, formula) else "holds")
        if decision.violation and decision.violation.loop_start is not None:
            assert (len(decision.violation.trace), decision.violation.loop_start) == (size, word.loop_start)


def test_a_run_that_deadlocks_stays_in_its_last_state():
    states = [State([("a", 1)], (False,)), State([], (True,))]
    assert decided(states, "<>[] p0").verdict == "holds"
    assert path(decided(states, "[]<> !p0")) == path(decided(states, "X X X !p0")) == ([1], 1)


def test_a_path_that_no_continuation_can_mend_has_no_loop():
    assert path(decided(STARVING, "[] !p0")) == ([2], None)


def test_fairness_leaves_out_runs_that_starve_a_component():
    assert path(decided(STARVING, "<> p0")) == ([1, 0], 0)
    assert decided(STARVING, "<> p0", fair=True).verdict == "holds"


def test_fairness_does_not_protect_a_component_that_is_disabled_now_and_then():
    states = [State([("a", 1), ("b", 2)], (False,)), State([("a", 0)], (False,)), State([], (True,))]
    assert path(decided(states, "<> p0", fair=True)) == ([1, 0], 0)


def test_a_fair_loop_takes_the_move_that_makes_it_fair():
    states = [State([("a", 0), ("ab", 0), ("b", 1)], (False,)), State([], (True,))]
    assert "a+b" in [step.action for step in decided(states, "<> p0", fair=True).violation.trace]


@pytest.mark.parametrize("seed", range(4))
def test_a_lasso_is_short_where_the_search_went_far(seed):
    side = 100
    steps = [(1, 0), (0, 1), (-1, 0), (0, -1)]
    states = [
        State([("a", (x + dx) % side * side + (y + dy) % side) for dx, dy in steps], ((x, y) == (3, 4),))
        for x in range(side)
        for y in range(side)
    ]
    assert len(decided(states, "<>[] !p0", seed=seed).violation.trace) <= 9


def test_the_detail_names_the_part_that_is_false_and_from_where():
    states = [State([("a", 1)], (False, False)), State([("a", 2)], (True, False)), State([("a", 2)], (False, False))]
    assert decided(states, "<> p0 && [] (p0 -> <> p1)").violation.detail == "<> p1 is false after step 1"


@pytest.mark.parametrize("fair", [False, True])
def test_a_transition_that_fails_leaves_the_verdict_open(fair):
    decision = decided([State([("a", 1)], (False,)), State([], (False,), fails=True)], "<> p0", fair=fair)
    assert decision.verdict == "inconclusive"
    assert "division by zero" in decision.reason


def test_a_violation_counts_though_another_transition_fails():
    states = [State([("a", 1), ("a", 2)], (False,)), State([], (False,), fails=True), State([("a", 2)], (False,))]
    assert path(decided(states, "<> p0")) == ([2, 2], 1)


def test_an_atom_that_fails_counts_only_where_the_formula_depends_on_it():
    states = [State([("a", 1)], (False, None)), State([("a", 0)], (True, True))]
    assert decided(states, "[]<> (p0 && p1)").verdict == "holds"
    assert decided(states, "<>[] (p0 && p1)").verdict == "violated"
    assert decided(states, "<>[] p1").verdict == "inconclusive"


def test_what_does_not_fit_is_inconclusive_with_the_reason():
    engine = engine_with([State([("a", (number + 1) % 50_000)], (True,)) for number in range(50_000)], WIDTH)
    engine.native.limit = 400_000
    decision = decide(engine, formula_of("[]<> p0"))
    assert (decision.verdict, engine.native.used) == ("inconclusive", 0)
    assert "raise --memory" in decision.reason
    too_large = Automaton(0, frozenset(), tuple(Edge(state, TRUE, state + 1) for state in range(5000)))
    assert "automaton" in decide(engine, too_large).reason


def test_a_violation_is_found_below_levels_that_do_not_fit():
    inner = [State([("a", 2 * number + 1), ("a", 2 * number + 2)], (False,)) for number in range(2**15 - 1)]
    engine = engine_with([*inner, *[State([], (True,))] * 2**15], WIDTH)
    engine.native.limit = 400_000
    assert len(decide(engine, formula_of("[]<> !p0")).violation.trace) == 15


@pytest.mark.parametrize(
    ("text", "fair", "loop_start", "message"),
    [
        ("<> p0", True, 0, "not fair: b can move"),
        ("<> p0", False, 1, "does not lead back"),
        ("<> p0", False, 3, "does not lead back"),
        ("<> p0", False, 2, "the model goes on"),
        ("<> p0", False, None, "do not violate"),
        ("[] !p0", False, 0, "do not violate"),
    ],
)
def test_a_replay_refuses_what_is_no_counterexample(text, fair, loop_start, message):
    violation = decided(STARVING, "<> p0").violation.model_copy(update={"loop_start": loop_start})
    with pytest.raises(InputError, match=message):
        replay(engine_with(STARVING, WIDTH), formula_of(text), fair, violation)
