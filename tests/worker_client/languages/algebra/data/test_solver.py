"""Sums and quantifiers range over exactly the right values, or say why they cannot."""

from random import Random

import pytest

from tests.worker_client.languages.algebra.graphs import error_of, labels, runs

DATA = """
sort D = struct d1 | d2; T = struct leaf | node(T, T);
map  size: T -> Nat; small: Nat -> Bool; odd: Nat -> Bool; prize: Nat -> Nat; down: Nat -> Bool; unknown: Nat -> Bool;
var  l, r: T; n: Nat;
eqn  size(leaf) = 1; size(node(l, r)) = size(l) + size(r);
     small(n) = n < 3;
     odd(n) = n > 0 && !odd(Int2Nat(n - 1));
     down(n) = if(n == 0, true, down(Int2Nat(n - 1)));
     prize(1) = 7; n >= 0 -> prize(n) = 0;
"""


def solutions(sort, condition):
    found = labels(f"{DATA} act a: {sort}; init sum x: {sort}. ({condition}) -> a(x);")
    return {label[2:-1] for label in found}


@pytest.mark.parametrize(
    ("sort", "condition", "expected"),
    [
        ("Nat", "x < 3", "0; 1; 2"),
        ("Pos", "3 >= x", "1; 2; 3"),
        ("Nat", "x < 5 / 2", "0; 1; 2"),
        ("Nat", "small(x)", "0; 1; 2"),
        ("Nat", "!(x >= 2 || x == 0)", "1"),
        ("Nat", "odd(x) && x < 6", "1; 3; 5"),
        ("Nat", "down(x) && x < 2", "0; 1"),
        ("Nat", "x * x == 49", "7"),
        ("Nat", "x > 1000000000 && x < 1000000002", "1000000001"),
        ("Nat", "x == 123456789012345678901234567890 || x == 2", "2; 123456789012345678901234567890"),
        ("Nat", "x == -1", ""),
        ("Nat", "x + 5 == 3", ""),
        ("Nat", "x in [4, 9] || x in {5}", "4; 5; 9"),
        ("Nat", "x in {n: Nat | n < 2} + {7}", "0; 1; 7"),
        ("Nat", "count(x, {3: 1, 8: 2}) > 1", "8"),
        ("Nat", "exists y: Nat. y < 2 && x == 10 * y", "0; 10"),
        ("Nat", "x < 4 && (forall y: Nat. y < x => y < 2)", "0; 1; 2"),
        ("Nat", "if(x < 2, x != 0, false)", "1"),
        ("Nat", "small(x) && prize(x) == 7", "1"),
        ("Int", "-2 < x && x < 1", "-1; 0"),
        ("Int", "abs(x) == 3", "-3; 3"),
        ("Int", "x == 1 / 2", ""),
        ("Real", "x == 1 / 2", "1 / 2"),
        ("D", "x != d1", "d2"),
        ("D", "x == head([])", "head([])"),
        ("T", "size(x) == 2 && x == node(leaf, leaf)", "node(leaf, leaf)"),
        ("List(D)", "#x < 2", "[]; [d1]; [d2]"),
        ("List(Nat)", "x == [1, 2]", "[1, 2]"),
        ("List(Pos)", "x == [0]", ""),
        ("FSet(D)", "d1 in x", "{d1}; {d1, d2}"),
    ],
)
def test_a_sum_takes_the_values_that_its_guard_allows(sort, condition, expected):
    assert solutions(sort, condition) == set(filter(None, expected.split("; ")))


def test_a_sum_over_functions_takes_each_function_once():
    found = labels("act a: Bool # Bool; init sum f: Bool -> Bool. (f(true) || f(false)) -> a(f(false), f(true));")
    assert found == {"a(false, true)", "a(true, false)", "a(true, true)"}


def test_a_whole_sum_of_fractions_serves_as_a_natural_number():
    assert labels("act a: Nat # Nat; init sum n: Nat. (n == 7 / 2 + 1 / 2) -> a([5, 6, 7, 8, 9] . n, sqrt(n));") == {
        "a(9, 2)"
    }


def test_a_list_takes_no_element_from_outside_its_sort():
    found = labels("act a: List(Nat); init sum l: List(Nat), y: Int. (l == [y] && abs(y) < 2) -> a(l);")
    assert found == {"a([0])", "a([1])"}


def test_variables_bound_each_other():
    found = labels("act a: Pos # Pos; init sum x, y: Pos. (x < y && x + y == 5) -> a(x, y);")
    assert found == {"a(1, 4)", "a(2, 3)"}


def test_a_sum_with_thousands_of_values_loses_none():
    assert len(labels("act a: Nat # Nat; init sum x, y: Nat. (x < 100 && y < 60 && x != y) -> a(x, y);")) == 5940


def test_an_early_part_of_a_guard_protects_a_later_one():
    text = """map f: Nat -> Bool; var n: Nat; eqn f(n) = if(n == 1, true, f(n + 2)); act a: Nat;
              init sum i, j: Nat. (i < 2 && j < i && f(i)) -> a(i);"""
    assert labels(text) == {"a(1)"}


def test_a_sum_reaches_through_a_process_call():
    assert labels("act a: Nat; proc P(n: Nat) = (n < 2) -> a(n); init sum x: Nat. P(x);") == {"a(0)", "a(1)"}


def test_a_variable_that_is_not_used_needs_no_bound():
    assert runs("act a; proc P(n: Nat) = a . delta; init sum x: Real, y: Nat. (y > 5) -> P(y);") == {"a"}


def communications(left, right, sorts="Nat"):
    return runs(f"act s, r, c: {sorts}; b: Nat; init allow({{c, b}}, comm({{s | r -> c}}, ({left}) || ({right})));")


