import pytest

from protocol.results import Properties
from tests.models import aut, counters
from tests.worker_client.requirements.games.random_games import engine_on, engine_with_graph
from worker_client.engine.engine import Engine, OutOfMemory
from worker_client.engine.variants import TUNED
from worker_client.languages import load
from worker_client.requirements.games.graph import Graph
from worker_client.searches.explore import explore
from worker_client.text.source import Source


def assert_transitions_are_the_models(graph):
    engine, stored = graph.engine, graph.transitions
    for state in range(graph.expanded):
        own = range(stored.first[state], stored.first[state + 1])
        kept = [(engine.model.moves()[stored.moves[index]], graph.state(stored.targets[index])) for index in own]
        assert kept == engine.expand(graph.state(state)).successors


def test_a_graph_has_the_transitions_of_the_model_however_it_is_grown():
    with Graph(engine_with_graph(counters(3, 12), "dve")) as graph:
        for more in (1, 2, 100, 7):
            before = graph.expanded
            assert graph.grow(more)
            assert graph.expanded == before + more
        assert graph.grow() and graph.is_whole
        assert graph.expanded == 12**3
        assert_transitions_are_the_models(graph)


def test_a_graph_keeps_the_transitions_of_wide_states_and_of_states_with_many():
    components = " || ".join(f"P({number}, true)" for number in range(2)) + " || Q" * 24
    text = f"""act a: Nat # Nat; b;
        proc P(n: Nat, first: Bool) = sum m: Nat. (first && m < 200) -> a(n, m) . P(n, false);
             Q = delta;
        init allow({{a}}, {components});"""
    with Graph(engine_with_graph(text, "mcrl2")) as graph:
        assert graph.grow()
        assert graph.exploration.transitions == 800
        assert_transitions_are_the_models(graph)


def test_a_graph_finds_the_nearest_violation_and_goes_on():
    transitions = [(0, "a", 1), (0, "b", 2), (1, "a", 3), (3, "a", 4), (4, "c", 5)]
    with Graph(engine_on(transitions), Properties(deadlock=True)) as graph:
        assert graph.grow()
        found = graph.exploration
        assert (found.violation.kind, [step.action for step in found.violation.trace]) == ("deadlock", ["b"])
        assert (found.exhaustive, found.states_found, found.transitions, found.deadlocks) == (True, 6, 5, 2)


def test_other_searches_of_the_engine_leave_the_counts_and_the_watching_of_a_graph_alone():
    engine = engine_on([(state, "a", state + 1) for state in range(9)] + [(9, "bad", 0)])
    with Graph(engine, Properties(deadlock=False, action="bad")) as graph:
        graph.grow(4)
        explore(engine, deadlocks=False, action="a", keep_going=True).states.close()
        graph.grow()
        assert (graph.exploration.transitions, len(graph.exploration.violation.trace)) == (10, 10)


def test_only_moves_that_can_be_reached_count_as_taken():
    with Graph(engine_with_graph(aut([(0, "a", 1), (1, "b", 0), (2, "c", 0)]))) as graph:
        graph.grow(1)
        assert [move.label for move in graph.moves_taken()] == ["a"]
        graph.grow()
        assert [move.label for move in graph.moves_taken()] == ["a", "b"]


def test_a_graph_stops_within_the_budget_and_goes_on_when_there_is_room():
    engine = engine_with_graph(counters(3, 60), "dve")
    engine.native.limit = 4 << 20
    with Graph(engine) as graph:
        assert not graph.grow()
        assert isinstance(graph.exploration.obstacle, OutOfMemory) and not graph.exploration.exhaustive
        assert engine.native.used <= 4 << 20
        engine.native.limit = 1 << 30
        assert graph.grow()
        assert (graph.exploration.states_found, graph.exploration.transitions) == (60**3, 3 * 60**3)
    assert engine.native.used == 0


def wide_counters(idlers):
    """Has 12 ** 3 states. Its tables are filled on demand, so rounds end early."""
    return f"""act a: Nat # Nat; never;
        proc P(id: Nat, n: Nat) = sum k: Nat. (k < 3) -> a(id, n) . P(id, (n + k) mod 12);
             Q = never . Q;
        init allow({{a}}, P(0, 0) || P(1, 0) {"|| Q " * idlers} || P(2, 0));"""


@pytest.mark.parametrize("idlers", [0, 24, 40])
def test_teams_that_come_and_go_keep_every_transition_in_order(idlers):
    engine = engine_with_graph(wide_counters(idlers), "mcrl2")
    with Graph(engine, Properties(deadlock=False, action=r"a\(1, 7\)")) as graph:
        for threads, more in [(2, 100), (1, 30), (64, 700), (3, None)]:
            with engine.team.of(threads, grain=1):
                assert graph.grow(more)
        assert engine.team.time.work > 0
        assert (graph.expanded, graph.transitions.count) == (12**3, graph.exploration.transitions)
        assert len(graph.exploration.violation.trace) == 5
        assert_transitions_are_the_models(graph)


def test_a_team_that_runs_out_of_room_leaves_a_graph_that_any_other_goes_on_with():
    engine = Engine(load(Source("test.dve", counters(4, 12)), "dve"), least=TUNED)
    with Graph(engine) as graph:
        refusals = 0
        while not graph.is_whole:
            engine.native.limit = (refusals := refusals + 1) << 16
            with engine.team.of([4, 1, 2][refusals % 3], grain=1):
                graph.grow()
            assert graph.transitions.count == 4 * graph.expanded
        assert refusals > 10 and graph.expanded == 12**4
        assert_transitions_are_the_models(graph)
    assert engine.native.used == 0
