"""Rules mean what the toolset's default rewriter makes of them. With the toolset on PATH, it confirms each value."""

import pytest

from tests.generated.mucrl_peer import needs_toolset, toolset_space
from tests.worker_client.languages.algebra.graphs import labels

DECLARATIONS = """
sort Bool D N
func T, F: -> Bool  d1, d2, d3: -> D  0: -> N  S: N -> N
map not: Bool -> Bool  eq: D # D -> Bool  eq: N # N -> Bool  if: Bool # D # D -> D  f: D -> D  two: -> N
var x, y: D  m, n: N
rew if(T, x, y) = x  if(F, x, y) = y  two = S(S(0))
"""
EQUALITY = "eq(x, x) = T  eq(x, y) = F "
CASES = {
    "different constructors need no rule": ("eq(x, x) = T", "eq(d1, d2)", "F"),
    "nor do they inside others": ("eq(0, 0) = T  eq(S(m), S(n)) = eq(m, n)", "eq(two, S(0))", "F"),
    "no rule makes them equal": ("eq(x, x) = T  eq(d1, d2) = T", "eq(d1, d2)", "F"),
    "unless eq is not reflexive": ("eq(d1, d2) = T", "eq(d1, d2)", "T"),
    "equal terms are equal": ("eq(0, 0) = T  eq(S(m), S(n)) = F", "eq(two, S(S(0)))", "T"),
    "the order of the text decides the rest": ("eq(m, n) = F  eq(n, n) = T  eq(S(m), S(n)) = T", "eq(two, S(0))", "F"),
    "a rule for a constructor": ("S(S(S(n))) = n  eq(m, n) = F  eq(n, n) = T", "eq(two, S(S(0)))", "F"),
    "one text on both sides": ("S(S(S(n))) = n  eq(m, n) = F  eq(n, n) = T", "eq(two, two)", "T"),
    "a condition that holds": (EQUALITY + "f(x) = if(eq(x, d1), d2, f(x))  f(x) = d3", "f(d1)", "d2"),
    "a condition that fails": (EQUALITY + "f(x) = if(eq(x, d1), d2, f(x))  f(x) = d3", "f(d2)", "d3"),
    "no rule after the condition": (EQUALITY + "f(x) = if(eq(x, d1), d2, f(x))", "f(d2)", "f(d2)"),
}
cases = pytest.mark.parametrize(("rules", "term", "value"), CASES.values(), ids=CASES)


def showing(rules, term):
    return f"{DECLARATIONS} {rules} act a: Bool a: D proc P = a({term}) . P init P"


@cases
def test_a_term_has_its_value(rules, term, value):
    assert labels(showing(rules, term), "mcrl") == {f"a({value})"}


@pytest.mark.slow
@needs_toolset
@cases
def test_the_toolset_gives_the_same_value(rules, term, value):
    assert toolset_space(showing(rules, term)).labels == {f"a({value})"}
