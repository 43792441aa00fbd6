"""µCRL's data, processes and mistakes."""

import pytest

from tests.worker_client.languages.algebra.graphs import engine_of, error_of, graph, labels, runs

BOOL = "sort Bool func T, F: -> Bool "
DATA = f"""{BOOL}
map and: Bool # Bool -> Bool  not: Bool -> Bool
var b: Bool
rew and(T, b) = b  and(b, T) = b  and(F, b) = F  and(b, F) = F  not(T) = F  not(F) = T
sort Nat
func 0: -> Nat  S: Nat -> Nat
map 2: -> Nat  eq, lt: Nat # Nat -> Bool  even: Nat -> Bool  P, half: Nat -> Nat  if: Bool # Nat # Nat -> Nat
var m, n: Nat
rew 2 = S(S(0))  P(S(n)) = n
    eq(0, 0) = T  eq(0, S(n)) = F  eq(S(m), 0) = F  eq(S(m), S(n)) = eq(m, n)
    lt(n, 0) = F  lt(0, S(n)) = T  lt(S(m), S(n)) = lt(m, n)
    even(0) = T  even(S(n)) = not(even(n))
    if(T, m, n) = m  if(F, m, n) = n
    half(n) = if(lt(n, 2), 0, S(half(P(P(n)))))
act a b c d e
    r, s, rs, out: Nat
comm a | b = c  c | d = e  r | s = rs
"""


@pytest.mark.parametrize(
    ("process", "expected"),
    [
        ("a . b + c", ["a b", "c"]),
        ("a . b <| F |> c . d + e", ["c d", "e"]),
        ("a || d", ["a d", "d a"]),
        ("b || a", ["a b", "b a", "c"]),
        ("encap({a, b, c, d}, d || a || b)", ["e"]),
        ("encap({a, b}, hide({a}, a) || b)", ["tau"]),
        ("encap({a, b}, rename({d -> a}, d) || b)", ["c"]),
        ("encap({r, s}, s(2) || sum(n: Nat, r(n) . out(half(n))))", ["rs(S(S(0))) out(S(0))"]),
        ("encap({r, s}, s(0) || r(2))", [""]),
        ("sum(n: Nat, out(n) <| and(even(n), lt(n, S(2))) |> delta)", ["out(0)", "out(S(S(0)))"]),
        ("sum(n: Nat, out(n) <| eq(n, 2) |> delta)", ["out(S(S(0)))"]),
        ("sum(n: Nat, out(n) <| and(eq(half(n), 0), lt(n, 2)) |> delta)", ["out(0)", "out(S(0))"]),
        ("out(P(0))", ["out(P(0))"]),
    ],
)
def test_a_process_has_its_meaning(process, expected):
    assert runs(f"{DATA} init {process}", "mcrl") == set(expected)


def test_termination_is_no_deadlock_and_no_step():
    engine = engine_of(f"{DATA} init a", "mcrl")
    _, end = graph(engine)
    assert (engine.expand(end).successors, engine.expand(end).terminated) == ([], True)


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("f(x, y) = F  f(c, c) = T", "T"),
        ("f(x, c) = F  f(c, y) = T", "T"),
        ("f(x, x) = F  f(c, y) = T", "T"),
        ("f(x, y) = T  f(x, x) = F", "T"),
        ("f(c, c) = T  f(c, c) = F", "T"),
    ],
)
def test_of_overlapping_rules_the_more_specific_wins_and_then_the_earlier(rules, expected):
    text = f"{BOOL} sort D func c: -> D map f: D # D -> Bool var x, y: D rew {rules} act a: Bool init a(f(c, c))"
    assert labels(text, "mcrl") == {f"a({expected})"}


def test_a_catch_all_rule_does_not_decide_for_a_value_that_is_still_unknown():
    text = f"""{DATA} map is2: Nat -> Bool var n: Nat rew is2(S(S(0))) = T  is2(n) = F
               init sum(n: Nat, out(n) <| is2(n) |> delta)"""
    assert labels(text, "mcrl") == {"out(S(S(0)))"}


def test_data_communicates_when_its_own_equality_says_so():
    text = f"""{BOOL} sort D func d1, d2, d3: -> D map eq: D # D -> Bool var x, y: D
               rew eq(d1, d2) = T  eq(d2, d1) = T  eq(x, y) = F
               act r, s, c: D comm r | s = c init encap({{r, s}}, s(d1) || (r(d2) . delta + r(d3) . r(d3)))"""
    assert labels(text, "mcrl") == {"c(d1)"}


def test_names_may_hold_digits_primes_and_hyphens():
    text = f"{BOOL} sort D func 0, d': -> D act i-lost: D # D x: D # D init rename({{i-lost->x}}, i-lost(0, d'))"
    assert labels(text, "mcrl") == {"x(0,d')"}


MISTAKES = {
    "act a\ninit b": "3:6: action or process 'b' is not declared",
    "act a: Boolean\ninit a": "2:8: sort 'Boolean' is not declared; did you mean 'Bool'?",
    "act a: Bool\ninit a": "3:6: 'a' takes 1 argument (Bool), not 0",
    "sort D func d: -> D act a: Bool\ninit a(d)": "3:8: argument 1 of 'a' must be of sort Bool, not D",
    "sort D func d: -> D act a\ninit a <| d |> a": "3:11: a condition must be of sort Bool, not D",
    "act a;\ninit a": "2:6: µCRL has no semicolons; an mCRL2 file needs the extension .mcrl2",
    "act a\ninit a <| T a": "3:13: expected '|>', found 'a'",
    "map f: Bool\ninit delta": "3:1: expected '->', found 'init'",
    "map f: -> Bool var x: Bool\nrew f = x init delta": (
        "3:5: variable 'x' does not occur in the left-hand side of this rule"
    ),
    "act a b c: Bool\ncomm a | b = c init a": (
        "3:6: these actions must be declared with the same sorts (a: no data, b: no data, c: Bool)"
    ),
    "act r s c r, s: Bool\ncomm r | s = c init r": "3:14: this can make a 'c' with Bool, which is not declared",
    "act a b a: Bool\ninit rename({a -> b}, a)": "3:19: this can make a 'b' with Bool, which is not declared",
    "act a\ninit a @ T": "3:8: time is not supported: Hive checks untimed specifications",
    "act a proc X = a . X": "2:21: there is no 'init' that says which process to start",
    "map c: -> Bool act a\ninit a <| c |> a": (
        "3:11: this depends on a condition that rewrites to c, not to T or F; is an equation missing?"
    ),
    "map c: -> Bool\nrew c = c act a init a <| c |> a": "3:5: rewriting 'c' does not end, or recurses beyond the limit",
}


@pytest.mark.parametrize("text", MISTAKES)
def test_a_mistake_is_explained(text):
    assert error_of(f"{BOOL}\n{text}", "mcrl") == MISTAKES[text]


def test_a_long_run_of_hyphens_is_refused_without_a_search_for_the_next_token():
    assert error_of("sort Bool " + "-" * 1_000_000, "mcrl") == "1:11: unexpected character '-'"


def test_the_booleans_must_be_declared():
    assert "must declare 'sort Bool' and 'func T, F: -> Bool'" in error_of("act a init a", "mcrl")
