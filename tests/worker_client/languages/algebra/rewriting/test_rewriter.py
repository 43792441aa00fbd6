"""Equations are applied in full, and rewriting that does not end is an error."""

import pytest

from tests.worker_client.languages.algebra.graphs import error_of, labels


def result(equations, call, declarations="f: Nat -> Nat"):
    (label,) = labels(f"map {declarations}; var n, m: Nat; eqn {equations} act a: Nat; init a({call});")
    return label[2:-1]


def test_recursion_goes_thousands_of_calls_deep():
    assert result("f(0) = 0; n > 0 -> f(n) = n + f(Int2Nat(n - 1));", "f(5000)") == "12502500"


def test_a_loop_of_tail_calls_goes_much_further():
    equations = "f(n, m) = if(n == 0, m, f(Int2Nat(n - 1), m + 2));"
    assert result(equations, "f(100000, 0)", "f: Nat # Nat -> Nat") == "200000"


def test_results_are_remembered():
    equations = "f(n) = if(n < 2, n, f(Int2Nat(n - 1)) + f(Int2Nat(n - 2)));"
    assert result(equations, "f(90)") == "2880067194370816120"


def test_an_argument_that_is_not_needed_is_not_rewritten():
    declarations = "f: Nat -> Nat; when: Bool # Nat # Nat -> Nat"
    equations = "when(true, n, m) = n; when(false, n, m) = m; f(n) = when(n == 0, 7, f(Int2Nat(n - 1)));"
    assert result(equations, "f(3)", declarations) == "7"


def test_a_call_with_no_equation_stays_as_it_is():
    assert result("f(0) = 1;", "f(f(0)) + 2") == "f(1) + 2"


@pytest.mark.parametrize("equations", ["f(n) = f(n);", "f(n) = f(n + 1);", "f(n) = 1 + f(n + 1);"])
def test_rewriting_without_end_is_an_error_at_the_equation(equations):
    error = error_of(f"map f: Nat -> Nat; var n: Nat;\neqn {equations}\nact a: Nat; init a(f(0));")
    assert error == "2:5: rewriting 'f' does not end, or recurses beyond the limit"


@pytest.mark.parametrize(
    "equations",
    [
        "f(n) = (lambda m: Nat. f(m + 1))(n) + 1;",
        "f(n) = if(exists m: Nat. m < 1 && f(n + m + 1) == 0, 1, 0);",
        "f(n) = if(n in {m: Nat | f(m + 1) > 0} + {n}, 1, 0);",
    ],
)
def test_endless_recursion_through_built_in_operations_is_an_error_too(equations):
    assert "does not end" in error_of(f"map f: Nat -> Nat; var n: Nat; eqn {equations} act a: Nat; init a(f(0));")


@pytest.mark.parametrize(
    ("sort", "start", "step", "cause"),
    [("Nat", "2", "x * x", "a number grows"), ("List(Nat)", "[1]", "x ++ x", "a list grows")],
)
def test_values_that_explode_are_an_error(sort, start, step, cause):
    text = f"map f: {sort} -> Bool; var x: {sort};\neqn f(x) = f({step});\nact a; init f({start}) -> a;"
    assert error_of(text).startswith(f"2:5: {cause} beyond the limit")


def test_a_state_that_explodes_is_an_error():
    text = (
        "sort T = struct leaf | node(T, T); act a; proc P(t: T) = (t != node(t, t)) -> a . P(node(t, t)); init P(leaf);"
    )
    assert "a value grows beyond the limit" in error_of(text)


@pytest.mark.parametrize(
    ("equations", "call", "value"),
    [
        ("g(0, m) = 0; n > 0 -> g(n, m) = g(Int2Nat(n - 1), loop(m));", "g(30000, 0)", "0"),
        ("g(n, 0) = 0; m > 0 -> g(n, m) = m + g(loop(n), Int2Nat(m - 1));", "g(0, 3)", "6"),
        ("g(n, 0) = 4; g(0, 1) = 5;", "g(loop(0), 0)", "4"),
        ("g(n, m) = h(m, n); h(n, m) = if(n > 0, g(m, Int2Nat(n - 1)), 8);", "g(loop(0), 2)", "8"),
        ("g(n, m) = n;", "(lambda f: Nat # Nat -> Nat. f(3, loop(0)))(g) + g(1, exp(2, 100000))", "4"),
        ("g(n, m) = if(m in tail([n]) || m in {}, 1, count(m, {:}));", "g(1, loop(0))", "0"),
        ("g(n, m) = n;", "g(1, if(exists k: Nat. k * k == 2 * k + 5, 1, 0)) + g(1, (lambda k: Nat. loop(k))(0))", "2"),
        ("g(0, m) = 0; g(1, m) = m; n > 1 -> g(n, m) = g(Int2Nat(n - 1), g(1, m + 1));", "g(100, 0)", "99"),
    ],
)
def test_an_endless_argument_does_no_harm_unless_it_is_needed(equations, call, value):
    assert result(f"loop(n) = loop(n + 1); {equations}", call, "loop: Nat -> Nat; g, h: Nat # Nat -> Nat") == value
