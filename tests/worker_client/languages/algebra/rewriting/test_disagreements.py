"""Equations that overlap and disagree on a term that the search meets get a note, at no risk to the run."""

import pytest

from tests.worker_client.languages.algebra.graphs import engine_of, graph


def outcome(equations, process):
    text = f"map f, loop: Nat -> Nat; g: Nat # Nat -> Nat; var n, m: Nat; eqn loop(n) = loop(n + 1);\n{equations}"
    engine = engine_of(f"{text}\nact a: Nat; init {process};")
    found = {move.label for moves in graph(engine).values() for move, _ in moves} - {"Terminate"}
    return found, list(engine.model.notes())


def test_the_note_names_the_term_both_results_and_both_places_once_for_a_map():
    assert outcome("f(0) = 1; f(1) = 1;\nf(n) = 2;", "a(f(0)) . a(f(1))") == (
        {"a(2)"},
        ["equations overlap and disagree: f(0) is 2 by the one at 3:1, which is tried first, but 1 by the one at 2:1"],
    )


@pytest.mark.parametrize(
    ("equations", "call", "term"),
    [
        ("f(1) = 1; f(1) = 2;", "f(1)", "f(1)"),
        ("f(0) = 0; n > 0 -> f(n) = 1 + f(Int2Nat(n - 1)); n == 3000 -> f(n) = 0;", "f(4000)", "f(3000)"),
        ("f(0) = 0; n > 0 -> f(n) = f(Int2Nat(n - 1)); n == 7 -> f(n) = 1;", "f(9)", "f(7)"),
        ("f(0) = 0; f(2) = 5; n > 0 -> f(n) = 1 + f(Int2Nat(n - 1));", "f(3)", "f(2)"),
        ("g(0, m) = 0; n < 2 -> g(n, m) = 1;", "g(0, loop(0))", "g(0, ...)"),
    ],
)
def test_a_disagreement_is_found_wherever_rewriting_meets_it(equations, call, term):
    (note,) = outcome(equations, f"a({call})")[1]
    assert f"disagree: {term} is" in note


@pytest.mark.parametrize(
    "equations",
    [
        "f(0) = 1; n > 0 -> f(n) = 2;",
        "f(0) = 1; n < 2 -> f(n) = n + 1;",
        "f(0) = 1; f(5) = 1; n > 3 -> f(n) = 2;",
        "f(0) = 1; n < 2 -> f(n) = loop(n);",
        "f(0) = 1; loop(n) > 0 -> f(n) = 2;",
        "f(0) = 1; n < 2 -> f(n) = exp(2, 100000);",
        "f(0) = 1; exp(n + 2, 100000) > 0 -> f(n) = 2;",
        "f(0) = 1; (forall m: Nat. m * m >= n * m) -> f(n) = 1;",
        "f(0) = 1; f(n) = n * f(Int2Nat(n - 1));",
    ],
)
def test_there_is_no_note_and_no_failure_where_the_other_equation_gives_no_other_value(equations):
    assert outcome(equations, "a(f(0))") == ({"a(1)"}, [])
