"""Equations apply where, and in the order in which, the toolset's default rewriter applies them."""

import pytest

from tests.worker_client.languages.algebra.graphs import engine_of, graph, labels

DECLARATIONS = """
sort D = struct d1 | d2 | d3; Box = struct box(D);
map  f: D # D -> Nat; g: Nat -> Nat; h: Int -> Nat; size: Set(Nat) -> Nat; weight: Bag(Nat) -> Nat; rank: D -> Nat;
     two: Nat -> Nat -> Nat; real: Real -> Nat;
var  r: Real; x, y: D; n: Nat; p: Pos; i: Int; finite: FSet(Nat); s: Set(Nat); few: FBag(Nat); b: Bag(Nat);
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
        ("f(d1, y) = 1; f(x, d1) = 2; f(x, d1) = 2;", "f(d1, d1)", "1"),
        ("two(0)(0) = 1; two(n)(0) = 2; two(1) = g;", "two(0)(0)", "1"),
        ("real(i) = 1; r == r -> real(r) = 2;", "real(2)", "2"),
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


@pytest.mark.parametrize(
    ("sort", "collection", "found"),
    [
        ("Set(Nat)", "{1}", "{1}"),
        ("Set(Nat)", "!{1}", None),
        ("Set(Nat)", "{n: Nat | n > 2}", None),
        ("Set(Nat)", "{n: Nat | n < 2}", "{0, 1}"),
        ("Set(Bool)", "!{true}", "{false}"),
        ("Bag(Nat)", "{n: Nat | 1}", None),
        ("Bag(Bool)", "{b: Bool | 2} - {true: 1}", "{false: 2, true: 1}"),
    ],
)
def test_a_sum_over_finite_sets_or_bags_takes_just_those(sort, collection, found):
    text = f"act a: F{sort}; proc P(s: {sort}) = sum f: F{sort}. (f == s) -> a(f); init P({collection});"
    assert labels(text) == ({f"a({found})"} if found else set())


@pytest.mark.parametrize(
    ("equations", "expression", "expected"),
    [
        ("d3 < d1 = true; d2 < d2 = true;", "[d3 < d1, d2 < d2, d2 < d3, d3 <= d1]", "[true, true, true, false]"),
        ("d1 <= d2 = false;", "[d1 <= d2, d1 < d2, d1 <= d3, d2 >= d1]", "[false, true, true, false]"),
        (REVERSED, "[box(d3) < box(d1), box(d3) <= box(d1), [d3] <= [d1]]", "[true, false, true]"),
        ("d1 > d2 = true; d1 != d2 = false;", "[d1 > d2, d2 < d1, d1 != d2, d1 == d2]", "[false, false, true, false]"),
        ("d1 == d1 = false; d1 == d2 = true;", "[d1 == d1, d1 == d2, d2 != d1]", "[false, true, true]"),
        ("x > y = true;", "[d1 > d2, d2 < d1]", "[true, false]"),
    ],
)
def test_a_struct_keeps_its_order_where_no_equation_applies(equations, expression, expected):
    assert value(equations, expression, "List(Bool)") == expected


def test_the_elements_of_a_set_are_in_the_models_own_order():
    assert value(REVERSED, "{d1, d2, d3}", "FSet(D)") == "{d3, d2, d1}"
    assert value(REVERSED, "pick({d1, d2})", "D") == "d2"


@pytest.mark.parametrize(
    ("equations", "note"),
    [
        ("d3 < d1 = true;", "disagree: d3 < d1 is true by the one at 7:5, which is tried first, but false by"),
        ("#[n] = 7; n + 0 = n;", "the equation at 7:2, and 1 more like it, is about a built-in operation"),
    ],
)
def test_an_equation_that_may_contradict_a_built_in_operation_gets_a_note(equations, note):
    engine = engine_of(f"{DECLARATIONS} {equations} act a: Bool; init a(d3 < d1);")
    graph(engine)
    (found,) = engine.model.notes()
    assert note in found
