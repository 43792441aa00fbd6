"""How a formula's text is read, and the errors in it. The toolset reads and refuses the same texts."""

import codecs

import pytest

from protocol.errors import InputError
from protocol.requirements import Requirement
from protocol.results import Properties
from tests.models import counters
from tests.worker_client.languages.formulas.verdicts import Checker
from worker_client.requirements.subject import load_subject
from worker_client.text.source import Source, read_source

MODEL = """
sort D = struct d1 | d2;
map even: Nat -> Bool; var n: Nat; eqn even(n) = n mod 2 == 0;
act a, b, c; r: D; show: Nat;
proc P = a . (b . P + r(d1)|show(1) . tau . P);
init P;
"""


@pytest.fixture(scope="module")
def checker():
    return Checker(MODEL)


@pytest.mark.parametrize(
    ("formula", "holds"),
    [
        ("true || false && false", True),
        ("true || false => false", False),
        ("false => false => false", True),
        ("!true || true", True),
        ("<b>true || true && <a>true", True),
        ("[b]false && false", False),
        ("false && forall d: D. false || true", True),
        ("true || forall d: D. false || val(d == d1)", True),
        ("[b]forall d: D. false && false", False),
        ("<a>mu X. false || true && <a>true", True),
        ("!mu X. false || true", True),
        ("<b . b + a>true", True),
        ("<a . (c + b)>true", True),
        ("<a . c || b>true", True),
        ("<a || b* . r(d1)|show(1)>true", True),
        ("<!a*><a>true", True),
        ("<b+>true", False),
        ("<a+ . b>true", True),
        ("<c+ + a>true", True),
        ("<(a . b)+ . a . show(1)|r(d1) . tau>true", True),
        ("<(b || a) && !c>true", True),
        ("<a => b>true", False),
        ("<!exists d: D. true || a>true", True),
        ("<even(2) && a>true && [even(1)]false", True),
        ("% first\n<a> % second\n true % last", True),
        ("map k: Nat; form <true* . show(k)|r(d1)>true; eqn k = 1;", True),
        ("act other; form [true* . other]false;", True),
    ],
)
def test_operators_bind_as_in_the_toolset(checker, formula, holds):
    assert checker.holds(formula) == holds


def test_a_binder_that_ends_early_gets_a_note(checker):
    (note,) = checker.equations("[a]forall d: D. [r(d)]false && true").reading_notes
    assert note.startswith("test.mcf:1:4: this 'forall' is an operand, so it ends before the '&&' at 1:29")
    with pytest.raises(InputError, match=r"'Y' is not declared(.|\n)*note: test.mcf:1:4: this 'mu' is an operand"):
        checker.equations("[a]mu Y. <true>true && [!b]Y")


