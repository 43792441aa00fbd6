"""What an action means in each language."""

import pytest

from tests.models import aut
from tests.worker_client.languages.formulas.verdicts import Checker

MUCRL = """
sort Bool func T, F: -> Bool
sort Nat func 0: -> Nat  S: Nat -> Nat
map 1, 2p0: -> Nat  succ: Nat -> Nat  eq: Nat # Nat -> Bool
var n, m: Nat
rew 1 = S(0)  2p0 = S(1)  succ(n) = S(n)  eq(0, 0) = T  eq(S(n), 0) = F  eq(0, S(n)) = F  eq(S(n), S(m)) = eq(n, m)
sort List func empty: -> List  cons: Nat # List -> List
act show: Nat # Bool  in: List  end  open-door
proc P(n: Nat) = show(n, eq(n, 1)) . (end . delta <| eq(n, 1) |> in(cons(n, empty)) . P(succ(n)))
init P(0)
"""

LABELS = ["r(d1)", "send(frame(d1, 3), [d2])", "n(2)|r(d2)", "n(-1)", "n(true)", "PUT !4 !TRUE", "tau", "a b", "x(1 2)"]


@pytest.mark.parametrize(
    ("formula", "holds"),
    [
        ("<show(0, F) . in(cons(0, empty)) . show(1, true) . end>true", True),
        ("<true* . show(succ(0), T)>true", True),
        ("forall n: Nat, b: Bool. [true* . show(n, b)]val(b == (n == 1) && b == eq(n, S(0)))", True),
        ("forall l: List. [true* . in(l)]val(l == empty)", False),
        ("nu X(k: Int = 0). val(k <= 4) && [true]X(k + 1)", True),
        ("nu X(k: Int = 0). val(k + 1 != 1 + 1) && [true]X(k + 1)", False),
        ("[true* . (open-door || show(2p0, T))]false", True),
        ("map two: Nat; eqn two = succ(1); form [true* . show(two, F)]false;", True),
    ],
)
def test_a_formula_about_a_mucrl_model_uses_that_models_data(formula, holds):
    assert Checker(MUCRL, "mcrl").holds(formula) == holds


@pytest.fixture(scope="module")
def file():
    return Checker(aut([(0, label, 1) for label in LABELS]), "aut")


@pytest.mark.parametrize(
    ("formula", "holds"),
    [
        ("<r( d1 )>true && <tau>true", True),
        ("<r(d2)>true || <r>true || <r(d3)>true || <other>true", False),
        ("<r(d2)|n(1 + 1)>true", True),
        ("exists k: Nat. <send(frame(d1, k), [d2])>val(k == 3)", True),
        ("exists k: Nat. <n(k)>true", False),
        ("forall k: Int. [n(k)]val(k < 0)", True),
        ("exists b: Bool. <n(b)>val(b)", True),
        ("<PUT(4, true)>true", True),
        ("sort D = struct d1 | d2; form exists d: D, l: List(D). <send(frame(d, 3), l)>val(!(d in l));", True),
        ("sort D = struct d1 | d2; act r: D; form forall d: D. <r(d)>true;", False),
        ("sort D = struct d2; form exists d: D. <r(d)>true;", False),
    ],
)
def test_the_labels_of_a_file_are_read_as_actions_with_data(file, formula, holds):
    assert file.holds(formula) == holds


def test_what_a_file_cannot_tell_is_not_guessed(file):
    assert file.reason("forall k: Nat. [x(k)]false") == "cannot read the data of the label x(1 2)"
    assert file.error("forall d: D. [r(d)]false").startswith("1:11: sort 'D' is not declared; an .aut file")
    assert "which has no constructors" in file.error("sort D; form forall d: D. [r(d)]false;")
    assert file.error("[tau]forall k: Nat. true && [n(k)]false") == "1:32: the name 'k' is not declared"


def test_termination_is_a_step_and_a_hidden_action_is_tau():
    checker = Checker("act a, b; init hide({b}, a|b . b);")
    assert checker.holds("<a . tau . Terminate>[true]false && [true . b]false")


def test_overloaded_actions_are_told_apart_by_their_sorts():
    checker = Checker("sort D = struct d; act a: Nat; a: D; a: List(Nat); a; init a(1) + a(d) + a([]) + a;")
    assert checker.holds("forall n: Nat. [a(n)]val(n == 1) && <a(d)>true && <a([])>true && <a>true")


@pytest.mark.parametrize(
    ("model", "formula"),
    [
        ("act a, Terminate; init a + Terminate . delta;", "[a . Terminate]false"),
        (
            "act a: List(Nat); a: List(Bool); proc P(l: List(Nat), k: List(Bool)) = a(l) . a(k); init P([], []);",
            "forall k: List(Bool). [a(k)]false",
        ),
    ],
)
def test_a_label_that_two_declarations_spell_alike_is_inconclusive(model, formula):
    assert "can stem from several declarations" in Checker(model).reason(formula)


def test_a_formula_has_to_hold_in_each_state_that_a_distribution_can_start_in():
    checker = Checker("act a: Bool; init dist b: Bool[1 / 2]. a(b) . dist c: Bool[if(c, 1, 0)]. a(c) . delta;")
    assert checker.holds("<exists b: Bool. a(b)><a(true)>true")
    assert not checker.holds("<a(true)>true")
    assert "each state that it can draw" in checker.equations("true").reading_notes[0]


def test_formulas_may_declare_the_same_names_and_use_the_models_functions():
    checker = Checker("map f: Nat -> Nat; var n: Nat; eqn f(n) = if(n == 0, 1, 2 * f(Int2Nat(n - 1))); init delta;")
    for value in (2, 3):
        assert checker.holds(f"map g: Nat; eqn g = f({value}); form val(g == {2**value});")
