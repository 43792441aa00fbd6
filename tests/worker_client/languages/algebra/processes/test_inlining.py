"""An operator inside a sequential process acts on just the actions under it."""

import pytest

from tests.worker_client.languages.algebra.graphs import engine_of, graph, runs


@pytest.mark.parametrize(
    ("process", "expected"),
    [
        ("a . hide({a}, P) . a", ["a tau b a"]),
        ("P . block({b}, P)", ["a b a"]),
        ("allow({a | b}, a + b | a + tau) + b", ["a|b", "tau", "b"]),
        ("b . hide({b}, rename({a -> b, b -> a}, P))", ["b tau a"]),
        ("b . comm({a | a -> b}, a | b)", ["b a|b"]),
    ],
)
def test_it_applies_to_its_own_operand(process, expected):
    found = runs(f"act a, b; proc P = a . b; init {process};")
    assert {run.removesuffix(" Terminate") for run in found} == set(expected)


def test_recursion_through_hide_stays_finite():
    moves = graph(engine_of("act a, b; proc P = a . b . hide({a}, P); init P;"))
    assert [move.label for successors in moves.values() for move, _ in successors] == ["a", "b", "tau", "b"]
