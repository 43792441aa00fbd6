import contextlib
import itertools
import random
from collections import Counter

import pytest

from tests.worker_client.requirements.games.formulas import decision_on, graph_of
from tests.worker_client.requirements.games.random_games import (
    engine_on,
    engine_with_graph,
    naive_verdict,
    random_equations,
    random_transitions,
)
from worker_client.languages.formulas.instantiation import growth
from worker_client.requirements.games import decision
from worker_client.requirements.games.decision import decide
from worker_client.requirements.games.graph import Graph


def compare_with_the_naive_evaluator(seeds, most_states):
    verdicts = Counter()
    for seed in seeds:
        chance = random.Random(seed)
        transitions = random_transitions(chance, chance.randint(1, most_states))
        with Graph(engine_on(transitions)) as graph:
            for _ in range(10):
                equations = random_equations(chance, chance.randint(1, 9), chance.randint(1, 5))
                expected = "holds" if naive_verdict(transitions, equations) else "violated"
                assert decide(graph, equations).verdict == expected, seed
                verdicts[expected] += 1
    assert min(verdicts["holds"], verdicts["violated"]) > verdicts.total() / 4


def test_random_equations_on_random_graphs_get_the_verdict_of_a_naive_evaluator():
    compare_with_the_naive_evaluator(range(100), most_states=12)


def test_a_verdict_from_part_of_a_game_is_that_of_the_whole(monkeypatch):
    monkeypatch.setattr(decision, "_FIRST_VERTICES", 2)
    monkeypatch.setattr(decision, "_VERTEX_FACTOR", 2)
    compare_with_the_naive_evaluator(range(100, 150), most_states=12)


@pytest.mark.slow
def test_many_more_random_equations_get_the_verdict_of_a_naive_evaluator():
    compare_with_the_naive_evaluator(range(1000, 2000), most_states=25)


def test_the_checker_and_the_replay_accept_the_solver_on_larger_games():
    verdicts = Counter()
    for seed in range(12):
        chance = random.Random(seed)
        with Graph(engine_on(random_transitions(chance, 400))) as graph:
            verdicts.update(decide(graph, random_equations(chance, 25, 8)).verdict for _ in range(10))
    assert set(verdicts) == {"holds", "violated"}


def test_a_long_chain_of_components_takes_no_round_for_each_on_all_the_rest():
    """With no components, this would take 200,000 rounds of 200,000 vertices."""
    length = 200_000
    chain = [(state, "idle", state) for state in range(length + 1)] + [
        (state, "a", state + 1) for state in range(length)
    ]
    with graph_of(chain) as graph:
        assert decision_on(graph, "nu X. mu Y. <a>X || <idle>Y").verdict == "violated"
        assert decision_on(graph, "mu X. nu Y. [a]X && [idle]Y").verdict == "holds"


def test_a_formula_may_have_many_nodes_that_each_meet_few_states():
    model = (
        "act up, down; proc P(n: Nat) = (n < 999) -> up . P(n + 1) + (n > 0) -> down . P(Int2Nat(n - 1)); init P(0);"
    )
    following = "nu X(n: Int = 0). [up]X(n + 1) && [down]X(n - 1) && (val(n == {}) => <true* . down>[up]false)"
    with graph_of(model) as graph:
        assert len(decision_on(graph, following.format(900)).violation.trace) == 900
        assert decision_on(graph, following.format(1000)).verdict == "holds"


ENDLESS = "act a, b, c; proc P(n: Nat) = a . P(n + 1) + (n == 5) -> b . P(n) + (n == 5000) -> c . P(n); init P(0);"


def test_a_finite_part_of_an_endless_model_can_decide():
    with graph_of(ENDLESS) as graph:
        assert decision_on(graph, "<true* . c>true").verdict == "holds"
        assert decision_on(graph, "nu X. mu Y. <b>X || <a>Y").verdict == "holds"
        assert decision_on(graph, "mu X. [!c]X").violation.loop_start == 5
        assert not graph.is_whole


def test_what_outgrows_the_memory_is_inconclusive_and_the_next_formula_gets_its_verdict():
    engine = engine_with_graph(
        "act a, b; proc P(n: Nat) = (n < 49) -> a . P(n + 1) + b . P(n); init P(0) . delta;", "mcrl2"
    )
    engine.native.limit = 1 << 20
    with Graph(engine) as graph:
        graph.grow()
        used = engine.native.used
        outgrown = decision_on(graph, "nu X(n: Nat = 0). [a]X(n) && [b]X((n + 1) mod 900) && val(n < 900)")
        assert (outgrown.verdict, engine.native.used) == ("inconclusive", used)
        assert "the states and the formula together outgrew the memory budget" in outgrown.reason
        assert decision_on(graph, "[true*]<true>true").verdict == "holds"


@pytest.mark.parametrize("limit", [100 << 10, 300 << 10, 700 << 10, 1500 << 10, 3000 << 10])
def test_no_budget_changes_a_verdict(limit):
    ring = [
        (state, label, (state * factor + 1) % 20_000)
        for state in range(20_000)
        for label, factor in (("a", 1), ("b", 3))
    ]
    engine = engine_on([*ring, (19_999, "c", 20_000)])
    engine.native.limit = limit
    with Graph(engine) as graph:
        for formula, verdict in {
            "[true*]<true>true": "violated",
            "[true*] (mu X. [c]false || <c>true && [c]X)": "holds",
        }.items():
            assert decision_on(graph, formula).verdict in (verdict, "inconclusive")
            assert engine.native.used <= limit
        assert decision_on(graph, "[a][b]<a>true").verdict == "holds"
    assert engine.native.used == 0


def test_a_data_fixpoint_that_grows_without_end_is_inconclusive_unless_a_finite_part_decides(monkeypatch):
    monkeypatch.setattr(growth, "MAX_NUMBERS", 1000)
    with graph_of([(0, "a", 0), (0, "b", 1)]) as graph:
        endless = decision_on(graph, "nu X(n: Nat = 0). val(n != 100000) && [a]X(n + 1)")
        assert endless.verdict == "inconclusive" and "parameter 'n'" in endless.reason
        assert decision_on(graph, "mu X(n: Nat = 0). val(n == 40) || <a>X(n + 1) || <a>X(n + 7)").verdict == "holds"
        assert decision_on(graph, "nu X(n: Nat = 0). [a]X(n + 1) && (val(n == 9) => [b]<a>true)").verdict == "violated"


def test_a_formula_that_holds_has_a_note_on_an_action_that_never_happens():
    with graph_of("act a, b; proc P = a . P; init P;") as graph:
        (note,) = decision_on(graph, "[true* . b]<true* . a>true").notes
    assert "the action b never happens" in note


def test_a_tick_can_stop_a_decision_at_any_point_and_nothing_is_lost():
    class Stop(Exception):
        pass

    def tick():
        if next(ticks) == patience:
            raise Stop

    with graph_of([(state, "a", (state + 1) % 30_000) for state in range(30_000)] + [(9, "b", 9)]) as graph:
        graph.grow()
        graph.engine.tick, used = tick, graph.engine.native.used
        for patience in itertools.count():
            ticks = itertools.count()
            with contextlib.suppress(Stop):
                assert decision_on(graph, "[true*](<true* . b>true && mu X. [b]X)").violation.loop_start == 9
                break
            assert graph.engine.native.used == used, patience
    assert patience > 10
