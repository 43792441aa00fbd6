"""Equations apply where, and in the order in which, the toolset's default rewriter applies them."""

import pytest

from tests.worker_client.languages.algebra.graphs import labels

DECLARATIONS = """
sort D = struct d1 | d2 | d3; Box = struct box(D);
map  f: D # D -> Nat; g: Nat -> Nat; h: Int -> Nat; size: Set(Nat) -> Nat; weight: Bag(Nat) -> Nat; rank: D -> Nat;
var  x, y: D; n: Nat; p: Pos; i: Int; finite: FSet(Nat); s: Set(Nat); few: FBag(Nat); b: Bag(Nat);
eqn  rank(d1) = 3; rank(d2) = 2; rank(d3) = 1;
"""
REVERSED = "x < y = rank(x) < rank(y);"


def value(equations, expression, sort):
    (label,) = labels(f"{DECLARATIONS} {equations} act a: {sort}; init a({expression});")
    return label[2:-1]


@pytest.mark.parametrize(
    ("equations", "expression", "expected"),
    [
        ("g(0) = 1; g(n) = 2;", "g(0)", "2"),
        ("g(0) = 1; g(n) = 2 + n * n;", "g(0)", "1"),
        ("g(0) = 1; n < 5 -> g(n) = 2;", "g(0)", "1"),
        ("g(0) = 1; g(n) = (lambda p: Pos. n + n + 2)(1);", "g(0)", "1"),
        ("f(d1, d1) = 1; f(x, d1) = 2;", "f(d1, d1)", "2"),
        ("f(x, d1) = 1; f(d1, y) = 2;", "f(d1, d1)", "2"),
        ("f(d1, y) = 1; f(x, d1) = 2; f(x, d2) = 3;", "f(d1, d1)", "2"),
        ("f(x, x) = 1; f(d1, y) = 2;", "f(d1, d1)", "2"),
        ("g(p) = 1; n > 0 -> g(n) = 2;", "g(1)", "2"),
        ("h(-1) = 1; i < 0 -> h(i) = 2;", "h(-1)", "2"),
        ("size({1}) = 1; 1 in s -> size(s) = 2;", "size({1})", "2"),
    ],
)
def test_of_overlapping_equations_the_first_whose_arguments_are_ready_applies(equations, expression, expected):
    assert value(equations, expression, "Nat") == expected


def test_an_equation_that_the_toolset_never_matches_applies_where_no_other_does():
    assert value("g(p) = 1; h(-1) = 2; size({1}) = 3;", "[g(1), h(-1), size({1})]", "List(Nat)") == "[1, 2, 3]"


def test_a_variable_for_finite_sets_or_bags_matches_no_other():
    equations = "size(finite) = 1; s == s -> size(s) = 2; weight(few) = 1; b == b -> weight(b) = 2;"
    calls = "[size({3}), size(!{3}), size({n: Nat | n > 2}), weight({3: 1}), weight({n: Nat | n})]"
    assert value(equations, calls, "List(Nat)") == "[1, 2, 2, 1, 2]"


@pytest.mark.parametrize("kind", ["Set", "Bag"])
def test_a_sum_over_finite_sets_or_bags_takes_no_other(kind):
    infinite, finite = ("!{1}", "{1}") if kind == "Set" else ("{n: Nat | 1}", "{1: 2}")
    process = f"P(s: {kind}(Nat)) = sum f: F{kind}(Nat). (f == s) -> a(f)"
    assert labels(f"act a: F{kind}(Nat); proc {process}; init P({infinite}) + P({finite});") == {f"a({finite})"}


@pytest.mark.parametrize(
    ("equations", "expression", "expected"),
    [
        ("d3 < d1 = true; d2 < d2 = true;", "[d3 < d1, d2 < d2, d2 < d3, d3 <= d1]", "[true, true, true, false]"),
        ("d1 <= d2 = false;", "[d1 <= d2, d1 < d2, d1 <= d3, d2 >= d1]", "[false, true, true, false]"),
        (REVERSED, "[box(d3) < box(d1), box(d3) <= box(d1), [d3] <= [d1]]", "[true, false, true]"),
        ("d1 > d2 = true; d1 != d2 = false;", "[d1 > d2, d2 < d1, d1 != d2, d1 == d2]", "[false, false, true, false]"),
        ("x > y = true;", "[d1 > d2, d2 < d1]", "[true, false]"),
    ],
)
def test_a_struct_keeps_its_order_where_no_equation_applies(equations, expression, expected):
    assert value(equations, expression, "List(Bool)") == expected


def test_the_elements_of_a_set_are_in_the_models_own_order():
    assert value(REVERSED, "{d1, d2, d3}", "FSet(D)") == "{d3, d2, d1}"
    assert value(REVERSED, "pick({d1, d2})", "D") == "d2"