@pytest.mark.parametrize(
    ("formula", "error"),
    [
        ("% nothing", "1:10: expected a formula, found the end of the text"),
        ("[a]", "1:4: expected a formula"),
        ("[a true", "1:4: expected ']', found 'true'"),
        ("<>true", "1:1: expected a formula, found '<>'"),
        ("true true", "1:6: expected an operator or the end of the formula"),
        ("[!(a . b)]false", "1:2: '!' applies to single steps"),
        ("[(a*) && b]false", "1:7: '&&' applies to single steps"),
        ("[a|tau]false", "1:4: expected an action, found 'tau'"),
        ("nu X(n: Nat). true", "1:12: expected '=' and the first value of 'n'"),
        ("sort E;", "1:8: expected 'form' and the formula"),
        ("form true; form false;", "1:12: there is more than one 'form'"),
        ("sort E; proc Q = a; form true;", "1:9: expected one of sort, cons, map, var, eqn, act, form"),
        ("[a]delay", "1:4: timed formulas are not supported"),
        ("yaled @ 3", "1:1: timed formulas are not supported"),
        ("<a @ 1>true", "1:4: timed formulas are not supported"),
        ("sup d: D. true", "1:1: quantitative formulas are not supported"),
        ("true + true", "1:6: quantitative formulas are not supported"),
        ("(val(2) * true)", "1:9: quantitative formulas are not supported"),
        ("<a>val(1 / 2)", "1:4: this 'val' is a number, and quantitative formulas are not supported"),
        ("nu X. [a]!X", "1:11: 'X' is under an odd number of negations"),
        ("mu X. X => true", "1:7: 'X' is under an odd number of negations"),
        ("nu X. !(mu Y. X || !!Y)", "1:15: 'X' is under an odd number of negations"),
        ("[true* . shw(1)]false", "1:10: action 'shw' is not declared; did you mean 'show'?"),
        ("<r(1)>true", "1:4: argument 1 of 'r' must be of sort D, not Pos"),
        ("<r>true", "1:2: 'r' takes 1 argument (D), not 0"),
        ("val(d1)", "1:5: the argument of 'val' must be of sort Bool, not D"),
        ("forall e: E. true", "1:11: sort 'E' is not declared"),
        ("forall p: Bool. p", "1:17: 'p' is data; a condition is written val(...)"),
        ("nu X. [a]Y", "1:10: fixpoint variable 'Y' is not declared"),
        ("nu X(n: Nat = 0). [a]X", "1:22: 'X' takes 1 argument, not 0"),
        ("nu X(n: Nat = 0). [a]X(n - 1)", "1:26: parameter 'n' must be of sort Nat, not Int; convert it with Int2Nat"),
        ("nu X(n: Nat = 0, m: Nat = n). true", "1:27: the name 'n' is not declared"),
        ("sort D = struct d3; form true;", "1:6: the model declares sort 'D' in another way"),
        ("cons d3: D; form true;", "1:6: a formula cannot add constructors to the model's sort D"),
        ("eqn even(1) = true; form true;", "1:5: a formula may define only its own maps"),
        ("eqn d1 == d2 = true; form true;", "1:8: a formula may define only its own maps"),
    ],
)
def test_an_error_has_its_place_and_cause(formula, error):
    assert Checker(MODEL).error(formula).startswith(error)


def test_a_formula_can_use_an_operation_that_the_model_has_completed():
    checker = Checker("sort D = struct d1 | d2; map e: D; eqn e = head([]); head([]) = d2; act a; init a;")
    assert checker.decision("forall d: D. val(head([d]) == d && e == d2)").verdict == "holds"


def test_a_refused_equation_leaves_the_model_as_it_was():
    checker = Checker("map f: Nat -> Nat; act a; init a;")
    assert "only its own maps" in checker.error("eqn f(1) = 2; form true;")
    assert checker.decision("forall n: Nat. val(n < 2 => f(n) == f(n))").verdict == "holds"


@pytest.mark.parametrize(
    "nested",
    [
        lambda depth: "(" * depth + "true" + ")" * depth,
        lambda depth: "!!" * (depth // 2) + "true",
        lambda depth: "[true]" * depth + "<true>true",
        lambda depth: "[" + " . ".join(["true*"] * depth) + "]<true>true",
        lambda depth: "<" + "(" * (depth // 2) + "a" + ")+" * (depth // 2) + ">true" + " " * depth,
        lambda depth: "".join(f"nu X{level}. " for level in range(depth)) + "[true]X0",
        lambda depth: "([b]false && ([a]false || " * (depth // 4) + "<a>true" + "))" * (depth // 4),
    ],
)
def test_nesting_is_read_up_to_its_limit(checker, nested):
    assert checker.holds(nested(980))
    assert "than the limit of 1,000" in checker.error(nested(2500))


def test_a_long_conjunction_does_not_count_as_nesting(checker):
    assert checker.holds(" && ".join(f"[show({n})]false && val({n} >= 0)" for n in range(1200)))


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + "% één\r\n<a>\r\ntrue\r\n".encode(),
        "% één\n<a>true".encode("utf-16"),
        "% één\r<a>true".encode("latin-1"),
    ],
)
def test_a_file_is_read_as_any_editor_saves_it(checker, saved, tmp_path):
    (tmp_path / "saved.mcf").write_bytes(saved)
    assert checker.holds(read_source(tmp_path / "saved.mcf").text)


def test_a_model_with_no_actions_points_to_ltl():
    with pytest.raises(InputError, match=r"test\.mcf: a modal formula needs .* use --ltl"):
        formula = Requirement(name="test.mcf", logic="modal", text="true")
        load_subject(Source("m.dve", counters(1, 2)), "dve", Properties(requirements=[formula]))
