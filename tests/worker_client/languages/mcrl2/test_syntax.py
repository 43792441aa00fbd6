"""Expressions group as the toolset's grammar groups them."""

import pytest

from tests.worker_client.languages.algebra.graphs import engine_of, labels, runs
from worker_client.text.source import ModelError


@pytest.mark.parametrize(
    ("process", "expected"),
    [
        ("a . b + c", ["a b", "c"]),
        ("a . b | c . d", ["a b|c d"]),
        ("false -> a + b", ["b"]),
        ("false -> a . b <> c . d + a", ["c d", "a"]),
        ("false -> a + b <> c", ["c"]),
        ("true -> false -> a <> b", ["b"]),
        ("false -> true -> a <> b", [""]),
        ("false -> true -> a <> b <> c", ["c"]),
        ("a . false -> b <> c . d", ["a c d"]),
        ("!true -> a <> b", ["b"]),
        ("sum x: Bool. x -> a + b", ["a", "b"]),
        ("a . sum x: Bool. x -> b <> c + d", ["a b", "a c", "d"]),
        ("false -> sum f: Bool -> Bool. f(true) -> a <> b <> c", ["c"]),
    ],
)
def test_operators_bind_by_their_priorities(process, expected):
    found = runs(f"act a, b, c, d; init {process};")
    assert {run.removesuffix("Terminate").strip() for run in found} == set(expected)


@pytest.mark.parametrize(
    ("expression", "value", "note"),
    [
        ("false && exists b: Bool. b || true", "true", "this 'exists' is an operand, so it ends before the '||'"),
        ("!exists b: Bool. b && false", "false", "ends before the '&&' at 1:40"),
        ("false == forall b: Bool. b => false", "false", "ends before the '=>'"),
        ("false && exists b: Bool. exists c: Bool. b || true", "true", "ends before the '||'"),
        ("false && exists b: Bool. b whr y = 1 end || true", "true", "ends before the 'whr'"),
        ("x || x whr x = true end && x", "false", "covers only the left operand"),
        ("!x whr x = true end == false", "true", None),
        ("true && exists b: Bool. true && b", "true", None),
        ("false || exists b: Bool. false || b", "true", None),
        ("false && (exists b: Bool. b || true)", "false", None),
        ("true && exists b: Bool. x whr x = true end", "true", None),
        ("(lambda b: Bool. !b) whr y = 1 end(x)", "true", None),
    ],
)
def test_a_binder_that_is_an_operand_ends_where_the_operand_does_and_gets_a_note(expression, value, note):
    text = f"proc P(x: Bool) = a({expression}); act a: Bool; init P(false);"
    assert labels(text) == {f"a({value})"}
    notes = engine_of(text).model.notes()
    assert note in notes[0] if note else not notes


@pytest.mark.parametrize("before", ["a .", "true ->", "false -> a <>", "a . sum y: Bool. y ->"])
def test_a_sum_that_is_an_operand_ends_before_a_parallel_composition(before):
    model = engine_of(f"act a, b; c: Bool; init {before} sum x: Bool. c(x) || b;").model
    assert len(model.components) == 2
    assert "this 'sum' is an operand, so it ends before the '||'" in model.notes()[0]


def test_an_error_after_a_binder_that_ends_early_comes_with_the_note():
    with pytest.raises(ModelError, match=r"(?s)'b' is not declared.*note: test.mcrl2:1:22: this 'exists'"):
        engine_of("act a: Bool; init a(!exists b: Bool. true && b);")


def test_sections_come_in_any_order_and_may_repeat_themselves():
    text = "init a(k); eqn k = c; act a: D; a: D; sort D = struct c; D = struct c; map k: D; k: D; % the end"
    assert labels(text) == {"a(c)"}


def test_a_call_with_assignments_keeps_the_other_parameters():
    text = "act a: Nat # Nat; proc P(m, n: Nat) = a(m, n) . Q(n = m + n); Q(n, m: Nat) = a(m, n); init P(n = 2, m = 1);"
    assert runs(text) == {"a(1, 2) a(1, 3) Terminate"}


@pytest.mark.parametrize(
    ("sums", "kept"),
    [
        ("sum n: Nat. (n == 1) ->", 1),
        ("sum n: Pos. (n == 1) ->", 5),
        ("sum n: Nat. (n == 3) -> sum n: Pos. (n == 1) ->", 3),
        ("(sum n: Nat. delta) + sum n: Pos. (n == 1) ->", 5),
    ],
)
def test_a_parameter_that_is_not_assigned_takes_the_nearest_variable_of_its_own_sort(sums, kept):
    text = f"act a: Nat; proc P(n: Nat) = {sums} Q(); Q(n: Nat) = a(n); init P(5);"
    assert labels(text) == {f"a({kept})"}


def test_processes_and_actions_are_overloaded_by_their_sorts():
    text = "act a: Nat; a: Bool; proc P = P(1) . P(true); P(n: Nat) = a(n); P(b: Bool) = a(b); init P;"
    assert runs(text) == {"a(1) a(true) Terminate"}