def test_a_partner_supplies_the_value_of_an_input():
    assert communications("s(3) + s(40)", "sum x: Nat. (x > 5) -> r(x) . b(x + 1)") == {"c(40) b(41) Terminate"}


def test_values_flow_both_ways_in_one_communication():
    found = communications("sum x: Nat. s(1, x) . b(x) . delta", "sum y: Nat. r(y, y + 5)", "Nat # Nat")
    assert found == {"c(1, 6) b(6)"}


def test_two_guards_together_bound_a_communication():
    found = communications("sum x: Nat. (x > 998) -> s(x)", "sum y: Nat. (y < 1001) -> r(y)")
    assert found == {"c(999) Terminate", "c(1000) Terminate"}


def test_two_instances_of_one_sum_have_their_own_values():
    text = """act s, c: Nat # Nat; proc P(k: Nat) = sum x: Nat. (k == 0) -> s(x, 1) <> s(2, x);
              init allow({c}, comm({s | s -> c}, P(0) || P(1)));"""
    assert runs(text) == {"c(2, 1) Terminate"}


def test_an_input_takes_a_value_that_does_not_rewrite():
    text = """sort D = struct d1 | d2; map junk: D; act s, r, c, b: D;
              init allow({c, b}, comm({s | r -> c}, s(junk) || sum d: D. r(d) . b(d)));"""
    assert runs(text) == {"c(junk) b(junk) Terminate"}


def test_a_numeric_input_takes_a_number_that_does_not_rewrite():
    assert communications("s(head([]))", "sum x: Nat. r(x) . b(x)") == {"c(head([])) b(head([])) Terminate"}


def test_a_fault_behind_an_input_counts_only_if_the_input_arrives():
    system = """map f: Bool -> Bool; eqn f(true) = true; act s, r, c: Bool; b;
                init allow({{c, b}}, comm({{s | r -> c}}, s({}) || sum x: Bool. r(x) . (f(x) -> b)));"""
    assert runs(system.format("true")) == {"c(true) b Terminate"}
    assert "rewrites to f(false), not to true or false" in error_of(system.format("false"))


@pytest.mark.parametrize(
    ("sort", "condition"),
    [("Nat", "true"), ("Nat", "x mod 2 == 0"), ("Int", "x < 0"), ("Real", "0 < x && x < 1"), ("List(D)", "x != []")],
)
def test_a_sum_with_endless_values_is_an_error_at_its_variable(sort, condition):
    error = error_of(f"sort D = struct d; act a: {sort};\ninit sum x: {sort}. ({condition}) -> a(x);")
    assert error.startswith("2:10: cannot make the range of 'x' finite")


def test_an_unbounded_sum_that_nobody_answers_is_no_error():
    assert communications("delta", "sum x: Nat. r(x)") == {""}


def test_a_guard_that_does_not_rewrite_for_some_value_is_an_error():
    assert "rewrites to unknown(1)" in error_of(f"{DATA} act a: Nat; init sum x: Nat. (x == 1 && unknown(x)) -> a(x);")


def test_a_quantifier_that_cannot_be_decided_is_an_error():
    error = error_of("act a;\ninit (forall n: Nat. n * n mod 4 != 2) -> a;")
    assert error.startswith("2:7: cannot make the range of 'n' finite")


def random_number(random, depth):
    """The same expression in mCRL2 and in Python."""
    if not depth or random.random() < 0.3:
        leaf = random.choice(["x", "y", "x", "y", f"({random.randint(-4, 9)})"])
        return leaf, leaf
    forms = [
        *[(f"({{0}} {sign} {{1}})",) * 2 for sign in "++--*"],
        *[(form,) * 2 for form in ("min({0}, {1})", "max({0}, {1})", "abs({0})", "(-{0})")],
        ("({0} div 3)", "({0} // 3)"),
        ("({0} mod 4)", "({0} % 4)"),
        ("if({2}, {0}, {1})", "({0} if {2} else {1})"),
    ]
    parts = (random_number(random, depth - 1), random_number(random, depth - 1), random_condition(random, depth - 1))
    return tuple(
        form.format(*texts) for form, texts in zip(random.choice(forms), zip(*parts, strict=True), strict=True)
    )


def random_condition(random, depth):
    if not depth or random.random() < 0.4:
        sign = random.choice(["==", "!=", "<", "<=", ">", ">="])
        pairs = zip(random_number(random, depth), random_number(random, depth), strict=True)
        return tuple(f"({left} {sign} {right})" for left, right in pairs)
    forms = [("({0} && {1})", "({0} and {1})"), ("({0} || {1})", "({0} or {1})"), ("(!{0})", "(not {0})")]
    parts = (random_condition(random, depth - 1), random_condition(random, depth - 1))
    return tuple(
        form.format(*texts) for form, texts in zip(random.choice(forms), zip(*parts, strict=True), strict=True)
    )


@pytest.mark.parametrize("seed", range(40))
def test_the_solver_agrees_with_trying_every_value(seed):
    condition, in_python = random_condition(Random(seed), 2)
    holds = eval(f"lambda x, y: {in_python}")
    pairs = [(x, y) for x in range(-20, 21) for y in range(20) if holds(x, y)]
    guard = f"{condition} && abs(x) <= 20 && y + 1 < 21"
    found = labels(f"""act a: Int # Nat; some: Int; init (sum x: Int, y: Nat. ({guard}) -> a(x, y))
                       + sum x: Int. (exists y: Nat. {guard}) -> some(x);""")
    assert found == {f"a({x}, {y})" for x, y in pairs} | {f"some({x})" for x, _ in pairs}
