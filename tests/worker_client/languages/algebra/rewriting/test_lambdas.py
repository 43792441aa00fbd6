"""A lambda that captures functions has its body rewritten, so that states do not nest for ever."""

import pytest

from tests.worker_client.languages.algebra.graphs import engine_of, graph, labels

DATA = "sort D = struct d1 | d2; Box = struct box(content: Nat -> Nat);"


def model(sort, start, shown, step):
    return f"{DATA} act a: Int; proc P(f: {sort}) = a({shown}) . P({step}); init P({start});"


@pytest.mark.parametrize(
    ("sort", "start", "shown", "step", "values"),
    [
        ("Nat -> Nat", "lambda n: Nat. 0", "f(0)", "lambda n: Nat. 1 + 0 * f(1)", {0, 1}),
        ("Nat -> Nat", "lambda n: Nat. n", "f(4)", "lambda n: Nat. f(n)", {4}),
        ("Nat -> Nat", "lambda n: Nat. n", "f(5)", "lambda n: Nat. n + (f(0) + 1) mod 3", {5, 6, 7}),
        ("Nat -> Nat", "lambda n: Nat. n", "f(1)", "lambda n: Nat. if(n == 1, f(2), 7)", {1, 2, 7}),
        ("D -> Nat", "lambda d: D. 0", "f(d1)", "lambda d: D. if(d == d1, (f(d) + 1) mod 2, f(d))", {0, 1}),
        ("Set(Nat)", "{n: Nat | n > 2}", "if(3 in f, 1, 0)", "{n: Nat | !(n in f)}", {0, 1}),
        ("Bag(Nat)", "{n: Nat | n}", "count(3, f)", "{n: Nat | min(count(1, f), 5)}", {3, 1}),
        ("Box", "box(lambda n: Nat. 0)", "content(f)(0)", "box(lambda n: Nat. min(2, content(f)(1) + 1))", {0, 1, 2}),
        (
            "Nat -> Nat -> Nat",
            "lambda n: Nat. lambda m: Nat. m",
            "f(2)(1)",
            "lambda n: Nat. lambda m: Nat. n + f(0)(0)",
            {1, 2},
        ),
        ("Set(Nat)", "!{}", "if(2 in f, 1, 0)", "{n: Nat | exists m: Nat. m < n && m < 5 && 0 in f}", {1, 0}),
        ("Nat -> Nat -> Nat", "lambda n: Nat. lambda m: Nat. n", "f(1)(2)", "lambda n: Nat. f(0)", {1, 0}),
    ],
)
def test_a_function_that_is_made_from_the_one_before_has_few_states(sort, start, shown, step, values):
    text = model(sort, start, shown, step)
    assert len(graph(engine_of(text))) <= 4
    assert labels(text) == {f"a({value})" for value in values}


def test_a_rewritten_body_survives_encoding_and_is_shown_in_the_models_terms():
    text = model("Nat -> Nat", "lambda n: Nat. n", "f(5)", "lambda n: Nat. n * (f(1) mod 2 + 1)")
    sender, receiver = engine_of(text), engine_of(text)
    ((_, state),) = sender.expand(sender.initial).successors
    copy = receiver.model.decode(sender.model.encode(state))
    assert receiver.model.describe(copy)["P"].startswith("P(f=lambda n: Nat. n * 2 @")
    assert [move.label for move, _ in receiver.expand(copy).successors] == ["a(10)"]


@pytest.mark.parametrize(
    ("body", "value"),
    [("if(n == 0, f(0), loop(0))", 0), ("if(n == 0, f(0), exp(2, 100000))", 0), ("if(n > 9, 0, f(n) + f(n) + 1)", 1)],
)
def test_a_body_that_cannot_be_rewritten_on_its_own_still_gives_its_values(body, value):
    text = f"""map loop: Nat -> Nat; var m: Nat; eqn loop(m) = 1 + loop(m + 1); act a: Nat;
        proc P(f: Nat -> Nat, first: Bool) = first -> tau . P(lambda n: Nat. {body}, false) <> a(f(0));
        init P(lambda n: Nat. 0, true);"""
    assert labels(text) == {"tau", f"a({value})"}
