import random
from collections import Counter

import pytest

from tests.worker_client.requirements.games.random_games import (
    engine_on,
    naive_verdict,
    random_equations,
    random_transitions,
)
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
