from protocol.results import Properties
from tests.models import aut, counters
from tests.worker_client.requirements.games.random_games import engine_on, engine_with_graph
from worker_client.engine.engine import OutOfMemory
from worker_client.requirements.games.graph import Graph
from worker_client.searches.explore import explore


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
