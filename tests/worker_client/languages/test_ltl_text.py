"""Reading LTL in SPIN's spelling. tests/generated/test_ltl.py compares the precedence with SPIN's."""

from random import Random

import pytest

from worker_client.languages.ltl_text import MAX_NESTING, Dialect, read_ltl
from worker_client.temporal import Atom, Operator, spelled
from worker_client.text.source import ModelError, Source

WITH_WORDS = Dialect({"or": Operator.OR, "not": Operator.NOT}, is_member=lambda left, right: left == "P")


def read(text, dialect=None):
    """The formula with every operator in parentheses, and every atom in braces."""

    def shown(formula):
        if isinstance(formula, Atom):
            return f"{{{formula.text}}}"
        operands = list(map(shown, formula.operands))
        if len(operands) == 1:
            return f"({formula.operator.value} {operands[0]})"
        return f"({f' {formula.operator.value} '.join(operands)})" if operands else spelled(formula)

    return shown(read_ltl(Source("--ltl", text), lambda start, end: start, dialect))


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("[] a U b", "(([] {a}) U {b})"),
        ("a U b V c W d", "((({a} U {b}) V {c}) W {d})"),
        ("a -> b <-> c", "(({a} -> {b}) <-> {c})"),
        ("a || b && c U d -> e", "(({a} || ({b} && ({c} U {d}))) -> {e})"),
        ("a && b && c", "({a} && {b} && {c})"),
        ("always (a implies eventually b)", "([] ({a} -> (<> {b})))"),
        ("[]<>!(a)", "([] (<> (! {a})))"),
        ("true U /* c */ false // d", "(true U false)"),
        ("[] x == 1", "([] {x == 1})"),
        ("!a == b U !(a == b)", "({!a == b} U (! {a == b}))"),
        ("(a || b) + 1 > c[i && j] && a != b", "({(a || b) + 1 > c[i && j]} && {a != b})"),
        ("<> x<-1", "(<> {x<-1})"),
        ("<> c?[ack, 1] U P[0]@cs", "((<> {c?[ack, 1]}) U {P[0]@cs})"),
        ("[] c == ')'", "([] {c == ')'})"),
        ("X X", "(X {X})"),
        ("X U V", "({X} U {V})"),
        ("X U == 1 U X[0] > W", "((X {U == 1}) U {X[0] > W})"),
        ("[] (next == 0 -> P.X U P.U)", "([] ({next == 0} -> ({P.X} U {P.U})))"),
        ("a->X b", "({a} -> (X {b}))"),
    ],
)
def test_operators_are_told_from_expressions(text, meaning):
    assert read(text) == meaning


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("<> a or not <> b", "((<> {a}) || (! (<> {b})))"),
        ("[] (G or F)", "([] {G or F})"),
        ("[] (a or not b)", "([] {a or not b})"),
        ("[] (a->P->next U b)", "([] ({a} -> ({P->next} U {b})))"),
    ],
)
def test_a_language_adds_its_own_words_and_arrows(text, meaning):
    assert read(text, WITH_WORDS) == meaning


def test_an_expression_that_occurs_twice_is_one_atom():
    places = []
    read_ltl(Source("--ltl", "(a==1) U !(a == 1)"), lambda start, end: places.append((start, end)) or 0)
    assert places == [(1, 5)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "1:1: expected a formula, found the end"),
        ("[] (a", "1:4: this '(' is never closed"),
        ("a[0)", "1:4: this ')' closes nothing"),
        ("[] (a U )", "1:9: expected a formula, found ')'"),
        ("<> ()", "1:5: expected a formula, found ')'"),
        ("&& a", "1:1: expected a formula, found '&&'"),
        ("a <> b", "1:3: '<>' is an operator of LTL"),
        ("(<> a) == 1", "1:2: '<>' is an operator of LTL"),
        ("G (a -> F b)", "1:1: SPIN spells this operator '[]'"),
        ("a R b", "1:3: SPIN spells this operator 'V'"),
        ("X " * 5000 + "a", f"nests more than {MAX_NESTING} deep"),
        ("(" * 5000 + "<> a" + ")" * 5000, f"nests more than {MAX_NESTING} deep"),
        ("a U " * 5000 + "a", f"nests more than {MAX_NESTING} deep"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_formula_is_refused_with_its_place(text, message):
    with pytest.raises(ModelError) as refusal:
        read(text)
    assert message in str(refusal.value)


def test_any_row_of_tokens_is_read_whole_or_refused():
    pieces = ["a", "a", "X", "U", "!", "not", "or", "[]", "<>", "(", ")", "[", "]", "&&", "->", "==", "P", "."]
    random, readable = Random(0), 0
    for _ in range(5000):
        words = random.choices(pieces, k=random.randint(1, 7))
        try:
            meaning = read(" ".join(words), WITH_WORDS)
        except ModelError:
            continue
        readable += 1
        assert meaning.count("a") == words.count("a")
    assert readable > 300
