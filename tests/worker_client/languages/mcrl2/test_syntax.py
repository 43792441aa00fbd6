"""Process expressions group as the toolset's grammar groups them."""

import pytest

from tests.worker_client.languages.algebra.graphs import labels, runs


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
