"""Sequential processes do what their text says, in as few local states as their data allows."""

import pytest

from tests.worker_client.languages.algebra.graphs import engine_of, error_of, graph, labels, runs


def states(text):
    return len(graph(engine_of(text)))


def test_a_call_returns_to_what_follows_it():
    text = "act a, b: Nat; proc P(n: Nat) = (n == 0) -> a(0) <> a(n) . P(Int2Nat(n - 1)) . b(n); init P(2);"
    assert runs(text) == {"a(2) a(1) a(0) b(1) b(2) Terminate"}


def test_a_choice_is_followed_by_the_rest_of_its_sequence():
    assert runs("act a, b, c; init ((a + b . delta) . c) . a;") == {"a c a Terminate", "b"}


def test_a_parameter_that_has_no_effect_is_not_part_of_the_state():
    assert states("act a; proc P(n: Nat) = a . Q(n + 1); Q(m: Nat) = a . P(m); init P(0);") == 2


def test_what_follows_a_process_that_never_ends_is_forgotten():
    assert states("act a, b; proc P = a . P . b; init P;") == 1


def test_deeply_nested_conditions_and_sums_still_compile():
    conditions = " <> ".join(f"(n == {number}) -> a({number})" for number in range(300))
    sums = "".join(f"sum x{number}: Nat. (x{number} < 1) -> " for number in range(40))
    total = " + ".join(f"x{number}" for number in range(40))
    assert labels(f"act a: Nat; init (sum n: Nat. (n == 299) -> ({conditions})) + {sums} a({total});") == {
        "a(299)",
        "a(0)",
    }


def test_long_expressions_and_sequences_still_compile():
    total = " + ".join(["n"] * 900)
    assert labels(f"act a: Nat; proc P(n: Nat) = {' . '.join(['a(n)'] * 900)} . a({total}); init P(1);") == {
        "a(1)",
        "a(900)",
    }


@pytest.mark.parametrize(
    "text",
    [
        "init " + "(" * 5000 + "a(0)" + ")" * 5000,
        "init a(" + "-" * 5000 + "1)",
        "init a(" + "1 + " * 5000 + "1)",
        "init " + "a(0) . " * 5000 + "a(0)",
        "map f: " + "List(" * 5000 + "Nat" + ")" * 5000 + "; init a(0)",
    ],
    ids=["brackets", "prefixes", "sum", "sequence", "sort"],
)
def test_nesting_beyond_the_limit_is_refused(text):
    assert "than the limit of 1,000" in error_of(f"act a: Int; {text};")


@pytest.mark.parametrize(
    ("definitions", "error"),
    [
        ("P = P + a;", "2:10: unguarded recursion: P -> P"),
        ("P = Q . a; Q = true -> P;", "2:29: unguarded recursion: P -> Q -> P"),
        ("P = a . (P || P);", "2:17: parallel composition stands under a recursion"),
        ("P = a || P;", "2:15: 'P' calls itself under a parallel composition"),
        ("P = a . rename({a -> a}, P);", "2:14: this operator stands under a recursion"),
        ("P = a . comm({a | a -> a}, a | a);", "2:14: this comm stands under an action"),
    ],
)
def test_recursion_that_has_no_finite_meaning_is_refused(definitions, error):
    assert error_of(f"act a;\nproc {definitions}\ninit P;").startswith(error)


@pytest.mark.parametrize("process", ["c -> a", "a . (c -> a)", "a + c -> a", "c -> (a || a) <> a"])
def test_a_guard_that_does_not_rewrite_is_an_error_at_the_guard(process):
    column = 6 + process.index("c")
    assert error_of(f"map c: Bool; act a;\ninit {process};").startswith(f"2:{column}: this depends on a condition")


@pytest.mark.parametrize(
    "doomed",
    ["(head([]) == 1) -> s(1)", "(endless(1) == 1) -> s(1)", "s(endless(1))", "(Send(endless(1)) + delta)"],
)
@pytest.mark.parametrize("beside", ["", "ok +"])
def test_what_cannot_be_evaluated_counts_only_if_its_step_can_happen(doomed, beside):
    text = f"""map endless: Nat -> Nat; var n: Nat; eqn endless(n) = 1 + endless(n + 1);
               act go, ok; s, r, c: Nat; proc Send(n: Nat) = s(n);
               init allow({{go, ok, c}}, comm({{s | r -> c}}, go . ({beside} {doomed}) || PARTNER));"""
    assert labels(text.replace("PARTNER", "delta . r(1)")) == {"go", *beside.split()[:1]}
    cause = error_of(text.replace("PARTNER", "sum n: Nat. r(n)"))
    assert "rewriting 'endless' does not end" in cause or "rewrites to head([]) == 1" in cause
