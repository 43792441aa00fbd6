"""The solver's source is broken on purpose, and the checker has to stand between it and a wrong verdict."""

import random
import shutil

import pytest

from protocol.errors import RunError
from tests.worker_client.requirements.games.random_games import (
    engine_on,
    naive_verdict,
    random_equations,
    random_transitions,
)
from worker_client.requirements.games import game
from worker_client.requirements.games.clauses import Clauses
from worker_client.requirements.games.graph import Graph

BREAKAGES = {
    "an attractor overlooks the opponent's other choices": (
        "subgames.h",
        "!has_successor_from(solver, source, place + 1)",
        "true",
    ),
    "a round stands though the opponent wins some of the rest": (
        "solver.h",
        "solver->solution.winners[vertex] != round.player",
        "false",
    ),
    "the top priority favours the wrong player": (
        "solver.h",
        "> top[!player]) decide(solver, vertex, player)",
        "> top[!player]) decide(solver, vertex, !player)",
    ),
    "a player who has no move wins": ("solver.h", "!owner_of(arena, vertex))", "owner_of(arena, vertex))"),
    "the verifier always gets the open vertices": ("solver.h", "vertex, gets_open)", "vertex, VERIFIER)"),
}


@pytest.fixture(scope="module")
def puzzles():
    """Graphs, each with some equations and whether they hold."""
    found = []
    for seed in range(12):
        chance = random.Random(seed)
        transitions = random_transitions(chance, 8)
        tables = [random_equations(chance, 6, 4) for _ in range(15)]
        found.append((Graph(engine_on(transitions)), [(each, naive_verdict(transitions, each)) for each in tables]))
    return found


def broken_solver(folder, monkeypatch, name, right, wrong):
    shutil.copytree(game.NATIVE, folder)
    text = (folder / name).read_text()
    assert text.count(right) == 1
    (folder / name).write_text(text.replace(right, wrong))
    with monkeypatch.context() as patch:
        patch.setenv("HIVE_CFLAGS", "-O0")
        return game.load_solver(folder)


@pytest.mark.parametrize("breakage", BREAKAGES)
def test_the_checker_refuses_every_wrong_winner_of_a_broken_solver(breakage, puzzles, tmp_path, monkeypatch):
    library = broken_solver(tmp_path / "native", monkeypatch, *BREAKAGES[breakage])
    monkeypatch.setattr(game, "load_solver", lambda: library)
    wrong_winners = 0
    for graph, tables in puzzles:
        for equations, holds in tables:
            with game.Game(graph, Clauses(equations)) as played:
                played.grow(vertices=2 if "open" in breakage else 1 << 20, answers=1 << 20)
                try:
                    assert played.verdict() in (holds, None)
                except RunError as refusal:
                    assert "the checker refuses" in str(refusal)
                    winner = library.functions.game_winner(played._native)
                    wrong_winners += (winner == library.functions.VERIFIER) != holds
    assert wrong_winners >= 3
