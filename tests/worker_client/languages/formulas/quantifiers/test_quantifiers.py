"""A quantifier over an infinite sort gets its values from actions and guards, or is inconclusive."""

import pytest

from tests.worker_client.languages.formulas.verdicts import Checker, observed_verdicts

# Takes 1 or 5, and gives it back. Once, it may then show them as a list.
MODEL = """
sort D = struct d1 | d2; Packet = struct packet(D, Nat);
map double: Nat -> Nat; member: Nat # List(Nat) -> Bool; undefined: Nat -> Bool;
var n, m: Nat; l: List(Nat);
eqn double(n) = 2 * n; member(n, []) = false; member(n, m |> l) = if(n == m, true, member(n, l));
act take, give: Nat; show: List(Nat); send: Packet; pair: Nat # Nat; cost: Real; debt: Int;
proc P = take(1) . give(1) . P + take(5) . give(5) . (P + show([1, 5]) . Q);
     Q = send(packet(d2, 7)) . pair(2, 4) . take(8)|take(9) . cost(1 / 2) . debt(-3) . Q;
init P;
"""


@pytest.fixture(scope="module")
def checker():
    return Checker(MODEL)


@pytest.mark.parametrize(
    ("formula", "holds"),
    [
        ("forall n: Nat. [true* . take(n)]<give(n)>true", True),
        ("forall n: Nat. [true* . take(n)]val(n < 5)", False),
        ("forall n, m: Nat. [true* . take(n) . give(m)]val(n == m)", True),
        ("forall n, m: Nat. val(n != m) => [true* . take(n) . give(m)]false", True),
        ("forall n, m: Nat. val(n < m) => [true* . take(n) . true* . give(m)]false", False),
        ("forall n: Nat. [(!take(n))* . give(n)]false", True),
        ("forall n: Nat. [(!give(n))* . take(n)]false", False),
        ("forall n: Nat. nu X. [!take(n)]X && [give(n)]false", True),
        ("forall n: Nat. val(n > 9) => mu X. [!take(n)]X", False),
        ("forall n: Nat. val(n < 0) => mu X. [!take(n)]X", True),
        ("exists n: Nat. <true* . take(n + 2)>val(n == 3)", True),
        ("exists n: Nat. <true* . pair(n, double(n))>true", True),
        ("exists n: Nat. <true* . pair(n, n)>true", False),
        ("exists n, m: Nat. <true* . take(n)|take(m)>val(n > m)", True),
        ("exists n: Nat. <true* . debt(n)>true", False),
        ("exists n: Int. <true* . cost(n)>true", False),
        ("forall x: Real. [true* . cost(x)]val(x < 1)", True),
        ("exists n: Nat, l: List(Nat). <true* . show(n |> l)>val(l == [5])", True),
        ("exists d: D, n: Nat. <true* . send(packet(d, n))>val(d == d2 && n == 7)", True),
        ("forall n: Nat. val(member(n, [2, 3])) => [true* . take(n)]false", True),
        ("forall n: Nat. [true* . (exists m: Nat. pair(n, m))]val(n == 2)", True),
        ("forall n: Nat. [true* . (forall m: Nat. pair(n, m))]false", True),
        ("<true* . (forall d: D. exists n: Nat. send(packet(d, n)))>true", False),
        ("<true* . (exists n: Nat. val(n > 4) && give(n))>true", True),
        ("<true* . (exists n: Nat. val(n > 5) && give(n))>true", False),
        ("forall n: Nat. val(n in [1, 5]) => <true* . give(n)>true", True),
        ("forall n: Nat. val(n < 2) => <true* . give(n)>true", False),
        ("forall n: Nat. [take(n)]exists m: Nat. (val(m <= n) && [give(m)]false && !<take(m)>true)", True),
        ("forall n: Nat. val(n < 3) => nu X(k: Nat = 0). val(k >= n) || [true]X(k + 1)", True),
        ("forall n: Nat. val(n < 2) => nu X(k: Nat = n). val(k < 2) && [true]X(k)", True),
    ],
)
def test_an_action_or_a_guard_bounds_it_while_the_states_are_found(checker, formula, holds):
    assert not checker.equations(formula).needs_all_moves
    assert checker.holds(formula) == holds


@pytest.mark.parametrize(
    ("formula", "holds"),
    [
        ("forall n: Nat. <true* . take(n)>true", False),
        ("exists n: Nat. [true* . take(n)]false", True),
        ("exists n: Nat. val(n > 4) && <take(n)>true && <true . give(n)>true", True),
        ("[true*]forall n: Nat. (<take(n)>true => <true . give(n)>val(n > 0))", True),
        ("[true*]forall n, m: Nat. (<give(n)>true && <give(m)>true => val(n == m))", True),
        ("[true*]forall n, m: Nat. (<take(n)>true && <take(m)>true => val(n == m))", False),
        ("forall x: Real. <true* . cost(x)>true => <true* . cost(x) . debt(-3)>true", True),
        ("forall n: Nat. val(n in [1, 5]) && <take(n)>true || val(!(n in [1, 5])) && [take(n)]false", True),
        ("forall n: Nat. val(n > 1) && <take(n)>true || val(n <= 1) && <true>true", False),
    ],
)
def test_otherwise_its_values_are_those_of_all_labels_and_one_more(checker, formula, holds):
    equations = checker.equations(formula)
    assert equations.needs_all_moves
    assert not equations.is_safety
    assert checker.holds(formula) == holds


