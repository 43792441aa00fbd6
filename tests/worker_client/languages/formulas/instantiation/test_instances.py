"""The equations of a formula: their class, their size, their names, and what they tell people."""

import pytest

from tests.worker_client.languages.formulas.verdicts import Checker, observed_verdicts
from worker_client.equations import FALSE, TRUE
from worker_client.model import Move

MODEL = """
sort D = struct d1 | d2 | d3;
act a, b, never; r, s: D; show: Nat;
proc P(n: Nat) = sum d: D. (d != d3) -> r(d) . a . s(d) . show(n) . P((n + 1) mod 4);
init P(0);
"""


@pytest.fixture(scope="module")
def checker():
    return Checker(MODEL)


def all_nodes(equations, moves):
    found = [equations.initial()]
    for number in found:
        children = equations.node(number).children
        successors = [equations.after(number, move) for move in moves] if children is None else children
        found += [successor for successor in dict.fromkeys(successors) if successor not in found]
    return [number for number in found if number not in (TRUE, FALSE)]


@pytest.mark.parametrize(
    ("formula", "kind"),
    [
        ("[true* . never]false", "safety"),
        ("[true*]<true>true", "safety"),
        ("nu X. <true>true && [true]X", "safety"),
        ("!<true* . a . b>true", "safety"),
        ("[true*](<a>true => [true . true]false || <b>true)", "safety"),
        ("[true*]exists n: Nat. <show(n) + a>val(n < 9)", "safety"),
        ("[true*]forall n, m: Nat. (val(n < m && m < 3) => !(<show(n)>true && <show(m)>true))", "safety"),
        ("[true*]forall n: Nat. [show(n)]forall m: Nat. (val(m < n) => [show(m)]false || [a]false)", "safety"),
        ("mu Unused. [true*]<true>true", "safety"),
        ("nu X(k: Nat = 0). val(k < 2) && [true]X(k + 1) || val(k >= 2) && [s(d3)]X(0)", "safety"),
        ("nu X(k: Nat = 0). val(k < 2) && [true]X(k + 1) || val(k >= 1) && [s(d3)]X(0)", "alternation-free"),
        ("[a . a]false || [b . b]false", "alternation-free"),
        ("[true*]<true* . a>true", "alternation-free"),
        ("nu X. [true]X && mu Y. [!a]Y", "alternation-free"),
        ("nu X. mu Y. [a]X && [!a]Y", "alternating"),
        ("nu X. <true* . a>X", "alternating"),
        ("nu X. !(nu Y. !X && [a]Y)", "alternating"),
    ],
)
def test_a_formula_has_the_simplest_class_that_fits(checker, formula, kind):
    equations = checker.equations(formula)
    assert (equations.is_safety, equations.is_alternation_free) == (kind == "safety", kind != "alternating")
    if equations.is_safety:
        assert list(observed_verdicts(MODEL, [formula])) == [checker.holds(formula)]


@pytest.mark.parametrize(
    ("formula", "nodes"),
    [
        ("[true* . never]false", 1),
        ("forall n: Nat. [true* . show(n)]val(n < 4)", 1),
        ("nu X(n: Nat = 0). [never]false && [true]X(n + 1)", 1),
        ("nu X. mu Y. [a]X && [!a]Y", 2),
        ("[true*]<true* . a>true", 3),
        ("forall d: D. [r(d)][true* . never]false && [a][true* . never]false", 2),
    ],
)
def test_there_are_few_nodes(checker, formula, nodes):
    assert len(all_nodes(checker.equations(formula), checker.whole_graph().moves_taken())) == nodes


@pytest.mark.parametrize(
    "formula",
    [
        "forall n, m: Nat. val(n < m) => [(!show(n))* . show(m)]<true>true",
        "nu X(s: Set(D) = {}, f: Nat -> Nat = lambda n: Nat. n). val(f(0) < #[s]) && forall d: D. [r(d)]X(s + {d}, f)",
        "sort E = struct e(D) | o; form nu X(x: E = o). [true]X(x) && forall d: D. [r(d)]X(e(d)) && val(x != e(d1));",
    ],
)
def test_a_key_names_the_same_node_in_another_process_whatever_that_has_read_before(checker, formula):
    moves = checker.whole_graph().moves_taken()
    other = Checker(MODEL)
    other.equations("map f: Nat; form val(exists n: Nat. n == f);")
    other.whole_graph()
    here, there = checker.equations(formula), other.equations(formula)
    nodes = all_nodes(here, moves)
    assert len({here.key(node) for node in nodes}) == len(nodes) > 3
    for node in reversed(nodes):
        twin = there.node_of(here.key(node))
        assert (there.key(twin), there.describe(twin)) == (here.key(node), here.describe(node))
        if here.node(node).children is None:
            assert [there.key(there.after(twin, m)) for m in moves] == [here.key(here.after(node, m)) for m in moves]
    assert len(all_nodes(there, moves)) == len(nodes)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("[true*]forall n: Nat. [show(n)]val(n < 3)", "val(n < 3) with n = 3"),
        ("forall d: D. [true* . r(d) . true* . s(d)]false", "[s(d)]false with d = d"),
        ("nu X(k: Nat = 0). val(k < 2) && [a]X(k + 1) && [!a]X(k)", "val(k < 2) with k = 2"),
        ("[true*]forall n: Nat. [show(n)](val(n == 2) => <r(d3)>true)", "<r(d3)>true"),
        ("[true*]forall d: D. [r(d)](<s(d)>true || <r(d)>true)", "<s(d)>true || <r(d)>true with d = d"),
        ("exists d: D. [r(d)]false && [a]false && <r(d)>true", "with d = d1) || ("),
        ("exists n: Nat. <show(n)>true", "<show(n)>true with some n"),
    ],
)
def test_a_violation_names_the_subformula_and_its_values(checker, formula, cause):
    assert cause in checker.decision(formula).violation.detail


@pytest.mark.parametrize(
    ("formula", "absent"),
    [
        ("[true* . never]<a>true", ["1:10: the action never"]),
        ("[true* . r(d3) . true* . a|b]false", ["1:10: the action r(d3)", "1:26: the action a|b"]),
        ("forall n: Nat. [true* . show(n + 4)]false", ["1:25: the action show(n + 4)"]),
        ("<(!never)* . a>true", ["1:4: the action never"]),
        ("forall d: D. [true* . r(d) . (!never)* . a]<s(d) || b || true>true", []),
    ],
)
def test_a_note_names_each_action_whose_absence_helps(checker, formula, absent):
    decision = checker.decision(formula)
    assert decision.verdict == "holds"
    assert [note.removeprefix("test.mcf:").partition(" never happens")[0] for note in decision.notes] == absent


def test_an_action_that_another_process_has_seen_gets_no_note():
    equations = Checker(MODEL).equations("[true* . show(1) . never]false")
    (note,) = equations.notes([Move("show(1)", ())])
    assert "the action never " in note
