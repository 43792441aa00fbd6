"""A step of a counterexample shows what it changed and no more, and still settles its target."""

import pytest

from protocol.errors import InputError
from tests.commands import EXAMPLES
from tests.worker_client.languages.algebra.graphs import engine_of, graph
from tests.worker_client.languages.algebra.test_model import RICH
from worker_client.searches.counterexample import states_along, step_between

DATA = """
sort D = struct d1 | d2; Box = struct box(D -> Nat);
map  loop, partial: D -> Nat;
var  d: D;
eqn  loop(d) = loop(d) + 1; partial(d1) = 1;
act  step;
"""


def first_steps(engine):
    successors = engine.expand(engine.initial).successors
    return [step_between(engine, engine.initial, move, target) for move, target in successors]


def changes_of(sort, first, second):
    """For a step that changes `x` from the first value to the second, and leaves `y` alone."""
    text = f"{DATA} show: ({sort}) # Nat; proc P(x: {sort}, y: Nat) = step . P(x = {second}) + show(x, y) . delta;"
    (step,) = first_steps(engine_of(f"{text} init block({{show}}, P({first}, 7));"))
    return step.changes


@pytest.mark.parametrize(
    ("sort", "first", "second", "changes"),
    [
        ("Nat", "0", "5", {"P.x": 5}),
        ("Nat", "0", "exp(2, 70)", {"P.x": str(2**70)}),
        ("List(D)", "[]", "[d2]", {"P.x": "[d2]"}),
        ("D -> Nat", "lambda d: D. 0", "x[d2 -> 3]", {"P.x(d2)": 3}),
        ("D -> Nat", "lambda d: D. 0", "lambda d: D. if(d == d1, 4, 0)", {"P.x(d1)": 4}),
        ("D -> Nat", "lambda d: D. 1", "partial", {"P.x(d2)": "partial(d2)"}),
        (
            "D # Bool -> Bool",
            "lambda d: D, b: Bool. false",
            "lambda d: D, b: Bool. b && d == d2",
            {"P.x(d2, true)": "true"},
        ),
        ("Nat -> Nat", "(lambda n: Nat. 0)[1 -> 1][2 -> 2]", "x[1 -> 0][9 -> 5]", {"P.x(1)": 0, "P.x(9)": 5}),
        ("Nat -> Nat", "lambda n: Nat. 0", "lambda n: Nat. n + 1", {"P.x": "lambda n: Nat. n + 1"}),
        ("D -> Nat", "lambda d: D. 0", "lambda d: D. loop(d)", {"P.x": "lambda d: D. loop(d)"}),
        ("Box", "box(lambda d: D. 0)", "box((lambda d: D. 1)[d1 -> 2])", {"P.x": "box({d1 -> 2, d2 -> 1})"}),
        ("Set(D)", "{}", "{d: D | d != d1}", {"P.x": "{d2}"}),
        ("Set(D)", "{}", "!{d2}", {"P.x": "{d1}"}),
        ("Set(Nat)", "{}", "{n: Nat | n > 2}", {"P.x": "{ n: Nat | n > 2 }"}),
    ],
)
def test_only_the_changed_variable_or_entry_is_shown(sort, first, second, changes):
    assert changes_of(sort, first, second) == changes


def test_the_place_is_shown_where_it_changes_and_a_new_function_as_its_table():
    text = f"{DATA} show: Nat; proc P = step . Q(lambda d: D. 2); Q(f: D -> Nat) = show(f(d1)) . Q(); init P;"
    (step,) = first_steps(engine_of(text))
    assert step.changes == {"P": "Q", "P.f": "{d1 -> 2, d2 -> 2}"}


def test_namesakes_in_calls_that_wait_for_each_other_are_numbered():
    text = "act a, b: Nat; proc P(n: Nat) = (n < 3) -> a(n) . P(n + 1) . b(n) <> b(n); init P(0);"
    (step,) = first_steps(engine_of(text))
    assert step.changes == {"P": "P@1:44 . P@1:62", "P.n#2": 1}


def test_steps_that_would_read_alike_are_given_in_full():
    text = f"{DATA} show: Nat; proc P(f: D -> Nat) = show(f(d1)) . P() + step . P(lambda d: D. 1)"
    engine = engine_of(f"{text} + step . P(f[d1 -> 1][d2 -> 1]); init block({{show}}, P(lambda d: D. 0));")
    steps = first_steps(engine)
    assert [list(step.changes) for step in steps] == [["P"], ["P"]]
    assert len({states_along(engine, [step])[-1] for step in steps}) == 2


@pytest.mark.parametrize("text", [RICH, (EXAMPLES / "drm-player.mcrl2").read_text()], ids=["rich", "player"])
def test_every_step_leads_another_process_to_the_same_target(text):
    writer, reader = engine_of(text), engine_of(text)
    for source, successors in list(graph(writer).items())[:150]:
        reader.initial = reader.model.decode(writer.model.encode(source))
        for move, target in successors:
            _, reached = states_along(reader, [step_between(writer, source, move, target)])
            assert reader.model.encode(reached) == writer.model.encode(target)


def test_a_step_with_other_changes_does_not_replay():
    engine = engine_of("act a: Nat; proc P(n: Nat) = a(n) . P(n + 1); init P(0);")
    (step,) = first_steps(engine)
    with pytest.raises(InputError, match="step 1 of the counterexample"):
        states_along(engine, [step.model_copy(update={"changes": {"P.n": 2}})])