@pytest.mark.parametrize(
    ("formula", "holds"),
    [
        ("exists n: Nat. [true*]forall m: Nat. [take(m)]val(m <= n)", True),
        ("forall n: Nat. <take(n mod 2)>true", False),
        ("forall n, m: Nat. <val(n == m)>true && <take(n)>true", False),
        ("forall n: Pos. <take(1)>val(n < 20)", False),
        ("exists n: Int. [true . true]val(n + 3 == 0)", True),
        ("exists x: Real. [true . true]val(2 * x == 1)", True),
        ("exists n: Nat. [true . true]val(n > 4321 && n < 4323)", True),
        ("exists n: Nat. val(n mod 100 == 42) && [true . true]val(n > 200)", True),
        ("exists l: List(Nat). [true . true]val(#l == 2 && head(l) == 1)", True),
        ("exists s: FSet(Pos). [true]val(1 in s && 2 in s)", True),
        ("forall p: Packet. <true>val(p != packet(d2, 3))", False),
        ("sort T = struct leaf | fork(T, T); form exists t: T. [true]val(t == fork(leaf, fork(leaf, leaf)));", True),
        ("exists n, m: Nat. [true . true]val(n * m == 6 && n > m)", True),
        ("exists n: Nat. [true]exists m: Int. [true]val(n > 1 && n + m == 0)", True),
        ("forall n: Nat. <true>forall m: Nat. <true>val(n + m < 7)", False),
        ("!(exists n: Nat. [true . true]val(n >= 2))", False),
        ("exists k: Nat. nu X(n: Nat = k). val(n > 2) && [true]X(n)", True),
        ("forall k: Nat. nu X(n: Nat = k). val(n != 3) && [true]X(n)", False),
        ("exists k: Nat. mu X(n: Nat = k). <debt(-3)>true || val(n > 0) && <true>X(Int2Nat(n - 1))", True),
        ("forall k: Nat. mu X. val(k < 3) || [true]X", False),
        ("forall n: Nat. [true* . val(n * n == 49) && take(1)]false", False),
        ("(forall n: Nat. <take(1)>val(n + 1 > n)) || <take(5)>true", True),
        ("forall x: Real. [true*]val(x * x < 3)", False),
        ("val(exists s: FSet(Nat), f: Nat -> Bool. #s == 2 && f(0) && !f(1))", True),
        ("val(forall b: Bag(Nat). count(1, b) < 2)", False),
    ],
)
def test_a_small_value_settles_it(checker, formula, holds):
    assert checker.holds(formula) == holds


def test_an_observer_finds_a_small_value_too():
    formulas = ["forall n: Nat. [true* . give(5)]val(n * n != 49)", "forall x: Real. [take(1)]val(x * x < 3)"]
    assert list(observed_verdicts(MODEL, formulas)) == [False, False]


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        # The first is false and the second true, but only by all values. The others have only large witnesses.
        ("exists n: Nat. [true*]forall m: Nat. [take(m)]val(m > n + 1)", "1:8: cannot list the values of 'n'"),
        ("forall n: Nat. <take(1 + 4 * (n mod 2))>true", "1:8: cannot list the values of 'n'"),
        ("exists n: Nat. [take(1) . give(1)]val(n == 77 * 91)", "1:8: cannot list the values of 'n'"),
        ("forall n: Nat. <take(1)>val(n != 77 * 91)", "1:8: cannot list the values of 'n'"),
        ("forall n: Nat. exists m: Nat. [take(1)]val(m == n + 77 * 91)", "1:"),
        ("exists n: Nat. forall m: Nat. <take(1)>val(m <= n * n)", "1:"),
        ("forall n, m, k: Nat. val(n < 99 && m < 99 && k < 99) => <pair(n, m + k)>true", "1:57: the quantifiers have"),
        ("forall n: Nat. [take(n)]val(undefined(n))", "1:25: a condition rewrites to undefined("),
        ("nu X(n: Nat = 0). val(n >= 0) && [true]X(n + 1)", "1:6: parameter 'n' seems to grow without end"),
        ("nu X(l: List(Nat) = []). val(l != [1]) && [true]X(l ++ [2, 3])", "1:6: parameter 'l' seems to grow"),
        ("map f: Nat -> Nat; var n: Nat; eqn f(n) = f(n + 1) + 1; form val(f(0) > 0);", "rewriting the formula's data"),
    ],
)
def test_what_cannot_be_bounded_is_inconclusive_with_the_reason(checker, formula, reason, monkeypatch):
    monkeypatch.setattr("worker_client.languages.formulas.instantiation.growth.MAX_NUMBERS", 300)
    monkeypatch.setattr("worker_client.languages.formulas.instantiation.growth.MAX_DATA_BYTES", 30_000)
    monkeypatch.setattr("worker_client.languages.formulas.quantifiers.listing.MAX_LISTED_VALUES", 1_000)
    assert checker.reason(formula).startswith(reason)


def test_a_formula_with_too_many_nodes_is_inconclusive(checker, monkeypatch):
    monkeypatch.setattr("worker_client.languages.formulas.instantiation.instances.MAX_NODES", 50)
    assert "than the limit of 50" in checker.reason("nu X(n: Nat = 0). val(n == 99) || [true]X(n + 1)")


def test_data_that_is_not_defined_does_no_harm_where_it_is_not_needed(checker):
    assert checker.holds("nu X(l: List(Nat) = [1]). val(l == []) || val(head(l) == 1) && [true]X(tail(l))")
    assert not checker.holds("forall n: Nat. [take(n)](val(undefined(n)) && [true]false && val(n == 0))")
